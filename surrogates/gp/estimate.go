package gp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/minimize"
)

// A likelihood costs runs³ operations, so the search sees a bounded number of
// runs. The process is conditioned on all of them in the end.
const (
	exploreRuns = 256  // every start is followed on at most so many
	refineRuns  = 1024 // and the best is continued on at most so many

	exploreIterations = 60
	refineIterations  = 20
	tolerance         = 1e-3 // in log density

	randomStarts = 2
)

// estimate returns the most probable hyperparameters.
func (o objective) estimate(ctx context.Context, warm fit, random *rand.Rand) (exact.Prior, error) {
	count := len(o.output)
	if count < 3 || o.constant() {
		// The likelihood is flat: the mean and the variance explain the runs.
		return o.prior(o.start(typicalLengthScale(o.inputs.Cols), typicalNugget)), nil
	}
	if count > exploreRuns {
		o.runs = o.shuffled(random)
	}
	explore, refine := o, o
	explore.runs, refine.runs = o.first(exploreRuns), o.first(refineRuns)
	best, err := explore.search(ctx, explore.starts(warm, random), exploreIterations)
	if err == nil && count > exploreRuns {
		best, err = refine.search(ctx, [][]float64{best}, refineIterations)
	}
	if err != nil {
		return exact.Prior{}, err
	}
	return o.prior(best), nil
}

// starts returns where to search from: the last fit, a smooth and a rough
// explanation of the runs, and some at random. None is near the plateau at tiny
// length scales, where all runs look unrelated and the gradient vanishes.
func (o objective) starts(warm fit, random *rand.Rand) [][]float64 {
	typical := typicalLengthScale(o.inputs.Cols)
	spacing := math.Pow(float64(o.inputs.Rows), -1/float64(o.inputs.Cols))
	starts := [][]float64{o.start(2*typical, typicalNugget), o.start(typical*spacing*2, typicalNugget/10)}
	for range randomStarts {
		start := o.start(typical, typicalNugget)
		for i := range start {
			start[i] += random.NormFloat64()
		}
		starts = append(starts, start)
	}
	if warm.LengthScales != nil {
		start := o.start(1, warm.Nugget)
		for i, lengthScale := range warm.LengthScales {
			start[i] = math.Log(lengthScale)
		}
		starts[len(starts)-1] = start
	}
	return starts
}

// search returns the best of the local optima that the starts lead to.
func (o objective) search(ctx context.Context, starts [][]float64, iterations int) ([]float64, error) {
	problem := minimize.Problem{
		Evaluate:   o.evaluate,
		Lower:      o.start(shortestLengthScale, smallestNugget),
		Upper:      o.start(longestLengthScale, largestNugget),
		Iterations: iterations,
		Tolerance:  tolerance,
	}
	optima, values := make([][]float64, len(starts)), make([]float64, len(starts))
	err := parallel.For(ctx, len(starts), func(i int) (err error) {
		optima[i], values[i], err = problem.From(ctx, starts[i])
		if errors.Is(err, minimize.ErrStart) {
			values[i], err = math.Inf(1), nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	best := optima[slices.Index(values, slices.Min(values))]
	if best == nil {
		return nil, errors.New("the likelihood is not finite at any start; are the outputs standardised?")
	}
	return best, nil
}

// scale returns the variance of a process that was conditioned on all the runs.
//
// With the variance integrated out, predictions are Student's t with m = runs − 1
// degrees of freedom, and their variance has the factor eᵀe/(m − 2). That still
// takes the length scales as known, although they were chosen to make e small. So
// it is widened by 1 + inputs/m, the usual allowance for fitted parameters.
func (o objective) scale(process *exact.GP) float64 {
	freedom := float64(len(o.output) - 1)
	if freedom == 0 {
		return 1 // one run says nothing, and outputs are standardised
	}
	if o.constant() {
		return 0
	}
	e := process.Residuals(0)
	return linalg.Dot(e, e) / max(freedom-2, 1) * (1 + float64(o.inputs.Cols)/freedom)
}
