package testfunc

import (
	"math"
	"testing"
)

func lookup(t *testing.T, name string) Function {
	t.Helper()
	f, ok := Lookup(name)
	if !ok {
		t.Fatalf("no function %q", name)
	}
	return f
}

// The values are published optima and midpoint values, or follow by hand at
// points where the formula collapses.
func TestKnownValues(t *testing.T) {
	atOrigin := math.Cos(1) - math.Sin(1)
	braninMedium := 10*math.Sqrt(0.3978873577) + 2*math.Pi - 19.475
	for _, c := range []struct {
		name   string
		x      []float64
		output int
		want   float64
	}{
		{"piecewise", []float64{1.0 / 12}, 0, -1.35},
		{"piecewise", []float64{0.5}, 0, 1.35},
		{"piecewise", []float64{5.0 / 6}, 0, -1.35},
		{"peak", []float64{1 / math.Sqrt2, 0}, 0, 4.288819},
		{"ridge", []float64{0, 0}, 0, 0.2 - 1.4382448},
		{"ridge", []float64{math.Pi / 30, math.Pi / 10}, 0, math.Atan(4*math.Pi/3 - 7.5)},
		{"borehole", []float64{0.1, 25050, 89335, 1050, 89.55, 760, 1400, 10950}, 0, 70.872913},
		{"sobol-g", []float64{0, 0, 1, 1}, 0, 15},
		{"franke", []float64{0.5, 0.5}, 0, 0.3257621},
		{"franke", []float64{0, 0}, 0, 0.7664206},
		{"ishigami", []float64{-math.Pi / 2, 0, math.Pi}, 0, -10.740909},
		{"ishigami", []float64{0, math.Pi / 2, 1}, 0, 7},
		{"otl-circuit", []float64{100, 47.5, 1.75, 1.85, 0.725, 175}, 0, 5.310617},
		{"wing-weight", []float64{175, 260, 8, 0, 30.5, 0.75, 0.13, 4.25, 2100, 0.0525}, 0, 267.62469},
		{"flame", []float64{math.Pi / 10, 0.7}, 0, 0.07 * math.Pi},
		{"shock", []float64{math.Pi / 6, 0, 0}, 0, 1},
		{"shock", []float64{1, 1, 1}, 0, 2.5},
		{"resonance", []float64{1, 1, 0.1}, 0, 5},
		{"column", []float64{0.5, 0.05, 200, 0.4}, 0, math.Pi},
		{"column", []float64{2, 0.02, 200, 0.4}, 0, 0.06201255},
		{"forrester", []float64{0.757249}, 0, -6.020740},
		{"forrester", []float64{1.0 / 3}, 1, 10.0 / 3},
		{"convolved", []float64{math.Pi}, 0, -5},
		{"convolved", []float64{math.Pi / 2}, 1, 2},
		{"convolved", []float64{10}, 2, 5},
		{"damped-wave", []float64{0.2}, 0, 5*atOrigin/math.Exp(2) - 0.2},
		{"damped-wave", []float64{0.4}, 1, 6*atOrigin/math.Exp(2) - 0.1},
		{"damped-wave", []float64{0.2}, 2, -4*atOrigin/math.Exp(3) - 0.3},
		{"perdikaris", []float64{3.0 / 16}, 0, -1},
		{"perdikaris", []float64{3.0 / 16}, 1, -1.2267136},
		{"branin", []float64{math.Pi, 2.275}, 2, 0.3978874},
		{"branin", []float64{-math.Pi, 12.275}, 2, 0.3978874},
		{"branin", []float64{math.Pi, 2.275}, 1, braninMedium},
		{"branin", []float64{math.Pi/1.2 - 2, 2.275/1.2 - 2}, 0, braninMedium + 1.3125},
		{"mop2", []float64{1 / math.Sqrt2, 1 / math.Sqrt2}, 0, 0},
		{"mop2", []float64{1 / math.Sqrt2, 1 / math.Sqrt2}, 1, 0.9816844},
		{"currin", []float64{0.5, 0.5}, 0, 7.405124},
		{"currin", []float64{0.5, 0.5}, 1, 7.442480},
		{"currin", []float64{0, 0}, 0, 3},
		{"park", []float64{0.5, 0.5, 0.5, 0.5}, 0, 8.926130},
		{"park", []float64{0.5, 0.5, 0.5, 0.5}, 1, 9.354072},
	} {
		got := lookup(t, c.name).Eval(c.x)[c.output]
		if !(math.Abs(got-c.want) <= 1e-6*max(1, math.Abs(c.want))) {
			t.Errorf("%s%v, output %d = %.9g, want %.9g", c.name, c.x, c.output, got, c.want)
		}
	}
}

func TestFiniteAtEveryCorner(t *testing.T) {
	for _, f := range All() {
		unit := make([]float64, len(f.Inputs))
		for corner := range 1 << len(unit) {
			for i := range unit {
				unit[i] = float64(corner >> i & 1)
			}
			y := f.Eval(f.FromUnit(unit))
			if len(y) != len(f.Outputs) {
				t.Fatalf("%s gives %d outputs and names %d", f.Name, len(y), len(f.Outputs))
			}
			for _, v := range y {
				if math.IsNaN(v) || math.IsInf(v, 0) {
					t.Fatalf("%s at corner %v = %v", f.Name, unit, y)
				}
			}
		}
	}
}

func TestLookupUnknown(t *testing.T) {
	if f, ok := Lookup("no-such-function"); ok {
		t.Errorf("found %q", f.Name)
	}
}
