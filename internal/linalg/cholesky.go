package linalg

import (
	"errors"
	"math"
)

// ErrNotPositiveDefinite reports a pivot that is zero, negative, infinite or NaN.
var ErrNotPositiveDefinite = errors.New("matrix is not positive definite")

// Cholesky overwrites the upper triangle of the symmetric matrix A with the U
// of A = UᵀU, in n³/3 operations. After an error the triangle holds nothing useful.
func Cholesky(a Matrix) error {
	require(a.Rows == a.Cols)
	for i := range a.Rows {
		row := a.Row(i)[i:]
		for k := range i {
			Axpy(row, -a.At(k, i), a.Row(k)[i:])
		}
		if !(row[0] > 0 && row[0] <= math.MaxFloat64) {
			return ErrNotPositiveDefinite
		}
		root := math.Sqrt(row[0])
		for j := range row {
			row[j] /= root
		}
	}
	return nil
}

// LogDet returns log|A| from the factor of A.
func LogDet(u Matrix) float64 {
	require(u.Rows == u.Cols)
	var sum float64
	for i := range u.Rows {
		sum += math.Log(u.At(i, i))
	}
	return 2 * sum
}
