package modeltest

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/surrogates"
)

// reporter is what testing.T and rapid.T share.
type reporter interface {
	Helper()
	Errorf(format string, args ...any)
	Fatal(args ...any)
	Fatalf(format string, args ...any)
}

// Gradient checks that a process of so many outputs is a Differentiator whose
// gradient at the points agrees with finite differences of its views.
func Gradient(t reporter, process surrogates.Process, outputs int, points [][]float64) {
	t.Helper()
	const step, tolerance = 1e-4, 2e-3
	differentiator, ok := process.(surrogates.Differentiator)
	if !ok {
		t.Fatalf("%T has no gradient", process)
	}
	got, err := differentiator.GradientAt(points)
	if err != nil {
		t.Fatal(err)
	}
	want, err := differences(process, points, step)
	if err != nil {
		t.Fatal(err)
	}
	inputs := len(points[0])
	others := append(Points(4, inputs, 11), points[0])
	view, err := process.At(others)
	if err != nil {
		t.Fatal(err)
	}
	compare := func(what string, rounding float64, part func(surrogates.GradientView) []float64) {
		t.Helper()
		a, b := part(got), part(want)
		if !(floats.Distance(a, b, 2) <= tolerance*floats.Norm(b, 2)+rounding) {
			t.Errorf("%s of the gradient:\ngot  %.5g\nwant %.5g", what, a, b)
		}
	}
	for j := range outputs {
		compare("mean", 1e-10/step, func(v surrogates.GradientView) []float64 { return v.Mean(j) })
	}
	compare("covariances", 1e-14/(step*step), func(v surrogates.GradientView) (all []float64) {
		for i := range points {
			all = append(all, v.Covariance(i)...)
		}
		return all
	})
	compare("covariance with the response", 1e-14/step, func(v surrogates.GradientView) []float64 {
		dst := mat.NewDense(len(points)*inputs, len(others), nil)
		v.CovarianceTo(dst, view)
		return dst.RawMatrix().Data
	})
}

// Gradients fits the model to a response with a front and a constant one, and
// checks every draw with [Gradient], also outside the unit cube.
func Gradients(t *testing.T, model surrogates.Model) {
	t.Helper()
	data := Sample(20, 3, 1, func(x []float64) []float64 {
		return []float64{math.Tanh(7*(x[0]-x[1])) + 0.5*math.Sin(6*x[2]), 0.5, smooth(x)[0] * math.Cos(5*x[2])}
	})
	posterior, err := model.Fit(t.Context(), data, surrogates.FitOptions{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	for _, draw := range posterior.Draws() {
		Gradient(t, draw.Process, len(draw.Outputs), append(Points(5, 3, 2), []float64{-0.2, 0.4, 1.1}))
	}
}
