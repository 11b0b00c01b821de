package wami

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/score"
	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type response = func([]float64) []float64

func fitted(t testing.TB, model surrogates.Model, data surrogates.Data) *surrogates.Posterior {
	return must(model.Fit(t.Context(), data, surrogates.FitOptions{Seed: 1}))
}

func mappingOf(posterior *surrogates.Posterior) mapping {
	return posterior.Draws()[0].Process.(exact.Warped).Warp.(mapping)
}

// assess returns the error and the coverage of 95% intervals on fresh points.
func assess(t *testing.T, posterior *surrogates.Posterior, f response) (rmse, coverage float64) {
	fresh := modeltest.Sample(400, posterior.Inputs(), 99, f)
	prediction := must(posterior.Predict(t.Context(), fresh.Inputs))
	truth, means := slices.Concat(fresh.Outputs...), slices.Concat(prediction.Mean...)
	return score.RMSE(truth, means), score.Coverage(truth, means, slices.Concat(prediction.Variance...), 0.95)
}

func obliqueFront(x []float64) []float64 {
	return []float64{math.Tanh(20*(0.8*x[0]+0.6*x[1]-0.6)) + 0.3*math.Sin(3*x[1])}
}

func axialFront(x []float64) []float64 {
	return []float64{math.Tanh(20*(x[1]-0.3)) + 0.3*math.Sin(3*x[0])}
}

func singleIndex(x []float64) []float64 { return []float64{1.4 * math.Sin(4*(x[0]-x[1]+0.5*x[2]))} }

func TestConsistency(t *testing.T) {
	for _, warp := range []Warp{Full, Axial, Linear} {
		t.Run(warp.String(), func(t *testing.T) {
			modeltest.Run(t, Model{Warp: warp})
			modeltest.Gradients(t, Model{Warp: warp})
		})
	}
}

func TestEachWarpBeatsAStationaryFitOnItsOwnGround(t *testing.T) {
	for _, c := range []struct {
		warp   Warp
		inputs int
		f      response
	}{
		{Full, 2, obliqueFront}, {Axial, 2, axialFront}, {Linear, 3, singleIndex},
		{Full, 2, axialFront}, {Full, 3, singleIndex},
	} {
		data := modeltest.Sample(50, c.inputs, 1, c.f)
		posterior := fitted(t, Model{Warp: c.warp}, data)
		warped, _ := assess(t, posterior, c.f)
		stationary, _ := assess(t, fitted(t, gp.Model{}, data), c.f)
		if !(warped < stationary/3) {
			t.Errorf("%v: the error is %.3g, and %.3g without a warp", c.warp, warped, stationary)
		}
		if got := mappingOf(posterior).warp(); !slices.Contains(c.warp.cases(), got) {
			t.Errorf("%v fitted a mapping that is %v", c.warp, got)
		}
		modeltest.Gradient(t, posterior.Draws()[0].Process, 1, modeltest.Points(6, c.inputs, 3))
	}
}

func TestFindsTheFrontAmongManyInputs(t *testing.T) {
	f := func(x []float64) []float64 { return obliqueFront([]float64{x[7], x[31]}) }
	m := mappingOf(fitted(t, Model{}, modeltest.Sample(120, 50, 1, f)))
	first, second := slices.Index(m.Inputs, 7), slices.Index(m.Inputs, 31)
	if len(m.Inputs) > mostAxes || first < 0 || second < 0 {
		t.Fatalf("inputs %v are warped", m.Inputs)
	}
	if !slices.ContainsFunc(m.Axes, func(a axis) bool {
		return math.Abs(0.8*a.Direction[first]+0.6*a.Direction[second]) > 0.99 && floats.Sum(a.Shapes) > 20
	}) {
		t.Errorf("no axis is stretched across the front: %.2f", m.Axes)
	}
}

func TestNoiseEarnsNoWarp(t *testing.T) {
	data := modeltest.Sample(60, 3, 1, func(x []float64) []float64 { return []float64{math.Sin(5*x[0]) * math.Cos(4*x[1])} })
	for i, noise := range modeltest.Points(60, 1, 5) {
		data.Outputs[i][0] += noise[0] - 0.5
	}
	posterior := fitted(t, Model{Noisy: true}, data)
	if m := mappingOf(posterior); m.Fitted() > 0 {
		t.Errorf("got %.2f", m.Axes)
	}
	if noise := posterior.Noise()[0]; noise < 0.5/12 || noise > 2.0/12 {
		t.Errorf("the variance of the noise is %.3g, not about 1/12", noise)
	}
}

// Marmin and others report 90% with 20 runs of this function.
func TestIntervalsAreHonest(t *testing.T) {
	ridge, _ := testfunc.Lookup("ridge")
	var coverages []float64
	for seed := range uint64(30) {
		_, coverage := assess(t, fitted(t, Model{}, modeltest.Sample(20, 2, seed, ridge.Eval)), ridge.Eval)
		coverages = append(coverages, coverage)
	}
	if mean := stat.Mean(coverages, nil); mean < 0.8 || mean > 0.99 {
		t.Errorf("95%% intervals cover %.3f", mean)
	}
}

func TestMoreRunsThanTheSearchSees(t *testing.T) {
	if rmse, _ := assess(t, fitted(t, Model{}, modeltest.Sample(300, 2, 1, obliqueFront)), obliqueFront); rmse > 1e-3 {
		t.Errorf("the error is %.3g", rmse)
	}
}

func TestStatesOfOtherWarps(t *testing.T) {
	data := modeltest.Sample(40, 2, 1, obliqueFront)
	state := fitted(t, Model{}, data).State()
	for _, warp := range []Warp{Axial, Linear} {
		if _, err := (Model{Warp: warp}).Restore(t.Context(), data, state); !errors.Is(err, surrogates.ErrState) {
			t.Errorf("%v restored a full warp: %v", warp, err)
		}
		m := mappingOf(must(Model{Warp: warp}.Fit(t.Context(), data, surrogates.FitOptions{Warm: state})))
		if len(m.Axes) > 0 && m.warp() != warp {
			t.Errorf("%v took over a mapping that is %v", warp, m.warp())
		}
	}
}

func TestSettings(t *testing.T) {
	data := modeltest.Sample(12, 2, 1, axialFront)
	for _, model := range []Model{{Warp: 3}, {Warp: -1}, {Kernel: 9}, {Nugget: -1}} {
		if _, err := model.Fit(t.Context(), data, surrogates.FitOptions{}); err == nil {
			t.Errorf("%+v: no error", model)
		}
	}
	if nugget := fitted(t, Model{Kernel: kernel.Gaussian, Nugget: 0.01}, data).Draws()[0].Nugget; nugget != 0.01 {
		t.Errorf("the fixed nugget became %g", nugget)
	}
	if names := fmt.Sprint(Full, Axial, Linear); names != "full axial linear" {
		t.Errorf("the warps are named %s", names)
	}
}

func BenchmarkFit(b *testing.B) {
	for name, size := range map[string][2]int{"50x2": {50, 2}, "200x8": {200, 8}, "200x50": {200, 50}, "2000x10": {2000, 10}} {
		data := modeltest.Sample(size[0], size[1], 1, func(x []float64) []float64 {
			return []float64{obliqueFront(x)[0] + 0.3*math.Sin(floats.Dot(x, x))}
		})
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				fitted(b, Model{}, data)
			}
		})
	}
}
