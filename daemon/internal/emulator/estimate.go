package emulator

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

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
// functions of "bench accuracy".
const (
	margin  = 1.25
	fewRuns = 20
)

// estimateErrors returns each output's estimated error. The last fit may be nil.
func (e *Emulator) estimateErrors(ctx context.Context, last *Stored) map[string]float64 {
	runs := len(e.runs)
	early := fewRuns / float64(runs)
	estimates := e.expectedErrors(ctx)
	for name, expected := range estimates {
		estimate := min(margin*(1+early*early*early)*expected, 1)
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
	points, share, err := e.WorkingPoints(max(8, min(estimatePoints, estimateValues/e.problem.Size())))
	if err == nil {
		points, err = e.space.Encode(points)
	}
	if err != nil || share == 0 || len(points) < 2 {
		return nil
	}
	// The ratio is the same in the user's units, where squares might overflow.
	moments, err := e.posterior.Predict(ctx, points, e.transform)
	if err != nil {
		return nil
	}
	estimates := map[string]float64{}
	for j, output := range e.problem.Outputs {
		var unknown, explained float64 // summed over a field's nodes
		for node := range output.Shape.Size() {
			unknown += stat.Mean(array.Column(moments[j].Variance, node), nil)
			explained += stat.Variance(array.Column(moments[j].Mean, node), nil)
		}
		if e.scales[j].spread == 0 {
			estimates[output.Name] = 0
		} else if estimate := math.Sqrt(unknown / (explained + unknown)); !math.IsNaN(estimate) {
			estimates[output.Name] = estimate
		}
	}
	return estimates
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
