package linalg

// Dot returns xᵀy.
func Dot(x, y []float64) float64 {
	require(len(x) == len(y))
	var sum float64
	for i, value := range x {
		sum += value * y[i]
	}
	return sum
}

// Axpy adds alpha·x to y.
func Axpy(y []float64, alpha float64, x []float64) {
	require(len(x) == len(y))
	for i, value := range x {
		y[i] += alpha * value
	}
}

// AddProducts adds x[i]·y[i] to dst[i].
func AddProducts(dst, x, y []float64) {
	require(len(x) == len(dst) && len(y) == len(dst))
	for i, value := range x {
		dst[i] += value * y[i]
	}
}

// RowSumSquares sets dst[i] to the sum of the squares in row i of a.
func RowSumSquares(dst []float64, a Matrix) {
	require(len(dst) == a.Rows)
	for i := range dst {
		dst[i] = Dot(a.Row(i), a.Row(i))
	}
}

// ColumnSumSquares sets dst[j] to the sum of the squares in column j of a.
func ColumnSumSquares(dst []float64, a Matrix) {
	require(len(dst) == a.Cols)
	clear(dst)
	for i := range a.Rows {
		AddProducts(dst, a.Row(i), a.Row(i))
	}
}

// MulVec sets dst = A·x.
func MulVec(dst []float64, a Matrix, x []float64) {
	require(len(dst) == a.Rows && len(x) == a.Cols)
	for i := range dst {
		dst[i] = Dot(a.Row(i), x)
	}
}

// MulTransVec sets dst = Aᵀ·x.
func MulTransVec(dst []float64, a Matrix, x []float64) {
	require(len(dst) == a.Cols && len(x) == a.Rows)
	clear(dst)
	for i, value := range x {
		Axpy(dst, value, a.Row(i))
	}
}
