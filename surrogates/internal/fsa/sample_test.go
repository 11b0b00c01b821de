package fsa

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

// Views are held to dense formulas elsewhere.
func TestWeightsAndSamplesAgreeWithTheView(t *testing.T) {
	data := modeltest.Sample(60, 2, 1, func(x []float64) []float64 { return []float64{math.Sin(9 * x[0] * x[1])} })
	points, values := array.Transposed(array.Columns(data.Inputs)), array.Transposed(array.Columns(data.Outputs))
	prior := Prior{Covariance: exact.Stationary(linalg.Matern32), Nugget: 1e-3, Trend: exact.Constant}
	g, err := Condition(t.Context(), prior, NewLayout(points, 6, 16), points, values)
	if err != nil {
		t.Fatal(err)
	}
	view := g.View(linalg.FromSlice(4, 2, []float64{0, 0, 0.05, -0.1, 1.2, 1, 0.5, 0.5}))
	var means mat.Dense
	means.Mul(values.Dense().T(), view.KrigingWeights().Dense())
	if !mat.EqualApprox(&means, mat.NewDense(1, 4, view.Mean(0)), 1e-9) {
		t.Errorf("the weights give %v, and the means are %v", means.RawRowView(0), view.Mean(0))
	}
	draw, err := view.Sampler(0)
	if err != nil {
		t.Fatal(err)
	}
	samples, covariance := draw(modeltest.Samples, rand.New(rand.NewPCG(1, 1))).Dense(), mat.NewDense(4, 4, nil)
	view.CovarianceTo(covariance, view)
	for i := range 16 {
		modeltest.CheckCovariance(t, "two points", mat.Col(nil, i/4, samples), mat.Col(nil, i%4, samples), 0, 0, covariance.At(i/4, i%4))
	}
}
