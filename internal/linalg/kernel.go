package linalg

import "math"

// Kernel is a correlation function k(q) of a scaled squared distance q = r²/ℓ²
// (Rasmussen and Williams 2006, section 4.2). Its methods take squared
// distances r² and a positive scale 1/ℓ². Their results may overwrite r².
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
	for i, value := range squared {
		dst[i], _ = k.at(scale * value)
	}
}

// Slopes sets dst[i] to the derivative of k(scale·r²) with respect to r², at
// r² = squared[i]. It is finite at zero for every kernel.
func (k Kernel) Slopes(dst, squared []float64, scale float64) {
	require(len(dst) == len(squared))
	for i, value := range squared {
		_, slope := k.at(scale * value)
		dst[i] = scale * slope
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

func (k Kernel) at(q float64) (value, slope float64) {
	switch k {
	case Gaussian:
		e := math.Exp(-q / 2)
		return e, -e / 2
	case Matern32:
		s := math.Sqrt(3 * q)
		e := math.Exp(-s)
		return (1 + s) * e, -1.5 * e
	default:
		s := math.Sqrt(5 * q)
		e := math.Exp(-s)
		return (1 + s + s*s/3) * e, -5.0 / 6 * (1 + s) * e
	}
}
