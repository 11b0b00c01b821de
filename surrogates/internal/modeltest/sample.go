package modeltest

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates/internal/joint"
)

// Samples is how many are drawn for a check of their moments.
const Samples = 10_000

// CheckCovariance fails unless two series of samples have a covariance within five standard
// errors of the one wanted, and the first has its mean likewise.
func CheckCovariance(t *testing.T, what string, a, b []float64, meanA, meanB, want float64) {
	t.Helper()
	products := make([]float64, len(a))
	for i := range a {
		products[i] = (a[i] - meanA) * (b[i] - meanB)
	}
	for k, values := range [][]float64{a, products} {
		got, deviation := stat.MeanStdDev(values, nil)
		if wanted := []float64{meanA, want}[k]; !(math.Abs(got-wanted) <= 5*deviation/math.Sqrt(float64(len(a)))+1e-12) {
			t.Errorf("%s: moment %d of the samples is %.4g, and should be %.4g", what, k+1, got, wanted)
		}
	}
}

// samples compares them with the law of total covariance between points, and with PredictJoint between outputs.
func (s suite) samples(t *testing.T) {
	points := [][]float64{{0.02, 0.97}, {0.05, 0.92}, {0.6, 0.3}}
	plain := func(_ int, mean, _, deviation float64) float64 { return mean + deviation }
	values, err := joint.Sample(t.Context(), s.Posterior.Draws(), points, Samples, rand.New(rand.NewPCG(1, 1)), plain)
	if err != nil {
		t.Fatal(err)
	}
	whole, err := s.Posterior.PredictJoint(t.Context(), points)
	if err != nil {
		t.Fatal(err)
	}
	at := func(output, point int) []float64 {
		return mat.Col(nil, point, mat.NewDense(Samples, len(points), values[output]))
	}
	between := array.Rows(s.Posterior.Outputs(), len(points)) // the first point and each
	for _, draw := range s.Posterior.Draws() {
		view, _ := draw.Process.At(points) // as it did for the samples
		covariance := mat.NewDense(len(points), len(points), nil)
		view.CovarianceTo(covariance, view)
		for j, output := range draw.Outputs {
			for i, mean := range view.Mean(j) {
				spread := (view.Mean(j)[0] - whole.Mean[0][output]) * (mean - whole.Mean[i][output])
				between[output][i] += draw.Weights[j] * (draw.Scales[j]*covariance.At(0, i) + spread)
			}
		}
	}
	for i := range points {
		for output, mean := range whole.Mean[i] {
			CheckCovariance(t, "two points", at(output, i), at(output, 0), mean, whole.Mean[0][output], between[output][i])
			CheckCovariance(t, "two outputs", at(output, i), at(1, i), mean, whole.Mean[i][1], whole.Covariance[i].At(output, 1))
		}
	}
}
