package emulator

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/internal/array"
)

// An error is averaged over estimatePoints, or over fewer if their fields would
// have more than estimateValues.
const estimatePoints, estimateValues = 1024, 1 << 20

// A campaign stops at the first estimate within its target, which picks out the
// estimates that happen to be low. So an estimate is the expected error times
//
//	margin·(1 + (fewRuns/runs)³),
//
// since few runs miss features. And where that is below the last estimate, each
// new run closes only half of the gap, on a log scale. Both constants were set on the
// functions of "bench accuracy". An ensemble has checked its variance on new runs, and
// on real solvers that is wide enough without the margin.
const (
	margin  = 1.25
	fewRuns = 20
)

// Unknown is the cap on an estimate. It says that the runs do not tell the error yet.
const Unknown = 1.0

// caution returns the factor from an expected error to an estimate.
func (e *Emulator) caution() float64 {
	// A cheap run may show a feature, but only those at the last level check it.
	runs := min(len(e.runs), 2*len(e.CountedRuns()))
	early := 1 + math.Pow(fewRuns/float64(max(runs, 1)), 3)
	if e.model.Kind == "auto" {
		return early
	}
	return margin * early
}

// Varied reports whether any output has differed between runs. Until one has, the runs
// may all lie on a plateau, and there is no spread to measure an error by.
func (e *Emulator) Varied() bool {
	return slices.ContainsFunc(e.scales, func(s scale) bool { return s.spread > 0 })
}

// WithinTolerance reports for each output whether its estimated RMSE is within the
// tolerance that the campaign gives it.
func (e *Emulator) WithinTolerance(ctx context.Context) []bool {
	within := make([]bool, len(e.problem.Outputs))
	if !slices.ContainsFunc(e.problem.Outputs, func(out problem.Output) bool { return out.Tolerance > 0 }) {
		return within
	}
	for j, v := range e.variations(ctx) {
		output := e.problem.Outputs[j]
		// The second term is the larger while the estimate lags behind a sudden fall.
		relative := max(e.caution()*math.Sqrt(v.unknown), e.Errors[output.Name]*math.Sqrt(v.unknown+v.explained))
		within[j] = output.Tolerance > 0 && relative*e.scales[j].unit() <= output.Tolerance
	}
	return within
}

// estimateErrors returns each output's estimated error. The last fit may be nil.
func (e *Emulator) estimateErrors(ctx context.Context, last *Stored) map[string]float64 {
	runs := len(e.runs)
	estimates := e.expectedErrors(ctx)
	for name, expected := range estimates {
		estimate := min(e.caution()*expected, Unknown)
		if last != nil && runs > last.Runs && last.Errors[name] > estimate {
			left := math.Ldexp(1, last.Runs-runs)
			estimate = math.Pow(last.Errors[name], left) * math.Pow(estimate, 1-left)
		}
		estimates[name] = estimate
	}
	return estimates
}

// expectedErrors returns each output's expected RMSE over its standard deviation,
// where the simulator works. With the surrogate's mean m and variance v,
//
//	error² = mean(v) / (variance(m) + mean(v)).
//
// It is as good as v is. Leave-one-out would measure the error at the runs, which
// a criterion puts where the response is hardest. An output without an estimate
// is left out.
func (e *Emulator) expectedErrors(ctx context.Context) map[string]float64 {
	variations := e.variations(ctx)
	if variations == nil {
		return nil
	}
	estimates := map[string]float64{}
	for j, v := range variations {
		name := e.problem.Outputs[j].Name
		switch estimate := math.Sqrt(v.unknown / (v.explained + v.unknown)); {
		case !e.Varied() || len(e.CountedRuns()) < 2:
			estimates[name] = Unknown
		case e.scales[j].spread == 0:
			estimates[name] = 0
		case !math.IsNaN(estimate):
			estimates[name] = estimate
		}
	}
	return estimates
}

// A variation is an output's mean variance, and the variance of its mean, over the inputs.
// Both are averaged over a field's nodes, and are relative to the unit of the output's
// scale, since squares in the user's units might overflow.
type variation struct{ unknown, explained float64 }

// variations returns one for each output, or nil if there is nowhere to measure them.
func (e *Emulator) variations(ctx context.Context) []variation {
	points, share, err := e.WorkingPoints(max(8, min(estimatePoints, estimateValues/e.problem.Size())))
	if err == nil {
		points, err = e.space.Encode(points)
	}
	if err != nil || share == 0 || len(points) < 2 {
		return nil
	}
	moments, err := e.posterior.Predict(ctx, points, e.transform)
	if err != nil {
		return nil
	}
	variations := make([]variation, len(moments))
	for j, output := range e.problem.Outputs {
		nodes := output.Shape.Size()
		for node := range nodes {
			variations[j].unknown += stat.Mean(array.Column(moments[j].Variance, node), nil) / float64(nodes)
			variations[j].explained += stat.Variance(array.Column(moments[j].Mean, node), nil) / float64(nodes)
		}
	}
	return variations
}

// RelativeError is the RMSE of predictions over the standard deviation of the
// truth. It is 0 for a constant that is predicted exactly.
func RelativeError(predicted, truth []float64) float64 {
	_, spread := meanAndSpread(truth)
	sum := 0.0
	for i := range truth {
		if miss := predicted[i] - truth[i]; math.Abs(miss) > 8*0x1p-52*math.Abs(truth[i]) {
			sum += (miss / spread) * (miss / spread)
		}
	}
	return math.Sqrt(sum / float64(len(truth)))
}
