// Package fieldtest is the consistency suite that every model of fields must pass.
package fieldtest

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

// Run checks a model that is set up for a deterministic simulator. It changes
// GOMAXPROCS for a while, so the calling test must not be parallel.
func Run(t *testing.T, model fields.Model) {
	t.Helper()
	s := suite{fresh: modeltest.Points(150, 2, 2)}
	s.Model, s.Data = model, Sample(modeltest.Points(24, 2, 1))
	s.Predict = func(t *testing.T, posterior *fields.Posterior) any { return predict(t, posterior, s.fresh) }
	s.Posterior = s.Fit(t, s.Data, nil)

	t.Run("learns smooth fields", func(t *testing.T) { s.checkLearned(t, s.Posterior) })
	t.Run("predicts between nodes or says that it cannot", s.interpolates)
	t.Run("leave-one-out", s.leaveOneOut)
	t.Run("summarises", s.summarizes)
	t.Run("transforms", s.transforms)
	t.Run("offers a posterior to choose runs by", s.design)
	t.Run("samples have the predicted moments", s.samples)
	t.Run("takes scattered nodes", s.scatters)
	t.Run("starts warm", s.startsWarm)
	t.Run("does not keep the data", s.ownsData)
	t.Run("survives awkward data", s.survives)
	t.Run("refuses bad data", s.refusesData)
	t.Run("stops predicting with its context", s.stops)

	values, axis := Sample(s.Data.Inputs), Sample(s.Data.Inputs)
	values.Outputs[0].Values[3][2] += 1e-9
	axis.Axes[0].Values[1] += 0.01
	s.Run(t, map[string]fields.Data{"another value": values, "another axis": axis})
}

// Sample returns runs of four smooth, roughly standardised outputs of two inputs:
// one over space and time, a scalar, and two over time. The space axis descends,
// and neither is even.
func Sample(points [][]float64) fields.Data {
	return sampleOn(points, []float64{30, 24, 15, 10}, []float64{0, 0.2, 0.5, 0.7, 0.85, 1})
}

func sampleOn(points [][]float64, places, times []float64) fields.Data {
	data := fields.Data{
		Inputs:  points,
		Axes:    []fields.Axis{{Values: times, Role: fields.Time}, {Values: places}},
		Outputs: []fields.Output{{Axes: []int{1, 0}}, {}, {Axes: []int{0}}, {Axes: []int{0}}},
	}
	for _, x := range points {
		rows := [][]float64{nil, {2.4 * (x[0] + x[1]*x[1] - 0.8)}, nil, nil}
		for _, place := range places {
			for _, time := range times {
				rows[0] = append(rows[0], 1.4*math.Sin(2*x[0]+place/12+time*(1+x[1])))
			}
		}
		for _, time := range times {
			wave := 1.4 * math.Cos(3*x[0]+time*x[1]+time)
			rows[2], rows[3] = append(rows[2], wave), append(rows[3], 0.7*wave+2*time*(x[1]-0.5))
		}
		for j, row := range rows {
			data.Outputs[j].Values = append(data.Outputs[j].Values, row)
		}
	}
	return data
}

type suite struct {
	modeltest.Contract[fields.Data, *fields.Posterior]
	fresh [][]float64
}

func predict(t *testing.T, posterior *fields.Posterior, points [][]float64) []surrogates.Prediction {
	t.Helper()
	predictions, err := posterior.Predict(t.Context(), points, nil)
	if err != nil {
		t.Fatalf("predict: %v", err)
	}
	return predictions
}

// checkError fails if an output's root mean square error is above the limit, or far
// above what its variances claim.
func checkError(t *testing.T, predictions []surrogates.Prediction, truth fields.Data, limit float64) {
	t.Helper()
	for j, prediction := range predictions {
		means, values := slices.Concat(prediction.Mean...), slices.Concat(truth.Outputs[j].Values...)
		if len(means) != len(values) {
			t.Fatalf("output %d has %d values, not %d", j, len(means), len(values))
		}
		rmse := floats.Distance(means, values, 2) / math.Sqrt(float64(len(means)))
		claimed := math.Sqrt(stat.Mean(slices.Concat(prediction.Variance...), nil))
		if !(rmse <= limit && rmse <= 10*claimed && claimed <= 2*limit) {
			t.Errorf("output %d has error %.3g and claims %.3g; the limit is %g", j, rmse, claimed, limit)
		}
	}
}

func (s suite) checkLearned(t *testing.T, posterior *fields.Posterior) {
	t.Helper()
	checkError(t, predict(t, posterior, s.fresh), Sample(s.fresh), 0.05)
}

func (s suite) interpolates(t *testing.T) {
	same, err := s.Posterior.PredictOn(t.Context(), s.fresh, [][]float64{s.Data.Axes[0].Values, nil}, nil)
	if err != nil || !reflect.DeepEqual(same, predict(t, s.Posterior, s.fresh)) {
		t.Errorf("on the data's own grid, predictions differ or fail: %v", err)
	}
	places, times := []float64{12, 27, 24}, []float64{0.6, 0.1}
	between, err := s.Posterior.PredictOn(t.Context(), s.fresh, [][]float64{times, places}, nil)
	if errors.Is(err, fields.ErrGridOnly) {
		return
	} else if err != nil {
		t.Fatal(err)
	}
	checkError(t, between, sampleOn(s.fresh, places, times), 0.1)
}

func (s suite) leaveOneOut(t *testing.T) {
	predictions, err := s.Posterior.LeaveOneOut(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	checkError(t, predictions, s.Data, 0.1)
	// A run that is left out cannot pull the prediction towards itself.
	odd := Sample(s.Data.Inputs)
	floats.AddConst(3, odd.Outputs[2].Values[5])
	if predictions, err = s.Fit(t, odd, nil).LeaveOneOut(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	if miss := odd.Outputs[2].Values[5][0] - predictions[2].Mean[5][0]; miss < 1.5 {
		t.Errorf("a run that was shifted by 3 is missed by %.3g", miss)
	}
}

func (s suite) summarizes(t *testing.T) {
	summaries, err := s.Posterior.Summarize(t.Context(), s.fresh, nil)
	if err != nil {
		t.Fatal(err)
	}
	truth, predictions := Sample(s.fresh), predict(t, s.Posterior, s.fresh)
	for j, summary := range summaries {
		for node := range s.Data.Nodes(j) {
			mean, variance := stat.PopMeanVariance(array.Column(truth.Outputs[j].Values, node), nil)
			if math.Abs(summary.Mean[node]-mean) > 0.02 || math.Abs(summary.Variance[node]-variance) > 0.05 {
				t.Errorf("output %d, node %d: mean %g and variance %g, not %g and %g", j, node, summary.Mean[node], summary.Variance[node], mean, variance)
			}
			if pointwise := stat.Mean(array.Column(predictions[j].Variance, node), nil); summary.MeanVariance[node] < 0 || summary.MeanVariance[node] > pointwise {
				t.Errorf("output %d, node %d: the mean's variance is %g, and a point's %g", j, node, summary.MeanVariance[node], pointwise)
			}
		}
	}
}

func (s suite) transforms(t *testing.T) {
	stretch := func(output int, mean, variance float64) (float64, float64) {
		slope := float64(output + 2)
		return slope*mean + 1, slope * slope * variance
	}
	plain, err := s.Posterior.Summarize(t.Context(), s.fresh, nil)
	if err != nil {
		t.Fatal(err)
	}
	stretched, err := s.Posterior.Summarize(t.Context(), s.fresh, stretch)
	if err != nil {
		t.Fatal(err)
	}
	for j, summary := range plain {
		for node := range summary.Mean {
			_, summary.MeanVariance[node] = stretch(j, 0, summary.MeanVariance[node])
			summary.Mean[node], summary.Variance[node] = stretch(j, summary.Mean[node], summary.Variance[node])
		}
	}
	if diff := cmp.Diff(plain, stretched, cmpopts.EquateApprox(1e-6, 1e-14)); diff != "" {
		t.Errorf("a linear transform does not carry through (-want +got):\n%s", diff)
	}
}

func (s suite) design(t *testing.T) {
	total := func(points [][]float64) float64 {
		prediction, err := s.Posterior.Design().Predict(t.Context(), points)
		if err != nil {
			t.Fatal(err)
		}
		return floats.Sum(slices.Concat(prediction.Variance...)) / float64(len(points))
	}
	want := 0.0
	for _, prediction := range predict(t, s.Posterior, s.fresh) {
		want += stat.Mean(slices.Concat(prediction.Variance...), nil)
	}
	if got := total(s.fresh); got < want/3 || got > 3*want {
		t.Errorf("the variance to choose by is %g, and that of the outputs %g", got, want)
	}
	if atRuns := total(s.Data.Inputs); atRuns > want/3 {
		t.Errorf("it is %g at the runs, and %g elsewhere", atRuns, want)
	}
}

func (s suite) startsWarm(t *testing.T) {
	more := Sample(append(slices.Clone(s.Data.Inputs), []float64{0.3, 0.6}))
	posterior := s.Posterior
	for range 3 {
		posterior = s.Fit(t, more, posterior.State())
	}
	s.checkLearned(t, posterior)
	if before, after := len(s.Posterior.State()), len(posterior.State()); 2*after > 3*before {
		t.Errorf("the state grew from %d to %d bytes", before, after)
	}
	restored, err := s.Model.Restore(t.Context(), more, posterior.State())
	if err != nil || !reflect.DeepEqual(predict(t, restored, s.fresh), predict(t, posterior, s.fresh)) {
		t.Errorf("a warm fit is not restored: %v", err)
	}
	more.Outputs = more.Outputs[2:]
	s.Fit(t, more, posterior.State()) // a state of another shape is no error
}

func (s suite) ownsData(t *testing.T) {
	data := Sample(modeltest.Points(24, 2, 1))
	posterior := s.Fit(t, data, nil)
	if !reflect.DeepEqual(data, s.Data) {
		t.Error("the fit changed the data")
	}
	rows := data.Rows()
	for _, row := range slices.Concat(rows.Inputs, rows.Outputs) {
		clear(row)
	}
	s.CheckSame(t, posterior)
}

func (s suite) refusesData(t *testing.T) {
	for name, spoil := range map[string]func(*fields.Data){
		"no outputs":      func(d *fields.Data) { d.Outputs = nil },
		"a missing run":   func(d *fields.Data) { d.Outputs[2].Values = d.Outputs[2].Values[1:] },
		"a wrong shape":   func(d *fields.Data) { d.Outputs[0].Axes = []int{0} },
		"an unknown axis": func(d *fields.Data) { d.Outputs[2].Axes = []int{2} },
		"an axis twice":   func(d *fields.Data) { d.Outputs[0].Axes = []int{0, 0} },
		"a repeated node": func(d *fields.Data) { d.Axes[0].Values[1] = 0 },
		"a turning axis":  func(d *fields.Data) { d.Axes[1].Values[3] = 40 },
		"NaN":             func(d *fields.Data) { d.Outputs[0].Values[1][1] = math.NaN() },
	} {
		data := Sample(s.Data.Inputs)
		spoil(&data)
		if _, err := s.Model.Fit(t.Context(), data, surrogates.FitOptions{}); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
	if _, err := s.Posterior.Predict(t.Context(), [][]float64{{0.5}}, nil); err == nil {
		t.Error("a point with too few coordinates is accepted")
	}
	if _, err := s.Posterior.PredictOn(t.Context(), s.fresh, [][]float64{{math.NaN()}, nil}, nil); err == nil {
		t.Error("NaN is accepted as a coordinate")
	}
}

func (s suite) stops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Posterior.Predict(ctx, s.fresh, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("predict: %v", err)
	}
}
