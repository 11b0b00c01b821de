package nonseparable

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/fieldtest"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

func TestConsistency(t *testing.T) { fieldtest.Run(t, Model{}) }

func fit(t *testing.T, model Model, data fields.Data) *fields.Posterior {
	t.Helper()
	posterior, err := model.Fit(t.Context(), data, surrogates.FitOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return posterior
}

// series returns runs over time alone.
func series(inputs [][]float64) fields.Data {
	data := waves(inputs, spaced(5, 2), []float64{0})
	data.Outputs[0].Axes = []int{1}
	return data
}

func TestSettings(t *testing.T) {
	data, fresh := series(modeltest.Points(25, 2, 1)), series(modeltest.Points(50, 2, 2))
	for _, model := range []Model{{Rough: true}, {Interaction: 0.3}, {Separable: true}, {Nugget: 1e-4}, {Nugget: 1e-20}} {
		posterior := fit(t, model, data)
		if rmse, _ := assess(must(posterior.Predict(t.Context(), fresh.Inputs, nil))[0], fresh.Outputs[0].Values); rmse > 0.15 {
			t.Errorf("%+v has the error %.3g", model, rmse)
		}
		stored, _ := snapshot.Warm(format, posterior.State(), model.validFor(must(model.prepare(data))))
		fitted := stored.Fits[0]
		if (model.Separable || model.Interaction > 0) && fitted.Interaction != model.Interaction || model.Nugget > 0 && fitted.Nugget != model.Nugget {
			t.Errorf("%+v is fitted as %+v", model, fitted)
		}
		if _, err := (Model{}).Restore(t.Context(), data, posterior.State()); !errors.Is(err, surrogates.ErrState) {
			t.Errorf("the state of %+v is restored under other settings: %v", model, err)
		}
	}
	for _, model := range []Model{{Interaction: 1.1}, {Interaction: math.NaN()}, {Interaction: 0.5, Separable: true}, {Nugget: -1}} {
		if _, err := model.Fit(t.Context(), data, surrogates.FitOptions{}); err == nil {
			t.Errorf("%+v is accepted", model)
		}
	}
}

func TestFindsTheNoise(t *testing.T) {
	const deviation = 0.1
	data, random := series(modeltest.Points(40, 2, 1)), rand.New(rand.NewPCG(1, 0))
	for _, row := range data.Outputs[0].Values {
		for node := range row {
			row[node] += deviation * random.NormFloat64()
		}
	}
	if got := math.Sqrt(fit(t, Model{Noisy: true}, data).Noise()[0]); math.Abs(got-deviation) > 0.02 {
		t.Errorf("the noise has a standard deviation of %.3g", got)
	}
}

func TestOneRunLeavesDoubt(t *testing.T) {
	posterior := fit(t, Model{}, fieldtest.Sample([][]float64{{0.1, 0.1}}))
	for j, prediction := range must(posterior.Predict(t.Context(), [][]float64{{0.9, 0.9}}, nil)) {
		if least := slices.Min(prediction.Variance[0]); least < 0.01 {
			t.Errorf("output %d has the variance %g far from its only run", j, least)
		}
	}
}

func TestCriteriaChooseWhereRunsAreMissing(t *testing.T) {
	inputs := slices.DeleteFunc(modeltest.Points(24, 2, 1), func(x []float64) bool { return x[0] > 0.5 })
	posterior := fit(t, Model{}, series(inputs))
	space := must(designs.NewSpace(designs.Input{Max: 1}, designs.Input{Max: 1}))
	for _, criterion := range []designs.Criterion{designs.ALC, designs.IMSE, designs.ALM} {
		request := designs.Request{Space: space, Posterior: posterior.Design(), Criterion: criterion, Taken: inputs}
		if next := must(designs.Next(t.Context(), request)); next[0] < 0.7 {
			t.Errorf("%v chooses %v", criterion, next)
		}
	}
}

func TestFewNodesStandForALargeGrid(t *testing.T) {
	posterior := fit(t, Model{Noisy: true}, waves(modeltest.Points(6, 2, 1), spaced(6, 2), spaced(5, 1)))
	points := modeltest.Points(5, 2, 2)
	onGrid := must(posterior.Predict(t.Context(), points, nil))[0]
	for i, parts := range must(posterior.Design().Predict(t.Context(), points)).Variance {
		if ratio := floats.Sum(parts) / stat.Mean(onGrid.Variance[i], nil); math.Abs(ratio-1) > 0.1 {
			t.Errorf("at %v, the variance to choose by is %.3g times the mean over the grid", points[i], ratio)
		}
	}
}
