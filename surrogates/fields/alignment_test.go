package fields_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/gp"
)

type curveOf func(x []float64, t float64) float64

func ringing(x []float64, t float64) float64 {
	return (1 + 0.3*x[2]) * (1 - math.Exp(-(1+4*x[1])*t)*math.Cos(15*math.Pow(2.5, x[0])*t))
}

func movingFront(x []float64, t float64) float64 {
	return (1 + x[1]) * math.Tanh((0.15+0.6*x[0]*(0.7+0.3*x[2])-t)/0.015)
}

func resonance(x []float64, t float64) float64 {
	ratio := math.Pow(10, 3*t-0.6-x[0])
	return math.Log10(math.Hypot(1-ratio*ratio, (0.04+0.3*x[1])*ratio)) + x[2]
}

func standing(x []float64, t float64) float64 { return x[0]*math.Sin(9*t) + x[1]*x[2]*math.Cos(4*t) }

func curves(f curveOf, runs int, seed uint64) fields.Data {
	random := rand.New(rand.NewPCG(seed, 0))
	data := fields.Data{Axes: []fields.Axis{{}}, Outputs: []fields.Output{{Axes: []int{0}}}}
	for node := range 100 {
		data.Axes[0].Values = append(data.Axes[0].Values, float64(node)/99)
	}
	for range runs {
		x := []float64{random.Float64(), random.Float64(), random.Float64()}
		var values []float64
		for _, t := range data.Axes[0].Values {
			values = append(values, f(x, t))
		}
		data.Inputs, data.Outputs[0].Values = append(data.Inputs, x), append(data.Outputs[0].Values, values)
	}
	return data
}

func fitCurves(t *testing.T, model fields.Components, data fields.Data, warm []byte) (*fields.Posterior, fields.Decomposition) {
	t.Helper()
	posterior, err := model.Fit(t.Context(), data, surrogates.FitOptions{Warm: warm})
	if err != nil {
		t.Fatal(err)
	}
	inner, _ := posterior.Decomposition()
	return posterior, inner
}

func predictCurves(t *testing.T, posterior *fields.Posterior, fresh fields.Data) (p surrogates.Prediction, rmse, coverage float64) {
	t.Helper()
	predictions, err := posterior.Predict(t.Context(), fresh.Inputs, nil)
	if err != nil {
		t.Fatal(err)
	}
	p = predictions[0]
	count := float64(len(fresh.Inputs) * fresh.Nodes(0))
	for i, run := range fresh.Outputs[0].Values {
		for node, value := range run {
			miss := value - p.Mean[i][node]
			rmse += miss * miss / count
			if miss*miss <= 4*p.Variance[i][node] {
				coverage += 1 / count
			}
		}
	}
	return p, math.Sqrt(rmse), coverage
}

func TestAlignmentLearnsFeaturesThatMove(t *testing.T) {
	for name, f := range map[string]curveOf{"ringing": ringing, "front": movingFront, "resonance": resonance} {
		data, fresh := curves(f, 36, 1), curves(f, 100, 2)
		plain, _ := fitCurves(t, fields.Components{Scalar: gp.Model{}}, data, nil)
		aligned, _ := fitCurves(t, fields.Components{Scalar: gp.Model{}, Align: true}, data, nil)
		_, before, _ := predictCurves(t, plain, fresh)
		_, after, coverage := predictCurves(t, aligned, fresh)
		t.Logf("%s: error %.3g, aligned %.3g, coverage %.2f", name, before, after, coverage)
		if after > before/2 || coverage < 0.85 {
			t.Errorf("%s: alignment should halve the error, and cover", name)
		}
	}
}

func TestFeaturesThatStayAreNotAligned(t *testing.T) {
	if _, inner := fitCurves(t, fields.Components{Scalar: gp.Model{}, Align: true}, curves(standing, 30, 1), nil); inner.Aligned[0] {
		t.Error("a sum of two fixed shapes was aligned")
	}
}

func TestAnAlignedFitIsRestoredRebuiltAndContinued(t *testing.T) {
	model := fields.Components{Scalar: gp.Model{}, Align: true}
	data, fresh := curves(movingFront, 24, 1), curves(movingFront, 50, 2)
	posterior, inner := fitCurves(t, model, data, nil)
	want, before, _ := predictCurves(t, posterior, fresh)
	restored, err := model.Restore(t.Context(), data, posterior.State())
	if err != nil || !inner.Aligned[0] {
		t.Fatal(err, inner.Aligned)
	}
	rebuilt, err := model.Rebuild(t.Context(), data, posterior.State(), posterior.Loadings(), inner.Data.Outputs)
	if err != nil {
		t.Fatal(err)
	}
	for _, other := range []*fields.Posterior{restored, rebuilt} {
		if got, _, _ := predictCurves(t, other, fresh); !reflect.DeepEqual(got, want) {
			t.Error("it predicts other values")
		}
	}
	continued, _ := fitCurves(t, model, curves(movingFront, 28, 1), posterior.State())
	if _, after, _ := predictCurves(t, continued, fresh); after > 1.3*before {
		t.Errorf("four more runs raised the error from %g to %g", before, after)
	}
	summaries, err := posterior.Summarize(t.Context(), fresh.Inputs, nil)
	if err != nil {
		t.Fatal(err)
	}
	for node, mean := range summaries[0].Mean {
		truth := 0.0
		for _, run := range fresh.Outputs[0].Values {
			truth += run[node] / float64(len(fresh.Inputs))
		}
		if deviation := math.Sqrt(summaries[0].MeanVariance[node]); math.Abs(mean-truth) > 4*deviation+0.002 {
			t.Errorf("node %d: the average is %g ± %g, and the truth %g", node, mean, deviation, truth)
		}
	}
}
