package linalg

import (
	"errors"
	"math"
)

// ErrNotPositiveDefinite reports a pivot that is zero, negative, infinite or NaN.
var ErrNotPositiveDefinite = errors.New("matrix is not positive definite")

// Cholesky overwrites the upper triangle of the symmetric matrix A with the U
// of A = UᵀU, in n³/3 operations. After an error the triangle holds nothing useful.
//
// It borders the factor with one panel of columns at a time,
//
//	U₁₂ = U₁₁⁻ᵀ·A₁₂,    U₂₂ᵀU₂₂ = A₂₂ − U₁₂ᵀU₁₂,
//
// so each element is summed in a register and stored once.
func Cholesky(a Matrix) error {
	require(a.Rows == a.Cols)
	check(a)
	if n := a.Rows; n > largeOrder {
		half := splitOf(n)
		first, border, rest := a.Slice(0, half, 0, half), a.Slice(0, half, half, n), a.Slice(half, n, half, n)
		if err := Cholesky(first); err != nil {
			return err
		}
		Forward(first, border)
		Gram(rest, -1, border, 1)
		return Cholesky(rest)
	}
	for left, right := 0, firstPanelWidth(a.Cols); left < a.Cols; left, right = right, min(right+panelWidth, a.Cols) {
		done, panel := a.Slice(0, left, 0, left), a.Slice(0, right, left, right)
		solvePanel(&done, &panel)
		if !factorPanel(&panel) {
			return ErrNotPositiveDefinite
		}
	}
	return nil
}

// firstPanelWidth puts the narrow panel first, where it is also short, and
// keeps the others on cache lines.
func firstPanelWidth(n int) int {
	return min(n, (n-1)%panelWidth/lineLength*lineLength+lineLength)
}

// factorPanel factorises the square at the foot of a panel whose higher rows
// are solved, and reports whether its pivots were positive.
func factorPanel(panel *Matrix) bool {
	t := tile{a: panel.Data, aRow: 1, aStep: panel.Stride, b: panel.Data, bStep: panel.Stride}
	top := panel.Rows - panel.Cols
	for i := 0; i < panel.Cols; i += t.rows {
		t.aAt, t.bAt, t.depth = i, i, top+i
		t.rows, t.cols = tileRows(panel.Cols-i), tileCols(panel.Cols-i)
		t.factor()
		for t.bAt += t.cols; t.bAt < panel.Cols; t.bAt += t.cols {
			t.cols = tileCols(panel.Cols - t.bAt)
			t.solve()
		}
	}
	for i := range panel.Cols {
		if !(panel.Data[(top+i)*panel.Stride+i] > 0) {
			return false
		}
	}
	return true
}

// LogDet returns log|A| from the factor of A.
func LogDet(u Matrix) float64 {
	require(u.Rows == u.Cols)
	return panelLogDet(&u)
}

// panelLogDet is twice the sum of the logarithms of the diagonal of the square
// at the foot of a panel. It multiplies for as long as the product stays in range.
func panelLogDet(panel *Matrix) float64 {
	sum, product := 0.0, 1.0
	top := panel.Rows - panel.Cols
	for i := range panel.Cols {
		product *= panel.Data[(top+i)*panel.Stride+i]
		if product < 1e-150 || product > 1e150 {
			sum, product = sum+math.Log(product), 1
		}
	}
	return 2 * (sum + math.Log(product))
}
