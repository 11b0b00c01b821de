package shaped

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

func fit(t *testing.T, model Model, data surrogates.Data, warm []byte) *surrogates.Posterior {
	t.Helper()
	posterior, err := model.Fit(t.Context(), data, surrogates.FitOptions{Seed: 1, Warm: warm})
	if err != nil {
		t.Fatal(err)
	}
	return posterior
}

func TestEachOptionPaysOnItsOwnKindOfResponse(t *testing.T) {
	plain := []Part{{}}
	for name, c := range map[string]struct {
		model Model
		f     func(u, v float64) float64
	}{
		"anova": {
			Model{Parts: []Part{{ANOVA: true}}},
			func(u, v float64) float64 { return math.Sin(11*u) + math.Cos(9*v) },
		},
		"output warp": {
			Model{Parts: plain, OutputWarp: true},
			func(u, v float64) float64 { return math.Exp(2*math.Sin(4*u)+v) / 5 },
		},
		"input warp": {
			Model{Parts: plain, InputWarp: Exponential},
			func(u, v float64) float64 { return math.Log(u+0.03) + v },
		},
		"envelope": {
			Model{Parts: []Part{{Envelope: Parabola}}},
			func(u, v float64) float64 { return math.Exp(-8*u) * math.Sin(5*v) },
		},
		"crease": {
			Model{Parts: plain, Creases: 1, Planes: 3},
			func(u, v float64) float64 { return -max(2*u-v, 3*v-1.2, 0.6-u) },
		},
		"ridge": {
			Model{Parts: plain, Creases: 1, Planes: 1},
			func(u, v float64) float64 { return math.Sin(7*u+5*v)/3 + u + 0.7*v },
		},
		"flat": {
			Model{Parts: plain, Front: Flat},
			func(u, v float64) float64 { return math.Tanh(15*(u+0.6*v-0.7)) + v },
		},
		"curved": {
			Model{Parts: plain, Front: Curved},
			func(u, v float64) float64 { return math.Tanh(15 * (u*u + v*v - 0.5)) },
		},
	} {
		data := modeltest.Sample(45, 2, 1, func(x []float64) []float64 { return []float64{c.f(x[0], x[1])} })
		points := modeltest.Points(300, 2, 2)
		miss := func(model Model) (norm float64) {
			prediction, err := fit(t, model, data, nil).Predict(t.Context(), points)
			if err != nil {
				t.Fatal(err)
			}
			for i, x := range points {
				norm = math.Hypot(norm, prediction.Mean[i][0]-c.f(x[0], x[1]))
			}
			return norm
		}
		if with, without := miss(c.model), miss(Model{Parts: plain}); !(with < 0.6*without) {
			t.Errorf("%s: the error is %.3g, and %.3g without it", name, with, without)
		}
	}
}

func TestRestingKeepsTheParameters(t *testing.T) {
	model, more := everyOption["product"], modeltest.Sample(30, 3, 1, wavy)
	first := fit(t, model, modeltest.Sample(20, 3, 1, wavy), nil).State()
	s, _, _ := somewhere(t, model, more)
	best := func(state []byte) []float64 {
		stored, ok := snapshot.Warm(format, state, s.valid)
		if !ok {
			t.Fatal("the state cannot be read")
		}
		return stored.Draws[0]
	}
	if slices.Equal(best(fit(t, model, more, first).State()), best(first)) {
		t.Error("a search on more runs changed nothing")
	}
	model.Search = sift.Keep
	if !slices.Equal(best(fit(t, model, more, first).State()), best(first)) {
		t.Error("a model that rests has searched")
	}
}

func TestUnsureWhereBetweenTwoRunsAJumpLies(t *testing.T) {
	var data surrogates.Data
	for i := range 12 {
		x := float64(i) / 11
		data.Inputs, data.Outputs = append(data.Inputs, []float64{x}), append(data.Outputs, []float64{math.Sin(3*x) + math.Copysign(1, x-0.5)})
	}
	posterior := fit(t, Model{Parts: []Part{{}}, Front: Flat}, data, nil)
	var points [][]float64
	for i := range 90 {
		points = append(points, []float64{(5 + float64(i)/90) / 11})
	}
	prediction, err := posterior.Predict(t.Context(), append(points, []float64{0.2}))
	if err != nil {
		t.Fatal(err)
	}
	variances := slices.Concat(prediction.Variance...)
	// A jump of 2 that is uniform between the runs has a mean variance of 2/3.
	if between, elsewhere := stat.Mean(variances[:90], nil), variances[90]; len(posterior.Draws()) < 2 || between < 0.05 || elsewhere > 1e-3 {
		t.Errorf("%d draws give the variance %.3g between the runs and %.3g elsewhere", len(posterior.Draws()), between, elsewhere)
	}
}

func TestOvershootUnderAnOutputWarpStaysNearTheRuns(t *testing.T) {
	for _, rate := range []float64{0.995, -0.995} {
		warp := outputWarp{reach: 1, rate: rate} // of runs from −1 to 1
		z, _ := warp.apply([]float64{rate * 2.5})
		if y, _ := warp.invert(z.Data[0]); math.Abs(y-rate*2.5) > 1e-9 {
			t.Errorf("a mild overshoot has become %v", y)
		}
		if y, slope := warp.invert(6 * rate); math.Abs(y) > 10 || slope > 4.001 {
			t.Errorf("an overshoot by the warped range has become %v, with the slope %v", y, slope)
		}
	}
}

func TestRefusesWhatItCannotFit(t *testing.T) {
	good, model := modeltest.Sample(10, 3, 1, wavy), everyOption["radial"]
	for name, data := range map[string]surrogates.Data{
		"three runs":  modeltest.Sample(3, 3, 1, wavy),
		"constant":    modeltest.Sample(10, 3, 1, func([]float64) []float64 { return []float64{0} }),
		"two outputs": modeltest.Sample(10, 2, 1, func(x []float64) []float64 { return x }),
	} {
		if _, err := model.Fit(t.Context(), data, surrogates.FitOptions{}); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	if _, err := everyOption["product"].Restore(t.Context(), good, fit(t, model, good, nil).State()); !errors.Is(err, surrogates.ErrState) {
		t.Errorf("the state of another shape: got %v", err)
	}
}
