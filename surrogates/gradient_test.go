package surrogates_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/deepgp"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func TestMeanGradient(t *testing.T) {
	data := modeltest.Sample(15, 2, 1, func(x []float64) []float64 { return []float64{math.Sin(5 * x[0] * x[1]), x[0] - x[1]*x[1]} })
	posterior, err := deepgp.Model{Sweeps: 100, Draws: 4, Nugget: 1e-4}.Fit(t.Context(), data, surrogates.FitOptions{})
	if err != nil {
		t.Fatal(err)
	}
	points := modeltest.Points(300, 2, 2) // more than a block
	gradients, err := posterior.MeanGradient(t.Context(), points)
	if err != nil {
		t.Fatal(err)
	}
	for i, point := range points {
		for output, got := range gradients[i] {
			want := fd.Gradient(nil, func(x []float64) float64 {
				prediction, err := posterior.Predict(t.Context(), [][]float64{x})
				if err != nil {
					t.Fatal(err)
				}
				return prediction.Mean[0][output]
			}, point, &fd.Settings{Formula: fd.Central, Step: 1e-4})
			if !floats.EqualApprox(got, want, 1e-4) {
				t.Fatalf("point %d, output %d: got %g, want %g", i, output, got, want)
			}
		}
	}

	if _, err := posterior.MeanGradient(t.Context(), [][]float64{{0.5}}); err == nil {
		t.Error("a short point gave no error")
	}
	draws := posterior.Draws()
	draws[0].Process = struct{ surrogates.Process }{draws[0].Process}
	if posterior, err = surrogates.NewPosterior(data, draws, nil); err != nil {
		t.Fatal(err)
	}
	if _, err := posterior.MeanGradient(t.Context(), points); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("a draw without a gradient gave %v", err)
	}
}
