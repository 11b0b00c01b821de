package fsa

import "github.com/codriver-sim/codriver/internal/linalg"

// Stationary is the [Covariance] that applies a kernel to the distance between
// points, which have been divided by their length scales.
type Stationary linalg.Kernel

// MatrixTo implements [Covariance].
func (s Stationary) MatrixTo(dst, a, b linalg.Matrix) {
	linalg.SquaredDistances(dst, a, b)
	linalg.Kernel(s).Matrix(dst, dst, 1)
}

// Variance implements [Covariance].
func (Stationary) Variance([]float64) float64 { return 1 }
