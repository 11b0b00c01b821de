package kronecker

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

func wave(x []float64, time float64) float64 { return 1.4 * math.Sin(3*x[0]+4*time) }

// series returns runs of the wave on an even axis, with noise of one deviation.
func series(runs, nodes int, deviation float64) fields.Data {
	random := rand.New(rand.NewPCG(8, 0))
	times := floats.Span(make([]float64, nodes), 0, 1)
	data := fields.Data{Inputs: modeltest.Points(runs, 1, 1), Axes: []fields.Axis{{Values: times}}, Outputs: []fields.Output{{Axes: []int{0}}}}
	for _, x := range data.Inputs {
		row := make([]float64, nodes)
		for node, time := range times {
			row[node] = wave(x, time) + deviation*random.NormFloat64()
		}
		data.Outputs[0].Values = append(data.Outputs[0].Values, row)
	}
	return data
}

func mustFit(t *testing.T, m Model, data fields.Data) *fields.Posterior {
	t.Helper()
	posterior, err := m.Fit(t.Context(), data, surrogates.FitOptions{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return posterior
}

func checkWave(t *testing.T, posterior *fields.Posterior, times []float64, limit float64) {
	t.Helper()
	x := []float64{0.45}
	got, err := posterior.PredictOn(t.Context(), [][]float64{x}, [][]float64{times}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for node, time := range times {
		if mean := got[0].Mean[0][node]; math.Abs(mean-wave(x, time)) > limit {
			t.Fatalf("at time %g the mean is %g, not %g", time, mean, wave(x, time))
		}
	}
}

func TestNoiseIsEstimatedAndSmoothed(t *testing.T) {
	data := series(60, 8, 0.2)
	posterior := mustFit(t, Model{Settings: Settings{Noisy: true, Sweeps: 200}}, data)
	if deviation := math.Sqrt(posterior.Noise()[0]); deviation < 0.15 || deviation > 0.3 {
		t.Errorf("the noise has deviation %g, not 0.2", deviation)
	}
	checkWave(t, posterior, data.Axes[0].Values, 0.15)
}

func TestLongAxisIsThinnedOnlyForTheLikelihood(t *testing.T) {
	data := series(10, 700, 0)
	m := Model{Settings: Settings{Sweeps: 20, Draws: 2}}
	if nodes := m.newGroups(data)[0].stages[0].thinned; len(nodes) != likelihoodNodes || nodes[0] != 0 || slices.Max(nodes) != 699 {
		t.Errorf("the likelihood sees nodes %v", nodes)
	}
	posterior := mustFit(t, m, data)
	checkWave(t, posterior, data.Axes[0].Values, 0.01)
	checkWave(t, posterior, []float64{0.1234, 0.9}, 0.01)

	endless := mustFit(t, Model{Settings: Settings{Sweeps: 1, Draws: 1}}, series(3, longestInterpolated+1, 0))
	if _, err := endless.PredictOn(t.Context(), [][]float64{{0.5}}, [][]float64{{0.1234}}, nil); !errors.Is(err, fields.ErrGridOnly) {
		t.Errorf("between the nodes of a very long axis: %v", err)
	}
}

func TestSettings(t *testing.T) {
	data := series(8, 4, 0)
	m := Model{Settings: Settings{Nugget: 0.01, Sweeps: 3, Draws: 7}}
	posterior := mustFit(t, m, data)
	stored, err := snapshot.Restore(m.format(), data.Rows(), posterior.State(), func(p payload) bool {
		return p.Model == m && p.suits(allStages(m.newGroups(data)))
	})
	if err != nil || len(stored.Stages[0].Draws) != 7 {
		t.Fatalf("%+v, %v", stored, err)
	}
	for _, draw := range stored.Stages[0].Draws {
		checkClose(t, "the fixed nugget", draw[0].nugget(), 0.01)
	}
	for _, other := range []Model{{Settings: Settings{Sweeps: 3, Draws: 7}}, {Conditional: true, Settings: Settings{Nugget: 0.01, Sweeps: 3, Draws: 7}}} {
		if _, err := other.Restore(t.Context(), data, posterior.State()); !errors.Is(err, surrogates.ErrState) {
			t.Errorf("%+v restores the state of %+v: %v", other, m, err)
		}
	}
	for _, bad := range []Model{{Settings: Settings{Nugget: -1}}, {Settings: Settings{Nugget: math.NaN()}}, {Settings: Settings{Sweeps: -1}}, {Settings: Settings{Draws: -1}}} {
		if _, err := bad.Fit(t.Context(), data, surrogates.FitOptions{}); err == nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
}

// The second output is twice a rough first one, plus something smooth. Given the
// first, it is no harder to predict than that, and inherits its uncertainty.
func TestRegressorPassesOnItsUncertainty(t *testing.T) {
	data := series(25, 5, 0)
	data.Outputs = append(data.Outputs, series(25, 5, 0).Outputs[0])
	for i, x := range data.Inputs {
		for node, time := range data.Axes[0].Values {
			rough := math.Sin(70*x[0] + 9*time*x[0] + 5*time)
			data.Outputs[0].Values[i][node] = rough
			data.Outputs[1].Values[i][node] += 2 * rough
		}
	}
	got, err := mustFit(t, Model{Conditional: true, Settings: Settings{Sweeps: 200}}, data).Predict(t.Context(), modeltest.Points(50, 1, 9), nil)
	if err != nil {
		t.Fatal(err)
	}
	first, second := floats.Sum(slices.Concat(got[0].Variance...)), floats.Sum(slices.Concat(got[1].Variance...))
	if math.Abs(second/first-4) > 0.1 {
		t.Errorf("the variances are %g and %g, whose ratio is not 4", first, second)
	}
}

func TestBoundaryConditionHasNoErrorBar(t *testing.T) {
	data := series(6, 5, 0)
	for _, row := range data.Outputs[0].Values {
		row[0] = 0.3
	}
	got, err := mustFit(t, Model{Settings: Settings{Sweeps: 40}}, data).Predict(t.Context(), [][]float64{{0.5}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if mean, variance := got[0].Mean[0], got[0].Variance[0]; mean[0] != 0.3 || variance[0] != 0 || variance[1] == 0 {
		t.Errorf("the means are %v and the variances %v", mean, variance)
	}
}
