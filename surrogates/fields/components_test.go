package fields_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/deepgp"
	"github.com/codriver-sim/codriver/surrogates/deepicm"
	"github.com/codriver-sim/codriver/surrogates/ensemble"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/internal/fieldtest"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/wami"
)

var (
	aroundGP = fields.Components{Scalar: gp.Model{}}
	// A model with several draws, which disagree.
	sampled = deepgp.Model{Sweeps: 30, Draws: 3}
)

func TestConsistency(t *testing.T) { fieldtest.Run(t, aroundGP) }

// must returns a function that gives the value, or fails the test.
func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// series returns runs of one output on an even axis from 0 to 1.
func series(points [][]float64, nodes int, f func(x []float64, time float64) float64) fields.Data {
	times := floats.Span(make([]float64, nodes), 0, 1)
	output := fields.Output{Axes: []int{0}, Values: make([][]float64, len(points))}
	for i, x := range points {
		for _, time := range times {
			output.Values[i] = append(output.Values[i], f(x, time))
		}
	}
	return fields.Data{Inputs: points, Axes: []fields.Axis{{Values: times}}, Outputs: []fields.Output{output}}
}

func TestScalarsAreExactlyTheScalarModel(t *testing.T) {
	scalars := modeltest.Sample(12, 2, 1, func(x []float64) []float64 { return []float64{math.Sin(5 * x[0]), x[0] - x[1]} })
	data := fields.Data{Inputs: scalars.Inputs, Outputs: make([]fields.Output, 2)}
	for _, row := range scalars.Outputs {
		data.Outputs[0].Values, data.Outputs[1].Values = append(data.Outputs[0].Values, row[:1]), append(data.Outputs[1].Values, row[1:])
	}
	options := surrogates.FitOptions{Seed: 3}
	options.Warm = must(sampled.Fit(t.Context(), scalars, options))(t).State()
	want := must(sampled.Fit(t.Context(), scalars, options))(t)
	got := must(fields.Components{Scalar: sampled}.Fit(t.Context(), data, options))(t)
	if !bytes.Equal(got.State(), want.State()) || !slices.Equal(got.Noise(), want.Noise()) {
		t.Error("the states or the noise differ")
	}
	points := modeltest.Points(200, 2, 2)
	exponential := func(output int, mean, variance float64) (float64, float64) {
		return math.Exp(mean+variance/2) + float64(output), math.Expm1(variance) * math.Exp(2*mean+variance)
	}
	wanted := must(want.PredictTransformed(t.Context(), points, exponential))(t)
	for j, prediction := range must(got.Predict(t.Context(), points, exponential))(t) {
		for i := range points {
			if prediction.Mean[i][0] != wanted.Mean[i][j] || prediction.Variance[i][0] != wanted.Variance[i][j] {
				t.Fatalf("output %d differs at point %d", j, i)
			}
		}
	}
	if !reflect.DeepEqual(must(got.Design().PredictTransformed(t.Context(), points, exponential))(t), wanted) {
		t.Error("the posterior to choose runs by differs")
	}
}

func TestEveryScalarModelServes(t *testing.T) {
	f := func(x []float64, time float64) float64 { return math.Sin(3*x[0])*(1+time) + x[1]*math.Cos(5*time) }
	data, fresh := series(modeltest.Points(20, 2, 1), 20, f), series(modeltest.Points(50, 2, 2), 20, f)
	for _, scalar := range []surrogates.Model{sampled, deepicm.Model{Sweeps: 30, Draws: 3}, wami.Model{}, ensemble.Model{}} {
		model := fields.Components{Scalar: scalar}
		state := must(model.Fit(t.Context(), data, surrogates.FitOptions{}))(t).State()
		got := must(must(model.Restore(t.Context(), data, state))(t).Predict(t.Context(), fresh.Inputs, nil))(t)
		truth := slices.Concat(fresh.Outputs[0].Values...)
		if rmse := floats.Distance(slices.Concat(got[0].Mean...), truth, 2) / math.Sqrt(float64(len(truth))); rmse > 0.15 {
			t.Errorf("around %T the error is %g", scalar, rmse)
		}
	}
}

func TestComponentsFollowTheRank(t *testing.T) {
	data := series(modeltest.Points(30, 2, 1), 40, func(x []float64, time float64) float64 {
		return time + x[0]*math.Sin(6*time) + x[1]*x[1]*time*time + 0.1*x[0]*x[1]
	})
	posterior := must(aroundGP.Fit(t.Context(), data, surrogates.FitOptions{}))(t)
	inner, _ := posterior.Decomposition()
	if len(inner.Components) != 3 || inner.Truncation[0] > 1e-20 {
		t.Fatalf("a field of rank 3 has components %v, and loses %g", inner.Components, inner.Truncation)
	}
	centred := mat.NewDense(30, 40, slices.Concat(data.Outputs[0].Values...))
	var components stat.PC
	components.PrincipalComponents(centred, nil)
	for k, variance := range components.VarsTo(nil)[:3] {
		if want := variance * 29 / 30 / 40; math.Abs(inner.Components[k].Weight/want-1) > 1e-9 {
			t.Errorf("component %d has weight %g, not %g", k, inner.Components[k].Weight, want)
		}
	}
	if _, err := posterior.PredictOn(t.Context(), data.Inputs, [][]float64{{0.01}}, nil); !errors.Is(err, fields.ErrGridOnly) {
		t.Errorf("between nodes: %v", err)
	}
}

// A narrow pulse that moves with the input has no small basis. On its own runs
// the basis loses far less than on new ones.
func TestTruncationErrorIsThatOfNewRuns(t *testing.T) {
	pulse := func(x []float64, time float64) float64 { return 5 * math.Exp(-2500*(time-x[0])*(time-x[0])) }
	data, fresh := series(modeltest.Points(24, 1, 1), 200, pulse), series(modeltest.Points(300, 1, 2), 200, pulse)
	posterior := must(aroundGP.Fit(t.Context(), data, surrogates.FitOptions{}))(t)
	meanSquare := func(p []surrogates.Prediction, truth fields.Data) float64 {
		values := slices.Concat(truth.Outputs[0].Values...)
		return math.Pow(floats.Distance(slices.Concat(p[0].Mean...), values, 2), 2) / float64(len(values))
	}
	predicted := must(posterior.Predict(t.Context(), fresh.Inputs, nil))(t)
	actual, ownRuns := meanSquare(predicted, fresh), meanSquare(must(posterior.Predict(t.Context(), data.Inputs, nil))(t), data)
	if ownRuns > actual/2 {
		t.Fatalf("the error is %g on the runs and %g elsewhere, so the test says little", ownRuns, actual)
	}
	for name, estimate := range map[string]float64{
		"the variance":  stat.Mean(slices.Concat(predicted[0].Variance...), nil),
		"leave-one-out": meanSquare(must(posterior.LeaveOneOut(t.Context(), nil))(t), data),
	} {
		if estimate < 0.7*actual || estimate > 1.8*actual {
			t.Errorf("%s gives a mean square of %g, but it is %g", name, estimate, actual)
		}
	}
}

func TestScoresStayFromFitToFit(t *testing.T) {
	f := func(x []float64, time float64) float64 {
		return (x[0]-0.5)*math.Sin(2*math.Pi*time) + 0.6*(x[1]-0.5)*math.Sin(4*math.Pi*time) + 0.3*(x[2]-0.5)*math.Sin(6*math.Pi*time)
	}
	points := modeltest.Points(60, 3, 1)
	random := rand.New(rand.NewPCG(1, 1))
	var before fields.Decomposition
	var warm []byte
	kept := 0
	for runs := 20; runs <= len(points); runs++ {
		// The runs come in another order each time, as when they finish out of turn.
		order, shuffled := random.Perm(runs), make([][]float64, runs)
		for i, place := range order {
			shuffled[place] = points[i]
		}
		posterior := must(aroundGP.Fit(t.Context(), series(shuffled, 300, f), surrogates.FitOptions{Warm: warm}))(t)
		now, _ := posterior.Decomposition()
		scores := make([][]float64, runs)
		for i, place := range order {
			scores[i] = now.Data.Outputs[place]
		}
		least := 1.0
		for k := range before.Components {
			var earlier, later []float64
			for i, row := range before.Data.Outputs {
				earlier, later = append(earlier, row[k]), append(later, scores[i][k])
			}
			least = min(least, stat.Correlation(earlier, later, nil))
		}
		if least < 0.9 {
			t.Errorf("with %d runs, a score has correlation %.3f with what it was", runs, least)
		} else if least > 1-1e-12 {
			kept++
		}
		before, warm, before.Data.Outputs = now, posterior.State(), scores
	}
	if kept < 25 || kept > 36 {
		t.Errorf("%d of 41 fits kept the components", kept)
	}
}

func TestRunOfANewShapeRenewsTheComponents(t *testing.T) {
	f := func(x []float64, time float64) float64 { return x[0]*time + 20*max(x[0]-1, 0)*math.Sin(9*time) }
	points := modeltest.Points(30, 1, 1)
	warm := must(aroundGP.Fit(t.Context(), series(points, 30, f), surrogates.FitOptions{}))(t).State()
	data := series(append(points, []float64{1.1}), 30, f)
	got := must(must(aroundGP.Fit(t.Context(), data, surrogates.FitOptions{Warm: warm}))(t).Predict(t.Context(), data.Inputs[30:], nil))(t)
	if !floats.EqualApprox(got[0].Mean[0], data.Outputs[0].Values[30], 0.01) {
		t.Errorf("the new run is predicted as %.2f", got[0].Mean[0])
	}
}

func TestDesignVarianceIsTheGridAverage(t *testing.T) {
	data, points := fieldtest.Sample(modeltest.Points(10, 2, 1)), modeltest.Points(5, 2, 2)
	posterior := must(fields.Components{Scalar: sampled}.Fit(t.Context(), data, surrogates.FitOptions{}))(t)
	inner, _ := posterior.Decomposition()
	predictions, design := must(posterior.Predict(t.Context(), points, nil))(t), must(posterior.Design().Predict(t.Context(), points))(t)
	for i := range points {
		want := -floats.Sum(inner.Truncation)
		for _, prediction := range predictions {
			want += stat.Mean(prediction.Variance[i], nil)
		}
		if got := floats.Sum(design.Variance[i]); math.Abs(got/want-1) > 1e-8 {
			t.Errorf("point %d: %g, not %g", i, got, want)
		}
	}
}

func TestErrorBarIsTheDoubleIntegral(t *testing.T) {
	data := series(modeltest.Points(8, 2, 1), 3, func(x []float64, time float64) float64 { return math.Sin(5*x[0] + 3*time*x[1]) })
	points := modeltest.Points(300, 2, 2) // more than a block
	posterior := must(fields.Components{Scalar: sampled}.Fit(t.Context(), data, surrogates.FitOptions{}))(t)
	inner, _ := posterior.Decomposition()
	got := must(posterior.Summarize(t.Context(), points, nil))(t)[0].MeanVariance
	for node := range 3 { // each is a component, of weight variance/3
		var means, weights []float64
		within := 0.0
		for _, draw := range inner.Posterior.Draws() {
			if j := slices.Index(draw.Outputs, node); j >= 0 {
				view, covariance := must(draw.Process.At(points))(t), mat.NewDense(300, 300, nil)
				view.CovarianceTo(covariance, view)
				within += draw.Weights[j] * draw.Scales[j] * mat.Sum(covariance) / (300 * 300)
				means, weights = append(means, stat.Mean(view.Mean(j), nil)), append(weights, draw.Weights[j])
			}
		}
		if want := 3 * inner.Components[node].Weight * (within + stat.PopVariance(means, weights)); math.Abs(got[node]/want-1) > 1e-8 {
			t.Errorf("node %d: %g, not %g", node, got[node], want)
		}
	}
}
