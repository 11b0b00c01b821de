package emulator

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
)

func TestLinearisedProcess(t *testing.T) {
	data := surrogates.Data{Inputs: [][]float64{{0}, {0.4}, {1}}, Outputs: [][]float64{{-1}, {0.2}, {0.9}}}
	posterior, err := gp.Model{}.Fit(t.Context(), data, surrogates.FitOptions{})
	if err != nil {
		t.Fatal(err)
	}
	const nugget = 0.1
	base, points := posterior.Draws()[0].Process, [][]float64{{0.2}, {0.8}}
	exponential := linearised{base, nugget, func(x float64) (float64, float64) { return math.Exp(x), math.Exp(x) }}
	plain, _ := base.At(points)
	view, _ := exponential.At(points)
	before, after := mat.NewDense(2, 2, nil), mat.NewDense(2, 2, nil)
	plain.CovarianceTo(before, plain)
	view.CovarianceTo(after, view)
	for i, a := range plain.Mean(0) {
		for j, b := range plain.Mean(0) {
			want := before.At(i, j) * math.Exp(a+b)
			if i == j {
				want += nugget * math.Exp(a+b)
			}
			if math.Abs(after.At(i, j)-want) > 1e-12 || (i == j && math.Abs(view.Variance()[i]-want) > 1e-12) {
				t.Errorf("the covariance at %d, %d is %v, and should be %v", i, j, after.At(i, j), want)
			}
		}
	}
}
