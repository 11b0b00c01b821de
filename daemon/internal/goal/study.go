package goal

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/array"
)

// normal95 is the half width of a normal 95% interval, in deviations.
const normal95 = 1.959963984540054

// A study is the work of one answer, or of one choice.
type study struct {
	*campaign.Campaign
	ctx      context.Context
	emulator *emulator.Emulator
	outputs  []problem.Output // that are modelled
	space    *designs.Space
	random   *rand.Rand
	widen    float64 // the factor on the surrogate's deviations
	thorough bool
}

func newStudy(ctx context.Context, c *campaign.Campaign, e *emulator.Emulator, thorough bool) (*study, error) {
	space, err := c.Space()
	random := rand.New(rand.NewPCG(c.SeedFor("goal", len(e.Runs())), 0))
	return &study{Campaign: c, ctx: ctx, emulator: e, outputs: e.Problem().Outputs, space: space, random: random, widen: 1, thorough: thorough}, err
}

// effort returns one of two sizes.
func (s *study) effort(quick, thorough int) int {
	if s.thorough {
		return thorough
	}
	return quick
}

// A forecast is the surrogate's at one point. It has a value for each node of each output.
type forecast struct {
	point, mean, deviation []float64
	failure                float64
}

// each predicts at some points, a batch at a time, and visits them in order.
func (s *study) each(points [][]float64, visit func(i int, f forecast)) error {
	const batchValues = 1 << 19
	i := 0
	for batch := range slices.Chunk(points, max(1, min(8192, batchValues/s.emulator.Problem().Size()))) {
		prediction, err := s.emulator.PredictPoints(s.ctx, batch)
		if err != nil {
			return err
		}
		for k, point := range batch {
			floats.Scale(s.widen, prediction.Deviation[k])
			visit(i, forecast{point, prediction.Mean[k], prediction.Deviation[k], prediction.Failure[k]})
			i++
		}
	}
	return nil
}

// A scoring is a [designs.Scorer].
type scoring func(candidates [][]float64) ([]float64, error)

func (f scoring) Score(_ context.Context, candidates [][]float64) ([]float64, error) {
	return f(candidates)
}

// outlook returns that after a decision's runs in flight.
func (s *study) outlook(d *designs.Decision) (*emulator.Outlook, error) {
	pending, err := s.space.Encode(d.Pending)
	if err != nil {
		return nil, err
	}
	return s.emulator.Outlook(pending)
}

// A stake is a point at which less variance is worth something.
type stake struct {
	point []float64
	// byOutput holds each output's share of the variance that matters there.
	byOutput []float64
	// gain returns the worth of taking a share of that away, if the runs in flight leave another share.
	gain func(explained, left float64) float64
}

// lookAhead has a request choose the run that gains most, summed over some stakes. Their points are candidates too.
func (s *study) lookAhead(request *designs.Request, stakes []stake) error {
	for _, stake := range stakes {
		request.Starts = append(request.Starts, stake.point)
	}
	points, err := s.space.Encode(request.Starts)
	if len(stakes) == 0 || err != nil {
		return err // and runs fill the space
	}
	request.NewScorer = func(_ context.Context, d *designs.Decision) (designs.Scorer, error) {
		outlook, err := s.outlook(d)
		if err != nil {
			return nil, err
		}
		reference, err := outlook.At(points)
		return scoring(func(candidates [][]float64) ([]float64, error) {
			sight, err := outlook.At(candidates)
			if err != nil {
				return nil, err
			}
			return gains(stakes, sight, reference), s.ctx.Err()
		}), err
	}
	return nil
}

func gains(stakes []stake, sight, reference *emulator.Sight) []float64 {
	scores, left := make([]float64, len(sight.Left[0])), make([]float64, len(stakes))
	explained := array.Rows(len(scores), len(stakes))
	for j, leftOfOutput := range reference.Left {
		if !slices.ContainsFunc(stakes, func(s stake) bool { return s.byOutput[j] > 0 }) {
			continue
		}
		shares := sight.Explains(reference, j)
		for r, stake := range stakes {
			weight := stake.byOutput[j] * leftOfOutput[r]
			left[r] += weight
			for i := range scores {
				explained[i][r] += weight * shares.At(i, r)
			}
		}
	}
	for i := range scores {
		for r, stake := range stakes {
			if share := explained[i][r] / left[r]; share > 1e-4 {
				scores[i] += stake.gain(min(share, 1), left[r])
			}
		}
	}
	return scores
}

// round writes a value and its unit, with two digits of a spread.
func round(value, spread float64, unit string) string {
	return strings.TrimSpace(phrase.Beside(value, 10*spread) + " " + unit)
}
