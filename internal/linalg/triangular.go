package linalg

// ForwardVec overwrites b with U⁻ᵀb, whose squared norm is bᵀA⁻¹b.
func ForwardVec(u Matrix, b []float64) {
	require(u.Rows == u.Cols && len(b) == u.Rows)
	for i := range b {
		row := u.Row(i)
		b[i] /= row[i]
		Axpy(b[i+1:], -b[i], row[i+1:])
	}
}

// BackwardVec overwrites b with U⁻¹b.
func BackwardVec(u Matrix, b []float64) {
	require(u.Rows == u.Cols && len(b) == u.Rows)
	for i := len(b) - 1; i >= 0; i-- {
		row := u.Row(i)
		b[i] = (b[i] - Dot(row[i+1:], b[i+1:])) / row[i]
	}
}

// SolveVec overwrites b with A⁻¹b, given the factor of A.
func SolveVec(u Matrix, b []float64) {
	ForwardVec(u, b)
	BackwardVec(u, b)
}

// Forward overwrites B with U⁻ᵀB. Each column of B is a right-hand side.
func Forward(u, b Matrix) {
	require(u.Rows == u.Cols && b.Rows == u.Rows)
	for i := range b.Rows {
		for k := range i {
			Axpy(b.Row(i), -u.At(k, i), b.Row(k))
		}
		scale(b.Slice(i, i+1, 0, b.Cols), 1/u.At(i, i))
	}
}

// Backward overwrites B with U⁻¹B. Each column of B is a right-hand side.
func Backward(u, b Matrix) {
	require(u.Rows == u.Cols && b.Rows == u.Rows)
	for i := b.Rows - 1; i >= 0; i-- {
		for k := i + 1; k < b.Rows; k++ {
			Axpy(b.Row(i), -u.At(i, k), b.Row(k))
		}
		scale(b.Slice(i, i+1, 0, b.Cols), 1/u.At(i, i))
	}
}

// Solve overwrites B with A⁻¹B, given the factor of A.
func Solve(u, b Matrix) {
	Forward(u, b)
	Backward(u, b)
}

// Inverse sets both triangles of dst to A⁻¹, given the factor of A.
func Inverse(dst, u Matrix) {
	require(dst.Rows == dst.Cols)
	dst.Zero()
	AddDiagonal(dst, 1)
	Solve(u, dst)
	Mirror(dst)
}

// MulFactorVec sets dst = Uᵀz, which has covariance A if z is standard normal.
func MulFactorVec(dst []float64, u Matrix, z []float64) {
	require(u.Rows == u.Cols && len(z) == u.Rows && len(dst) == u.Rows)
	clear(dst)
	for i, value := range z {
		Axpy(dst[i:], value, u.Row(i)[i:])
	}
}
