package designs_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
)

// expectedImprovement is a criterion that package designs does not have. It seeks
// the minimum of the first output.
type expectedImprovement struct {
	posterior *surrogates.Posterior
	lowest    float64
}

func newExpectedImprovement(ctx context.Context, decision *designs.Decision) (designs.Scorer, error) {
	taken, err := decision.Space.Encode(decision.Taken)
	if err != nil {
		return nil, err
	}
	atRuns, err := decision.Posterior.Predict(ctx, taken)
	if err != nil {
		return nil, err
	}
	return expectedImprovement{decision.Posterior, slices.Min(slices.Concat(atRuns.Mean...))}, nil
}

func (e expectedImprovement) Score(ctx context.Context, candidates [][]float64) ([]float64, error) {
	prediction, err := e.posterior.Predict(ctx, candidates)
	scores := make([]float64, len(prediction.Mean))
	for i, mean := range prediction.Mean {
		deviation := math.Sqrt(prediction.Variance[i][0]) + 1e-12
		z := (e.lowest - mean[0]) / deviation
		scores[i] = deviation * (z*distuv.UnitNormal.CDF(z) + distuv.UnitNormal.Prob(z))
	}
	return scores, err
}

// scoreFunc is a scorer that needs no preparation.
type scoreFunc func(candidates [][]float64) ([]float64, error)

func (f scoreFunc) Score(_ context.Context, candidates [][]float64) ([]float64, error) {
	return f(candidates)
}

func (f scoreFunc) prepare(context.Context, *designs.Decision) (designs.Scorer, error) { return f, nil }

func byFirstCoordinate(candidates [][]float64) (scores []float64, _ error) {
	for _, candidate := range candidates {
		scores = append(scores, candidate[0])
	}
	return scores, nil
}

func check[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// bowl has its minimum, 0, at (1.7, 2, -0.4).
func bowl(x []float64) float64 {
	return 2 - math.Cos(x[0]-1.7) - math.Cos(x[2]+0.4) + math.Pow(math.Log10(x[1]/2), 2)
}

// campaign returns the inputs of 30 runs of bowl, of which the request chooses 20.
func campaign(t *testing.T, request designs.Request) [][]float64 {
	request.Space = check(designs.NewSpace(
		designs.Input{Max: 5}, designs.Input{Min: 0.1, Max: 10, Log: true}, designs.Input{Min: -2, Max: 2}))
	request.Taken = designs.LatinHypercube(request.Space, 10, 1)
	for len(request.Taken) < 30 {
		data := surrogates.Data{Inputs: check(request.Space.Encode(request.Taken))}
		for _, point := range request.Taken {
			data.Outputs = append(data.Outputs, []float64{bowl(point) - 2})
		}
		request.Seed++
		request.Posterior = check(gp.Model{}.Fit(t.Context(), data, surrogates.FitOptions{Seed: request.Seed}))
		request.Taken = append(request.Taken, check(designs.Next(t.Context(), request)))
	}
	return request.Taken
}

func TestCampaignWithACriterionOfItsOwn(t *testing.T) {
	lowest := func(points [][]float64) float64 {
		value := math.Inf(1)
		for _, point := range points {
			value = min(value, bowl(point))
		}
		return value
	}
	own := lowest(campaign(t, designs.Request{NewScorer: newExpectedImprovement}))
	byALC := lowest(campaign(t, designs.Request{}))
	if own > 2e-3 || own > byALC/20 {
		t.Errorf("expected improvement reached %.3g, and ALC %.3g", own, byALC)
	}
}

func TestWrappedCriterionChoosesTheSame(t *testing.T) {
	wrap := func(ctx context.Context, decision *designs.Decision) (designs.Scorer, error) {
		inner, err := designs.ALM.NewScorer(ctx, decision)
		return struct{ designs.Scorer }{inner}, err
	}
	got, want := campaign(t, designs.Request{NewScorer: wrap}), campaign(t, designs.Request{Criterion: designs.ALM})
	if !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// lowerHalf is a simulator that works only up to the middle of its first input.
func lowerHalf(points [][]float64) []float64 {
	chances := make([]float64, len(points))
	for i, point := range points {
		if point[0] <= 0.5 {
			chances[i] = 1
		}
	}
	return chances
}

func TestOwnCriterionAvoidsFailuresAndRepeats(t *testing.T) {
	request := designs.Request{
		Space:     check(designs.NewSpace(designs.Input{Max: 10, Integer: true})),
		NewScorer: scoreFunc(byFirstCoordinate).prepare, Success: lowerHalf, Taken: [][]float64{{5}},
	}
	if next := check(designs.Next(t.Context(), request)); next[0] != 4 {
		t.Errorf("chose %v", next)
	}
}

func TestReferencePointsCoverWhatWorks(t *testing.T) {
	request := designs.Request{Space: check(designs.NewSpace(designs.Input{Min: 3, Max: 7})), Success: lowerHalf}
	mean := math.NaN()
	request.NewScorer = func(_ context.Context, decision *designs.Decision) (designs.Scorer, error) {
		points, weights, err := decision.Reference(256)
		mean = floats.Dot(slices.Concat(points...), weights)
		return scoreFunc(byFirstCoordinate), err
	}
	check(designs.Next(t.Context(), request))
	if !(math.Abs(mean-0.25) < 1e-3) {
		t.Errorf("the mean of the encoded input is %v", mean)
	}
}

func TestFaultsOfAScorerAreReported(t *testing.T) {
	for want, scorer := range map[string]scoreFunc{
		"1 scores for 512": func([][]float64) ([]float64, error) { return []float64{1}, nil },
		"broken":           func([][]float64) ([]float64, error) { return nil, errors.New("broken") },
	} {
		request := designs.Request{Space: check(designs.NewSpace(designs.Input{Max: 1})), NewScorer: scorer.prepare}
		for _, request.Success = range []func([][]float64) []float64{nil, lowerHalf} {
			_, err := designs.Next(t.Context(), request)
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
}

func TestSampleFollowsTheMeasure(t *testing.T) {
	space := check(designs.NewSpace(designs.Input{Min: 1, Max: 3, Integer: true, Log: true}))
	shares := map[float64]float64{}
	for _, point := range space.Sample(1024, 1) {
		shares[point[0]] += 1.0 / 1024
	}
	for _, value := range []float64{1, 2, 3} {
		want := math.Log((value+0.5)/(value-0.5)) / math.Log(3.5/0.5)
		if math.Abs(shares[value]-want) > 2e-3 {
			t.Errorf("%v has the share %.4f, want %.4f", value, shares[value], want)
		}
	}
}
