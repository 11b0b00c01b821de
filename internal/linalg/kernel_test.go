package linalg

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

var kernels = []Kernel{Gaussian, Matern32, Matern52}

func formula(k Kernel, q float64) float64 {
	r := math.Sqrt(q)
	return [...]float64{
		math.Exp(-q / 2),
		(1 + math.Sqrt(3)*r) * math.Exp(-math.Sqrt(3)*r),
		(1 + math.Sqrt(5)*r + 5*q/3) * math.Exp(-math.Sqrt(5)*r),
	}[k]
}

func TestKernelValues(t *testing.T) {
	property(t, 200, func(t *trial, m, n, _ int) {
		m = min(m, 9)
		for _, k := range kernels {
			scale := math.Exp(2 * t.rng.NormFloat64())
			values := func(squared *mat.Dense) *mat.Dense {
				var want mat.Dense
				want.Apply(func(_, _ int, value float64) float64 { return formula(k, scale*value) }, squared)
				return &want
			}
			points := t.matrix(m, 2)
			squared, dst := distancesOf(points, t.matrix(n, 2)), t.matrix(m, n)
			k.Matrix(dst, View(squared), scale)
			t.expect("Matrix", dst, values(squared))

			squared = distancesOf(points, points)
			upper := t.upper(squared)
			k.Upper(upper, upper, scale)
			t.expectUpper("Upper, in place", upper, values(squared))
		}
	})
}

func TestKernelSlopes(t *testing.T) {
	property(t, 200, func(t *trial, _, n, _ int) {
		const scale, step = 1.7, 1e-6
		squared, slopes := t.vector(n), t.vector(n)
		for i, value := range squared {
			squared[i] = 0.01 + value*value
		}
		for _, k := range kernels {
			k.Slopes(slopes, squared, scale)
			for i, at := range squared {
				want := (formula(k, scale*(at+step)) - formula(k, scale*(at-step))) / (2 * step)
				if !(math.Abs(slopes[i]-want) < 1e-8) {
					t.Fatalf("%s, kernel %d: the slope at %v is %v, want %v", active, k, at, slopes[i], want)
				}
			}
			t.results = append(t.results, View(column(slopes)))
		}
	})
}

func TestKernelExtremes(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		squared := []float64{0, 5e-324, 2e5, 1e300, math.Inf(1), math.NaN()}
		want := []float64{1, 1, 0, 0, 0, math.NaN()}
		for _, k := range kernels {
			got := make([]float64, len(squared))
			k.Values(got, squared, 1)
			for i := range got {
				if got[i] != want[i] && (!math.IsNaN(got[i]) || !math.IsNaN(want[i])) {
					t.Errorf("kernel %d at %v is %v, want %v", k, squared[i], got[i], want[i])
				}
			}
		}
	})
}

// exactDecay returns exp(−s) by squaring a Taylor series in 200 bits.
func exactDecay(s float64) *big.Float {
	const halvings = 24
	number := func(x float64) *big.Float { return big.NewFloat(x).SetPrec(200) }
	x, sum := number(math.Ldexp(-s, -halvings)), number(1)
	for n := 9.0; n > 0; n-- {
		sum.Mul(sum, x).Quo(sum, number(n)).Add(sum, number(1))
	}
	for range halvings {
		sum.Mul(sum, sum)
	}
	return sum
}

func TestExponentialIsWithinTwoUlps(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 4))
	arguments, exact := make([]float64, 5003), make([]*big.Float, 5003)
	for i := range arguments {
		arguments[i] = decayLimit * math.Pow(rng.Float64(), 3)
		exact[i] = exactDecay(arguments[i])
	}
	onEveryPath(t, func(t *testing.T) {
		got := make([]float64, len(arguments))
		Gaussian.Values(got, arguments, 2)
		worst := 0.0
		for i, value := range got {
			miss, _ := new(big.Float).Sub(exact[i], big.NewFloat(value)).Float64()
			worst = max(worst, math.Abs(miss)/(math.Nextafter(value, 2)-value))
		}
		if t.Logf("the worst error is %.2f ulps", worst); !(worst <= 2) {
			t.Fail()
		}
	})
}
