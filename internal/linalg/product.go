package linalg

// Mul sets C = alpha·A·B + beta·C. With beta = 0, C is not read.
func Mul(c Matrix, alpha float64, a, b Matrix, beta float64) {
	require(c.Rows == a.Rows && c.Cols == b.Cols && a.Cols == b.Rows)
	scale(c, beta)
	for i := range c.Rows {
		for k := range b.Rows {
			Axpy(c.Row(i), alpha*a.At(i, k), b.Row(k))
		}
	}
}

// MulTransA sets C = alpha·Aᵀ·B + beta·C. With beta = 0, C is not read.
func MulTransA(c Matrix, alpha float64, a, b Matrix, beta float64) {
	require(c.Rows == a.Cols && c.Cols == b.Cols && a.Rows == b.Rows)
	scale(c, beta)
	for i := range c.Rows {
		for k := range b.Rows {
			Axpy(c.Row(i), alpha*a.At(k, i), b.Row(k))
		}
	}
}

// MulTransB sets C = alpha·A·Bᵀ + beta·C. With beta = 0, C is not read. It has
// to transpose B piece by piece, so prefer the other two forms.
func MulTransB(c Matrix, alpha float64, a, b Matrix, beta float64) {
	require(c.Rows == a.Rows && c.Cols == b.Rows && a.Cols == b.Cols)
	scale(c, beta)
	for i := range c.Rows {
		for j := range c.Cols {
			c.Row(i)[j] += alpha * Dot(a.Row(i), b.Row(j))
		}
	}
}

// Gram sets the upper triangle of C = alpha·Aᵀ·A + beta·C, in half the time of
// [MulTransA]. With beta = 0, C is not read.
func Gram(c Matrix, alpha float64, a Matrix, beta float64) {
	require(c.Rows == a.Cols && c.Cols == a.Cols)
	for i := range c.Rows {
		scale(c.Slice(i, i+1, i, c.Cols), beta)
		for k := range a.Rows {
			Axpy(c.Row(i)[i:], alpha*a.At(k, i), a.Row(k)[i:])
		}
	}
}

func scale(c Matrix, beta float64) {
	if beta == 0 {
		c.Zero()
		return
	}
	for i := range c.Rows {
		for j := range c.Row(i) {
			c.Row(i)[j] *= beta
		}
	}
}
