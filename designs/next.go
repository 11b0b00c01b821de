package designs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
)

// ErrExhausted reports that every allowed input is taken or pending.
var ErrExhausted = errors.New("every allowed input has been used")

// defaultCandidates is a power of two, at which Sobol points are most even.
const defaultCandidates = 512

// Request is all that the choice of the next input depends on. Its points are
// in the user's units. Taken and pending points may lie outside the space.
type Request struct {
	Space *Space

	// Posterior is a fit to inputs that Space.Encode gave. It may be nil if the
	// criterion is SpaceFilling.
	Posterior   *surrogates.Posterior
	Criterion   Criterion
	Combination Combination

	// NewScorer, if not nil, prepares the acquisition function in place of
	// Criterion. It is called once. The scorer should allow for Pending itself;
	// Next sees to the rest of the request.
	NewScorer func(ctx context.Context, decision *Decision) (Scorer, error)

	// Eta is the power of the gradient's norm in the criteria that use it: 1 or 2,
	// and 0 stands for 2. The higher power favours steep places more.
	Eta int

	// Seed determines the candidates and the reference points. Give each choice
	// a seed of its own.
	Seed uint64

	// Taken are the inputs of the runs so far.
	Taken [][]float64

	// Pending are inputs that the posterior has not seen, because their runs are
	// in flight or were given up. They count as taken, and they lower the variance
	// around them as a finished run would. Only the last 1,024 do the latter.
	Pending [][]float64

	// Candidates is the number of points to generate and compare; 0 stands for a
	// default. Unless they are dense, a local search then improves on the best.
	Candidates int

	// Starts are further candidates, unless all inputs are listed. Refine takes the local search on to
	// steps of a ten-thousandth of a range, for a scorer with narrow peaks.
	Starts [][]float64
	Refine bool
	// Table, if not empty, holds the only inputs allowed, which are also the
	// reference points. Rows that the space does not contain are left out.
	Table [][]float64

	// Success, if not nil, gives the chance that a run works at each encoded
	// point. The criterion then counts only the part of the space that works,
	// and candidates that may fail are discounted.
	Success func(points [][]float64) []float64

	// Round, if not nil, returns the point that the simulator would really be
	// given, or nil for none. It must not change its argument. Candidates are
	// rounded before they are compared, and those that leave the space are dropped.
	Round func(point []float64) []float64

	// Costs, if the space has an input with levels, holds that of a run at each. Scores are divided by
	// it, and a level whose cost is +∞ is not chosen. Without costs, only the last level is.
	Costs []float64
	// Repeats allows an input that is taken or pending, for a noisy simulator.
	Repeats bool
}

// Next returns the input to run next, or [ErrExhausted] if none is left. If the
// scores cannot tell the candidates apart, as for a constant output, or are not
// finite, or none is positive, the choice is that of [SpaceFilling].
func Next(ctx context.Context, request Request) ([]float64, error) {
	d, err := newDecision(request)
	if err != nil {
		return nil, err
	}
	candidates := d.candidates()
	if len(candidates) == 0 {
		return nil, ErrExhausted
	}
	scorer, err := d.NewScorer(ctx, d)
	if err != nil {
		return nil, err
	}
	if _, fills := scorer.(spaceFilling); !fills {
		best, err := d.maximise(ctx, scorer, candidates)
		if best != nil || err != nil {
			return slices.Clone(best), err
		}
	}
	distances, err := d.score(ctx, spaceFilling{d}, candidates)
	if err != nil {
		return nil, err
	}
	return slices.Clone(candidates[floats.MaxIdx(distances)]), nil
}

func newDecision(request Request) (*Decision, error) {
	if err := request.validate(); err != nil {
		return nil, err
	}
	d := &Decision{Request: request, random: newRandom(request.Seed)}
	var err error
	d.encodedTaken, err = d.Space.Encode(d.Taken)
	if err != nil {
		return nil, fmt.Errorf("taken %w", err)
	}
	d.encodedPending, err = d.Space.Encode(d.Pending)
	if err != nil {
		return nil, fmt.Errorf("pending %w", err)
	}
	d.Starts = slices.DeleteFunc(slices.Clone(d.Starts), func(point []float64) bool { return !d.Space.Contains(point) })
	if len(d.Table) > 0 {
		d.Table = slices.DeleteFunc(slices.Clone(d.Table), func(row []float64) bool { return !d.Space.Contains(row) })
		if len(d.Table) == 0 {
			return nil, errors.New("no row of the table of candidates lies within the inputs' bounds")
		}
	}
	if d.Candidates == 0 {
		d.Candidates = defaultCandidates
	}
	if d.NewScorer == nil {
		d.NewScorer = d.Criterion.NewScorer
	}
	if !d.Repeats {
		d.barred = newPointSet(d.Taken, d.Pending)
	}
	return d, nil
}

func (r Request) validate() error {
	switch {
	case r.Space == nil || len(r.Space.inputs) == 0:
		return errors.New("the request needs a space from NewSpace")
	case r.Combination < MeanOverDraws || r.Combination > Determinant:
		return fmt.Errorf("unknown combination %d", r.Combination)
	case r.Eta < 0 || r.Eta > 2:
		return fmt.Errorf("eta is %d, but must be 1 or 2", r.Eta)
	case r.Candidates < 0:
		return fmt.Errorf("%d candidates: give a positive number, or 0 for the default", r.Candidates)
	case r.Costs != nil && (r.Space.level() < 0 || len(r.Costs) != r.Space.inputs[r.Space.level()].Levels || !(slices.Min(r.Costs) > 0)):
		return errors.New("the costs must be positive, and one for each level of an input")
	case r.NewScorer == nil:
		return r.Criterion.check(r)
	}
	return nil
}

// candidates returns the allowed points to compare. There are none only if the
// space or the table is used up.
func (d *Decision) candidates() [][]float64 {
	if len(d.Table) > 0 {
		return d.allowed(slices.Clone(d.Table))
	}
	if d.listsAll() {
		return d.allowed(d.Space.all())
	}
	// A seed that is used again offers the points that it led to before, so one
	// round may not be enough.
	for range len(d.barred)/d.Candidates + 2 {
		generated := d.Space.sample(d.Candidates, d.random)
		if len(generated) == 0 {
			break
		}
		start := generated[0]
		candidates := d.allowed(append(d.onEveryLevel(generated), d.Starts...))
		_, countable := d.Space.Count()
		if countable && len(candidates) <= d.Candidates/8 {
			// Chance finds few free points, and could miss the last ones.
			return append(candidates, d.allowed(d.Space.walk(start, d.Candidates, d.barred))...)
		}
		if len(candidates) > 0 {
			return candidates
		}
	}
	return nil
}

// listsAll reports whether the candidates are all the allowed points.
func (d *Decision) listsAll() bool {
	count, countable := d.Space.Count()
	return len(d.Table) > 0 || countable && count <= d.Candidates
}

// allowed rounds the points and removes those that are barred or not feasible, in place.
func (d *Decision) allowed(points [][]float64) [][]float64 {
	if d.Round != nil {
		for i, point := range points {
			points[i] = d.Round(point)
		}
	}
	if d.Round != nil || d.Space.margin != nil || d.Space.level() >= 0 {
		points = slices.DeleteFunc(points, func(point []float64) bool { return !d.Space.Contains(point) || math.IsInf(d.cost(point), 1) })
	}
	return slices.DeleteFunc(points, d.barred.has)
}

// maximise returns the best point that it finds, or nil if the scores are of no use.
func (d *Decision) maximise(ctx context.Context, scorer Scorer, candidates [][]float64) ([]float64, error) {
	scores, err := d.score(ctx, scorer, candidates)
	if err != nil || !informative(scores) {
		return nil, err
	}
	if d.listsAll() {
		return candidates[floats.MaxIdx(scores)], nil
	}
	return d.polish(ctx, scorer, candidates, scores)
}

// score returns the scores of points in the user's units, allowing for failures and costs.
func (d *Decision) score(ctx context.Context, scorer Scorer, points [][]float64) ([]float64, error) {
	weights := d.weights(scorer, points)
	if d.Success != nil {
		scorer = discounted{Scorer: scorer, success: d.Success}
	}
	scores, err := scoreEach(ctx, scorer, d.Space.encode(points))
	if err == nil {
		floats.Mul(scores, weights)
	}
	return scores, err
}

// scoreEach calls a scorer, which may be the user's, and checks the size of its result.
func scoreEach(ctx context.Context, scorer Scorer, candidates [][]float64) ([]float64, error) {
	scores, err := scorer.Score(ctx, candidates)
	if err == nil && len(scores) != len(candidates) {
		return nil, fmt.Errorf("the scorer gave %d scores for %d candidates", len(scores), len(candidates))
	}
	return scores, err
}

// informative reports whether the scores are finite, and differ by more than rounding.
func informative(scores []float64) bool {
	highest, lowest := slices.Max(scores), slices.Min(scores)
	return array.Finite(highest) && array.Finite(lowest) && highest > 0 && highest-lowest > 1e-12*highest
}
