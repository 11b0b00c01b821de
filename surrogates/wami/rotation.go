package wami

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// angleCount returns the number of planes that so many axes span.
func angleCount(axes int) int { return axes * (axes - 1) / 2 }

// rotate turns the rows by one angle in the plane of each pair of them. Products
// of such Givens rotations reach every rotation, and near zero angles they are
// well conditioned, so each search measures its angles from where it starts.
func rotate(rows [][]float64, angles []float64) {
	for i := range rows {
		for j := range i {
			turn(rows[i], rows[j], angles[angleCount(i)+j])
		}
	}
}

// angleGradientTo takes the rows after rotate and the derivatives of a function
// with respect to them, and sets dst to those with respect to the angles. It
// undoes the rotations on both, last first, in rows³ operations.
func angleGradientTo(dst []float64, rows, ofRows [][]float64, angles []float64) {
	for i := len(rows) - 1; i > 0; i-- {
		for j := i - 1; j >= 0; j-- {
			index := angleCount(i) + j
			dst[index] = floats.Dot(ofRows[i], rows[j]) - floats.Dot(ofRows[j], rows[i])
			turn(rows[i], rows[j], -angles[index])
			turn(ofRows[i], ofRows[j], -angles[index])
		}
	}
}

func turn(first, second []float64, angle float64) {
	sin, cos := math.Sincos(angle)
	for k := range first {
		first[k], second[k] = cos*first[k]+sin*second[k], cos*second[k]-sin*first[k]
	}
}
