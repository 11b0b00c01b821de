package kriging

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/codriver-sim/codriver/surrogates/internal/minimize"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// A likelihood costs runs³ operations, so the search sees a bounded number of
// runs. The process is conditioned on all of them in the end.
const (
	ExploreRuns = 256  // every start is followed on at most so many
	RefineRuns  = 1024 // and the best is continued on at most so many

	exploreIterations = 60
	randomStarts      = 2
)

// The effort of a search.
const (
	RefineIterations = 20
	Tolerance        = 1e-3 // in log density
)

// Stages returns the objective on the runs that a search explores, and on those
// that it refines its best optimum with. They are the same while runs are few.
func (o Objective) Stages(random *rand.Rand) (explore, refine Objective) {
	if len(o.Output) > ExploreRuns {
		o.Runs = o.Pick(sift.Shuffled(o.Output, random))
	}
	explore, refine = o, o
	explore.Runs, refine.Runs = o.First(ExploreRuns), o.First(RefineRuns)
	return explore, refine
}

// Flat reports whether the mean and the variance alone explain the runs.
func (o Objective) Flat() bool { return len(o.Output) < 3 || o.Constant() }

// Estimate returns the MAP estimate for a stationary process. The parameters
// of the last fit may be nil.
func (o Objective) Estimate(ctx context.Context, warm []float64, random *rand.Rand) ([]float64, error) {
	if o.Flat() {
		return o.isotropic(typicalLengthScale(o.Inputs.Cols), typicalNugget), nil
	}
	explore, refine := o.Stages(random)
	best, err := explore.search(ctx, explore.starts(warm, random), exploreIterations)
	if err != nil || len(refine.Output) == len(explore.Output) {
		return best, err
	}
	return refine.search(ctx, [][]float64{best}, RefineIterations)
}

// starts returns where to search from: the last fit, a smooth and a rough
// explanation of the runs, and some at random. None is near the plateau at tiny
// length scales, where all runs look unrelated and the gradient vanishes.
func (o Objective) starts(warm []float64, random *rand.Rand) [][]float64 {
	typical := typicalLengthScale(o.Inputs.Cols)
	spacing := math.Pow(float64(o.Inputs.Rows), -1/float64(o.Inputs.Cols))
	starts := [][]float64{o.isotropic(2*typical, typicalNugget), o.isotropic(typical*spacing*2, typicalNugget/10)}
	for range randomStarts {
		start := o.isotropic(typical, typicalNugget)
		for i := range start {
			start[i] += random.NormFloat64()
		}
		starts = append(starts, start)
	}
	if warm != nil {
		starts[len(starts)-1] = warm
	}
	return starts
}

// search returns the best of the local optima that the starts lead to.
func (o Objective) search(ctx context.Context, starts [][]float64, iterations int) ([]float64, error) {
	problem := minimize.Problem{Evaluate: o.evaluate, Iterations: iterations, Tolerance: Tolerance, Concurrent: true}
	problem.Lower, problem.Upper = o.Bounds()
	return problem.Best(ctx, starts...)
}

// scale returns the variance of a process that was conditioned on all the runs,
// given its eᵀe.
//
// With the variance integrated out, predictions are Student's t with m = runs − 1
// degrees of freedom, and their variance has the factor eᵀe/(m − 2). That still
// takes the length scales and the warp as known, although they were chosen to make
// e small. So it is inflated by 1 + parameters/m, the usual allowance for fitted
// parameters. Those of a warp, which must be fewer than the runs, also use up
// degrees of freedom as regressors do, and it is divided by 1 − warped/runs.
func (o Objective) scale(squares float64, warped int) float64 {
	df := float64(len(o.Output) - 1)
	if df == 0 {
		return 1 // one run says nothing, and outputs are standardised
	}
	if o.Constant() {
		return 0
	}
	return squares / max(df-2, 1) * (1 + float64(o.Inputs.Cols+warped)/df) / (1 - float64(warped)/(df+1))
}
