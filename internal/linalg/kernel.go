package linalg

import "math"

// decayLimit is the s from which exp(−s), below 2e-150, is taken as zero, so
// that no product of two correlations is denormal.
const decayLimit = 345

// Kernel is a correlation function k(q) of a scaled squared distance q = r²/ℓ²
// (Rasmussen and Williams 2006, section 4.2). Its methods take squared
// distances r² and a positive scale 1/ℓ². Their results may overwrite r².
// The exponential is good to two units in the last place, k(0) is exactly 1,
// k(∞) is 0, and NaN stays NaN.
type Kernel int

// The kernels.
const (
	Gaussian Kernel = iota // exp(−q/2)
	Matern32               // (1 + s)·exp(−s), with s = √(3q)
	Matern52               // (1 + s + s²/3)·exp(−s), with s = √(5q)
)

// Values sets dst[i] = k(scale·squared[i]).
func (k Kernel) Values(dst, squared []float64, scale float64) {
	require(len(dst) == len(squared))
	switch {
	case len(dst) == 0:
	case k == Gaussian:
		decay(dst, squared, scale/2, 1)
	case k == Matern32:
		rootDecay(dst, squared, 3*scale, 1, 1, 0)
	default:
		rootDecay(dst, squared, 5*scale, 1, 1, 1.0/3)
	}
}

// Slopes sets dst[i] to the derivative of k(scale·r²) with respect to r², at
// r² = squared[i]. It is finite at zero for every kernel.
func (k Kernel) Slopes(dst, squared []float64, scale float64) {
	require(len(dst) == len(squared))
	switch {
	case len(dst) == 0:
	case k == Gaussian:
		decay(dst, squared, scale/2, -scale/2)
	case k == Matern32:
		rootDecay(dst, squared, 3*scale, -1.5*scale, 0, 0)
	default:
		rootDecay(dst, squared, 5*scale, -5.0/6*scale, -5.0/6*scale, 0)
	}
}

// Matrix applies [Kernel.Values] to every element.
func (k Kernel) Matrix(dst, squared Matrix, scale float64) {
	require(dst.Rows == squared.Rows && dst.Cols == squared.Cols)
	for i := range dst.Rows {
		k.Values(dst.Row(i), squared.Row(i), scale)
	}
}

// Upper applies [Kernel.Values] to the upper triangle, diagonal included.
func (k Kernel) Upper(dst, squared Matrix, scale float64) {
	require(dst.Rows == dst.Cols && squared.Rows == dst.Rows && squared.Cols == dst.Cols)
	for i := range dst.Rows {
		k.Values(dst.Row(i)[i:], squared.Row(i)[i:], scale)
	}
}

// decayGo sets dst to p0·exp(−s), with s = rate·squared.
func decayGo(dst, squared []float64, rate, p0 float64) {
	for i, value := range squared {
		if s := rate * value; s >= decayLimit {
			dst[i] = 0
		} else {
			dst[i] = p0 * math.Exp(-s)
		}
	}
}

// rootDecayGo sets dst to (p0 + p1·s + p2·s²)·exp(−s), with s = √(rate·squared).
func rootDecayGo(dst, squared []float64, rate, p0, p1, p2 float64) {
	for i, value := range squared {
		if s := math.Sqrt(rate * value); s >= decayLimit {
			dst[i] = 0
		} else {
			dst[i] = (p0 + s*(p1+s*p2)) * math.Exp(-s)
		}
	}
}
