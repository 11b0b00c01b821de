package analysis

import (
	"context"
	"errors"
	"math"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
)

const (
	// normal95 is the half width of a normal 95% interval, in deviations.
	normal95 = 1.959963984540054
	// mostLeftOut bounds the predictions that are listed for a field.
	mostLeftOut = 2000
)

// validate predicts each run from the others, with the hyperparameters of all the
// runs (Rasmussen and Williams 2006, section 5.4.2). That flatters a model a
// little. It also tests where the runs are, and a criterion puts them where the
// response is hardest, so the error can well exceed the campaign's estimate.
func (a *analyzer) validate(ctx context.Context) error {
	prediction, err := a.surrogate.LeaveOneOut(ctx)
	if err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	var runs []emulator.Run
	var counted emulator.Response
	for _, i := range a.surrogate.CountedRuns() {
		if runs = append(runs, a.surrogate.Runs()[i]); err == nil {
			counted.Mean, counted.Deviation = append(counted.Mean, prediction.Mean[i]), append(counted.Deviation, prediction.Deviation[i])
		}
	}
	for _, o := range a.outputs {
		if err == nil && len(runs) > 1 {
			o.result.Validation = a.compare(o, runs, counted)
			o.result.Error = o.result.Validation.Error
		}
		if estimate, ok := a.surrogate.Errors[o.Name]; o.result.Constant {
			o.result.Error = 0
		} else if ok {
			o.result.Error = estimate
		}
	}
	return nil
}

func (a *analyzer) compare(o *output, runs []emulator.Run, prediction emulator.Response) *Validation {
	v := &Validation{}
	squares, spread := make([]float64, o.nodes), newMoments(o.nodes)
	actual, covered := make([]float64, o.nodes), 0
	stride := (len(runs)*o.nodes + mostLeftOut - 1) / mostLeftOut
	stride = min(stride, o.nodes)
	for i, run := range runs {
		values, deviations := run.Outputs[o.Name].Numbers, o.Of(prediction.Deviation[i])
		listed := int(goldenFraction(i) * float64(stride))
		for node, mean := range o.Of(prediction.Mean[i]) {
			deviation := math.Hypot(deviations[node], a.surrogate.Noise(o.position, mean))
			actual[node] = values[node] / o.unit
			miss := mean/o.unit - actual[node]
			squares[node] += miss * miss / float64(len(runs))
			if math.Abs(miss) <= normal95*deviation/o.unit+roundingError {
				covered++
			}
			if node%stride == listed {
				v.Predictions = append(v.Predictions, LeftOut{Run: run.Number, Node: node, Actual: values[node], Predicted: mean, SD: deviation})
			}
		}
		spread.add(actual)
	}
	v.RMSE, v.Coverage = o.unit*math.Sqrt(average(squares)), float64(covered)/float64(len(runs)*o.nodes)
	if variance := average(spread.variance); !o.result.Constant && variance > 0 {
		v.Error = math.Sqrt(average(squares) / variance)
	}
	if o.result.Nodes != nil {
		o.result.Nodes.RMSE = o.roots(squares)
	}
	return v
}
