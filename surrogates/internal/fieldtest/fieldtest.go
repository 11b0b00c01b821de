// Package fieldtest is the consistency suite that every model of fields must pass.
package fieldtest

import (
	"bytes"
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

// Run checks a model that is set up for a deterministic simulator. It changes
// GOMAXPROCS for a while, so the calling test must not be parallel.
func Run(t *testing.T, model fields.Model) {
	t.Helper()
	s := suite{model: model, data: Sample(modeltest.Points(24, 2, 1)), fresh: modeltest.Points(150, 2, 2)}
	s.posterior = s.fit(t, s.data, nil)

	t.Run("learns smooth fields", func(t *testing.T) { s.checkLearned(t, s.posterior) })
	t.Run("predicts between nodes or says that it cannot", s.interpolates)
	t.Run("leave-one-out", s.leaveOneOut)
	t.Run("summarises", s.summarizes)
	t.Run("transforms", s.transforms)
	t.Run("offers a posterior to choose runs by", s.design)
	t.Run("restores", s.restores)
	t.Run("refuses unusable states", s.refusesStates)
	t.Run("starts warm", s.startsWarm)
	t.Run("ignores the number of cores", s.ignoresCores)
	t.Run("does not keep the data", s.ownsData)
	t.Run("survives awkward data", s.survives)
	t.Run("refuses bad data", s.refusesData)
	t.Run("stops with its context", s.stops)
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
	model     fields.Model
	data      fields.Data
	fresh     [][]float64
	posterior *fields.Posterior
}

func (s suite) fit(t *testing.T, data fields.Data, warm []byte) *fields.Posterior {
	t.Helper()
	posterior, err := s.model.Fit(t.Context(), data, surrogates.FitOptions{Seed: 7, Warm: warm})
	if err != nil {
		t.Fatalf("fit: %v", err)
	}
	return posterior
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

func (s suite) checkSame(t *testing.T, other *fields.Posterior) {
	t.Helper()
	if !reflect.DeepEqual(predict(t, s.posterior, s.fresh), predict(t, other, s.fresh)) {
		t.Error("predictions differ")
	}
	if !bytes.Equal(s.posterior.State(), other.State()) {
		t.Error("states differ")
	}
}

func (s suite) interpolates(t *testing.T) {
	same, err := s.posterior.PredictOn(t.Context(), s.fresh, [][]float64{s.data.Axes[0].Values, nil}, nil)
	if err != nil || !reflect.DeepEqual(same, predict(t, s.posterior, s.fresh)) {
		t.Errorf("on the data's own grid, predictions differ or fail: %v", err)
	}
	places, times := []float64{12, 27, 24}, []float64{0.6, 0.1}
	between, err := s.posterior.PredictOn(t.Context(), s.fresh, [][]float64{times, places}, nil)
	if errors.Is(err, fields.ErrGridOnly) {
		return
	} else if err != nil {
		t.Fatal(err)
	}
	checkError(t, between, sampleOn(s.fresh, places, times), 0.1)
}

func (s suite) leaveOneOut(t *testing.T) {
	predictions, err := s.posterior.LeaveOneOut(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	checkError(t, predictions, s.data, 0.1)
	// A run that is left out cannot pull the prediction towards itself.
	odd := Sample(s.data.Inputs)
	floats.AddConst(3, odd.Outputs[2].Values[5])
	if predictions, err = s.fit(t, odd, nil).LeaveOneOut(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	if miss := odd.Outputs[2].Values[5][0] - predictions[2].Mean[5][0]; miss < 1.5 {
		t.Errorf("a run that was shifted by 3 is missed by %.3g", miss)
	}
}

func (s suite) summarizes(t *testing.T) {
	summaries, err := s.posterior.Summarize(t.Context(), s.fresh, nil)
	if err != nil {
		t.Fatal(err)
	}
	truth, predictions := Sample(s.fresh), predict(t, s.posterior, s.fresh)
	for j, summary := range summaries {
		for node := range s.data.Nodes(j) {
			mean, variance := stat.PopMeanVariance(column(truth.Outputs[j].Values, node), nil)
			if math.Abs(summary.Mean[node]-mean) > 0.02 || math.Abs(summary.Variance[node]-variance) > 0.05 {
				t.Errorf("output %d, node %d: mean %g and variance %g, not %g and %g", j, node, summary.Mean[node], summary.Variance[node], mean, variance)
			}
			if pointwise := stat.Mean(column(predictions[j].Variance, node), nil); summary.MeanVariance[node] < 0 || summary.MeanVariance[node] > pointwise {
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
	plain, err := s.posterior.Summarize(t.Context(), s.fresh, nil)
	if err != nil {
		t.Fatal(err)
	}
	stretched, err := s.posterior.Summarize(t.Context(), s.fresh, stretch)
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
		prediction, err := s.posterior.Design().Predict(t.Context(), points)
		if err != nil {
			t.Fatal(err)
		}
		return floats.Sum(slices.Concat(prediction.Variance...)) / float64(len(points))
	}
	want := 0.0
	for _, prediction := range predict(t, s.posterior, s.fresh) {
		want += stat.Mean(slices.Concat(prediction.Variance...), nil)
	}
	if got := total(s.fresh); got < want/3 || got > 3*want {
		t.Errorf("the variance to choose by is %g, and that of the outputs %g", got, want)
	}
	if atRuns := total(s.data.Inputs); atRuns > want/3 {
		t.Errorf("it is %g at the runs, and %g elsewhere", atRuns, want)
	}
}

func (s suite) restores(t *testing.T) {
	restored, err := s.model.Restore(t.Context(), s.data, s.posterior.State())
	if err != nil {
		t.Fatal(err)
	}
	s.checkSame(t, restored)
}

func (s suite) refusesStates(t *testing.T) {
	state := s.posterior.State()
	altered := slices.Clone(state)
	altered[len(altered)/2] ^= 1
	for name, bad := range map[string][]byte{"empty": nil, "cut": state[:len(state)-1], "altered": altered} {
		if _, err := s.model.Restore(t.Context(), s.data, bad); !errors.Is(err, surrogates.ErrState) {
			t.Errorf("%s state: %v", name, err)
		}
	}
	s.checkSame(t, s.fit(t, s.data, altered))
	values, axis := Sample(s.data.Inputs), Sample(s.data.Inputs)
	values.Outputs[0].Values[3][2] += 1e-9
	axis.Axes[0].Values[1] += 0.01
	for name, other := range map[string]fields.Data{"value": values, "axis": axis} {
		if _, err := s.model.Restore(t.Context(), other, state); !errors.Is(err, surrogates.ErrState) {
			t.Errorf("another %s: %v", name, err)
		}
	}
}

func (s suite) startsWarm(t *testing.T) {
	more := Sample(append(slices.Clone(s.data.Inputs), []float64{0.3, 0.6}))
	posterior := s.posterior
	for range 3 {
		posterior = s.fit(t, more, posterior.State())
	}
	s.checkLearned(t, posterior)
	if before, after := len(s.posterior.State()), len(posterior.State()); 2*after > 3*before {
		t.Errorf("the state grew from %d to %d bytes", before, after)
	}
	restored, err := s.model.Restore(t.Context(), more, posterior.State())
	if err != nil || !reflect.DeepEqual(predict(t, restored, s.fresh), predict(t, posterior, s.fresh)) {
		t.Errorf("a warm fit is not restored: %v", err)
	}
	more.Outputs = more.Outputs[2:]
	s.fit(t, more, posterior.State()) // a state of another shape is no error
}

func (s suite) ignoresCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 5} {
		runtime.GOMAXPROCS(cores)
		s.checkSame(t, s.fit(t, s.data, nil))
	}
}

func (s suite) ownsData(t *testing.T) {
	data := Sample(modeltest.Points(24, 2, 1))
	posterior := s.fit(t, data, nil)
	if !reflect.DeepEqual(data, s.data) {
		t.Error("the fit changed the data")
	}
	rows := data.Rows()
	for _, row := range slices.Concat(rows.Inputs, rows.Outputs) {
		clear(row)
	}
	s.checkSame(t, posterior)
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
		data := Sample(s.data.Inputs)
		spoil(&data)
		if _, err := s.model.Fit(t.Context(), data, surrogates.FitOptions{}); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
	if _, err := s.posterior.Predict(t.Context(), [][]float64{{0.5}}, nil); err == nil {
		t.Error("a point with too few coordinates is accepted")
	}
	if _, err := s.posterior.PredictOn(t.Context(), s.fresh, [][]float64{{math.NaN()}, nil}, nil); err == nil {
		t.Error("NaN is accepted as a coordinate")
	}
}

func (s suite) stops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.model.Fit(ctx, s.data, surrogates.FitOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("fit: %v", err)
	}
	if _, err := s.posterior.Predict(ctx, s.fresh, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("predict: %v", err)
	}
}

func column(rows [][]float64, k int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = row[k]
	}
	return values
}
