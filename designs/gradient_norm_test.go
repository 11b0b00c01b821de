package designs

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// foldedVariance is the variance of |g| for a scalar Gaussian g.
func foldedVariance(mean, variance float64) float64 {
	z := math.Abs(mean) / math.Sqrt(variance)
	excess := math.Sqrt(2/math.Pi)*math.Exp(-z*z/2) - z*math.Erfc(z/math.Sqrt2) // E|g| − |mean|, in deviations
	return variance * (1 - excess*(2*z+excess))
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

func dropOf(n gradientNorm, shift []float64, plugin bool) float64 {
	drops := []float64{0}
	n.addDrops(drops, 1, linalg.FromSlice(1, len(shift), shift), plugin)
	return drops[0]
}

func TestNormVarianceInClosedForm(t *testing.T) {
	for _, scale := range []float64{1e-30, 1, 1e30} {
		// At the largest means, EQ − (E√Q)² has no correct digit.
		for _, mean := range []float64{0, 0.3, 1, -4, 1e3, 1e9} {
			got := newGradientNorm(1, []float64{mean * scale}, []float64{scale * scale}).variance
			if want := foldedVariance(mean*scale, scale*scale); !near(got, want, 2e-4) {
				t.Errorf("mean %g, scale %g: got %g, want %g", mean, scale, got, want)
			}
		}
	}
	for _, components := range []int{2, 3, 10, 50} {
		k := float64(components)
		chiMean := math.Sqrt2 * math.Gamma((k+1)/2) / math.Gamma(k/2)
		got := newGradientNorm(1, make([]float64, components), slices.Repeat([]float64{1}, components)).variance
		if want := k - chiMean*chiMean; !near(got, want, 2e-4) {
			t.Errorf("χ with %d degrees of freedom: got %g, want %g", components, got, want)
		}
	}
}

// A run that fixes the gradient leaves no variance, however slowly the series converges.
func TestRunThatFixesTheGradient(t *testing.T) {
	for _, eta := range []int{1, 2} {
		for _, mean := range []float64{0, 1, 5, 1e6} {
			n := newGradientNorm(eta, []float64{mean}, []float64{4})
			for _, plugin := range []bool{false, true} {
				if got := dropOf(n, []float64{2}, plugin); !near(got, n.variance, 0.01) {
					t.Errorf("eta %d, mean %g, plugin %t: %g of %g is removed", eta, mean, plugin, got, n.variance)
				}
			}
		}
	}
}

// The naive drop solves the eigenvalue problem again, and integrates over the result.
func TestDropsMatchConditioning(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		components, eta := rapid.IntRange(1, 6).Draw(t, "components"), rapid.IntRange(1, 2).Draw(t, "eta")
		random := newRandom(rapid.Uint64().Draw(t, "seed"))
		steepness, share := math.Pow(10, 4*random.Float64()-2), 0.05+0.85*random.Float64()
		mean, variances, shift := make([]float64, components), make([]float64, components), make([]float64, components)
		for i := range mean {
			mean[i], variances[i] = steepness*random.NormFloat64(), math.Exp(2*random.NormFloat64())
			shift[i] = random.NormFloat64() * math.Sqrt(variances[i])
		}
		floats.Scale(math.Sqrt(share/explained(shift, variances)), shift)

		covariance := mat.NewSymDense(components, nil)
		for i, variance := range variances {
			covariance.SetSym(i, i, variance)
		}
		covariance.SymRankOne(covariance, -1, mat.NewVecDense(components, shift))
		left, axes, err := principalAxes(covariance)
		if err != nil {
			t.Fatal(err)
		}
		after := func(z float64) float64 {
			rotated := make([]float64, components)
			linalg.MulTransVec(rotated, axes, floats.AddScaledTo(make([]float64, components), mean, z, shift))
			return newGradientNorm(eta, rotated, left).variance
		}
		expected := quad.Fixed(func(z float64) float64 { return after(math.Sqrt2*z) / math.SqrtPi }, math.Inf(-1), math.Inf(1), 80, quad.Hermite{}, 0)

		n := newGradientNorm(eta, mean, variances)
		for plugin, want := range map[bool]float64{true: n.variance - after(0), false: n.variance - expected} {
			if got := dropOf(n, shift, plugin); !(math.Abs(got-want) <= 2e-3*math.Abs(want)+2e-4*n.variance) {
				t.Errorf("plugin %t: the drop from %g is %g, not %g", plugin, n.variance, got, want)
			}
		}
	})
}
