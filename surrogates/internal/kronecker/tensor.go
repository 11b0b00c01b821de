package kronecker

import (
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// A tensor is a slice of values in row-major order. A Kronecker product acts on it
// one index at a time: (A ⊗ B)·y is A applied along the first index and B along the
// second (Van Loan 2000). The routines here work on the leading index, where rows
// are contiguous, and then move it to the back, which brings up the next.

// leading views a tensor as a matrix with a row for each value of its first index.
func leading(tensor []float64, size int) linalg.Matrix {
	return linalg.FromSlice(size, len(tensor)/size, tensor)
}

// rotateTo moves the first indices, which together take size values, to the back.
func rotateTo(dst, tensor []float64, size int) {
	linalg.Transpose(leading(dst, len(tensor)/size), leading(tensor, size))
}

// whitenExcept returns the tensor, which has an index for each factor, whitened
// along all indices but one, and with that one leading. It costs the tensor's
// length times the sum of the other factors' sizes.
func whitenExcept(tensor []float64, factors []*factor, except int) linalg.Matrix {
	size := 1
	for _, f := range factors[:except+1] {
		size *= f.size()
	}
	current, spare := make([]float64, len(tensor)), make([]float64, len(tensor))
	rotateTo(current, tensor, size)
	for i := 1; i < len(factors); i++ {
		f := factors[(except+i)%len(factors)]
		f.Whiten(leading(current, f.size()), spare)
		rotateTo(spare, current, f.size())
		current, spare = spare, current
	}
	return leading(current, factors[except].size())
}

// contract replaces the first index i by a last index k, summing with weights[i, k].
func contract(tensor []float64, weights linalg.Matrix) []float64 {
	rest := len(tensor) / weights.Rows
	result := array.Packed(rest, weights.Cols)
	linalg.MulTransA(result, 1, leading(tensor, weights.Rows), weights, 0)
	return result.Data
}

// compress returns narrower matrices Wₐ with the same products Wₐ·W_bᵀ, which are
// all that a likelihood needs: the blocks of the Cholesky factor of those products.
// A factor's parameters then move at a cost that does not depend on the size of the
// other factors. It returns its argument if that is narrow already.
func compress(wide []linalg.Matrix) []linalg.Matrix {
	size := wide[0].Rows
	rank := len(wide) * size
	if wide[0].Cols <= 2*rank {
		return wide
	}
	stacked := linalg.New(wide[0].Cols, rank)
	for a, w := range wide {
		linalg.Transpose(stacked.Slice(0, stacked.Rows, a*size, (a+1)*size), w)
	}
	products := linalg.New(rank, rank)
	linalg.Gram(products, 1, stacked, 0)
	for i := range rank {
		// The products are often singular. This is about their rounding error.
		products.Set(i, i, products.At(i, i)*(1+1e-13)+1e-100)
	}
	if linalg.Cholesky(products) != nil {
		return wide
	}
	narrow := make([]linalg.Matrix, len(wide))
	for a := range narrow {
		narrow[a] = array.Packed(size, rank)
		linalg.Transpose(narrow[a], products.Slice(0, rank, a*size, (a+1)*size))
	}
	return narrow
}
