package linalg

// ForwardVec overwrites b with U⁻ᵀb, whose squared norm is bᵀA⁻¹b.
func ForwardVec(u Matrix, b []float64) {
	require(u.Rows == u.Cols && len(b) == u.Rows)
	check(u)
	substitutePanel(&u, b)
}

// BackwardVec overwrites b with U⁻¹b.
func BackwardVec(u Matrix, b []float64) {
	require(u.Rows == u.Cols && len(b) == u.Rows)
	backSubstitutePanel(&u, b)
}

// SolveVec overwrites b with A⁻¹b, given the factor of A.
func SolveVec(u Matrix, b []float64) {
	ForwardVec(u, b)
	BackwardVec(u, b)
}

// largeOrder is where a column of a matrix spans more pages than the processor keeps track of.
// A larger one is halved, which leaves most of the work to a product, and that goes block by block.
var largeOrder = 600

// splitOf keeps the second half on cache lines.
func splitOf(n int) int { return (n/2 + lineLength - 1) / lineLength * lineLength }

// Forward overwrites B with U⁻ᵀB. Each column of B is a right-hand side, and
// costs n² operations.
func Forward(u, b Matrix) {
	require(u.Rows == u.Cols && b.Rows == u.Rows)
	check(u, b)
	if n := u.Rows; n > largeOrder {
		half := splitOf(n)
		solved, rest := b.Slice(0, half, 0, b.Cols), b.Slice(half, n, 0, b.Cols)
		Forward(u.Slice(0, half, 0, half), solved)
		MulTransA(rest, -1, u.Slice(0, half, half, n), solved, 1)
		Forward(u.Slice(half, n, half, n), rest)
		return
	}
	for left := 0; left < b.Cols; left += panelWidth {
		panel := b.Slice(0, b.Rows, left, min(left+panelWidth, b.Cols))
		solvePanel(&u, &panel)
	}
}

// Backward overwrites B with U⁻¹B. Each column of B is a right-hand side, and
// costs n² operations.
func Backward(u, b Matrix) {
	require(u.Rows == u.Cols && b.Rows == u.Rows)
	check(u, b)
	// U is lower triangular when read from its last element to its first.
	t := tile{a: u.Data, aRow: -u.Stride, aStep: -1, b: b.Data, bStep: -b.Stride}
	last := u.Rows - 1
	for j := 0; j < b.Cols; j += t.cols {
		t.cols, t.bAt = tileCols(b.Cols-j), last*b.Stride+j
		for t.depth = 0; t.depth < u.Rows; t.depth += t.rows {
			t.rows, t.aAt = tileRows(u.Rows-t.depth), (last-t.depth)*u.Stride+last
			t.solve()
		}
	}
}

// Solve overwrites B with A⁻¹B, given the factor of A.
func Solve(u, b Matrix) {
	Forward(u, b)
	Backward(u, b)
}

// Inverse sets both triangles of dst to A⁻¹, given the factor of A, in 2n³/3
// operations. Columns of the inverse, from the diagonal down, depend only on
// the trailing part of the factor.
func Inverse(dst, u Matrix) {
	n := u.Rows
	require(u.Cols == n && dst.Rows == n && dst.Cols == n)
	dst.Zero()
	AddDiagonal(dst, 1)
	for left := 0; left < n; left += panelWidth {
		Solve(u.Slice(left, n, left, n), dst.Slice(left, n, left, min(left+panelWidth, n)))
	}
	for i := range n {
		for j, value := range dst.Row(i)[:i] {
			dst.Data[j*dst.Stride+i] = value
		}
	}
}

// MulFactorVec sets dst = Uᵀz, which has covariance A if z is standard normal.
func MulFactorVec(dst []float64, u Matrix, z []float64) {
	require(u.Rows == u.Cols && len(z) == u.Rows && len(dst) == u.Rows)
	clear(dst)
	for i, value := range z {
		axpy(dst[i:], value, u.Row(i)[i:])
	}
}

// The functions below take u as a panel of a factor: some of its columns, from
// the first row down to the diagonal. A whole factor is a panel too.

// solvePanel continues [Forward] through the unknowns that match the columns of u.
func solvePanel(u, b *Matrix) {
	t := tile{a: u.Data, aRow: 1, aStep: u.Stride, b: b.Data, bStep: b.Stride}
	for ; t.aAt < u.Cols; t.aAt += t.rows {
		t.rows, t.depth = tileRows(u.Cols-t.aAt), u.Rows-u.Cols+t.aAt
		for t.bAt = 0; t.bAt < b.Cols; t.bAt += t.cols {
			t.cols = tileCols(b.Cols - t.bAt)
			t.solve()
		}
	}
}

// substitutePanel is [solvePanel] for one right-hand side.
func substitutePanel(u *Matrix, b []float64) {
	lanes := active.lanes()
	for j := 0; j < u.Cols; j += lanes {
		substitute(b, u.Data[j:], u.Stride, u.Rows-u.Cols+j, min(lanes, u.Cols-j))
	}
}

// backSubstitutePanel continues [BackwardVec] through the unknowns that match
// the columns of u, and takes their terms out of the earlier equations.
func backSubstitutePanel(u *Matrix, b []float64) {
	top := u.Rows - u.Cols
	unknowns := b[top:u.Rows]
	for j := u.Cols - 1; j >= 0; j-- {
		row := u.Row(top + j)
		unknowns[j] = flush((unknowns[j] - Dot(row[j+1:], unknowns[j+1:])) / row[j])
	}
	for i := range top {
		b[i] -= dot(u.Row(i), unknowns)
	}
}

// substituteGo solves Uᵀz = b in place for the count unknowns, at most a
// vector's worth, that follow the known ones, a multiple of four. U(k, j) is
// u[k·uStep + j − known].
func substituteGo(z, u []float64, uStep, known, count int) {
	unknowns := z[known : known+count]
	for k, value := range z[:known] {
		axpyGo(unknowns, -value, u[k*uStep:])
	}
	for j := range unknowns {
		row := u[(known+j)*uStep:][:count]
		unknowns[j] = flush(unknowns[j] / row[j])
		axpyGo(unknowns[j+1:], -unknowns[j], row[j+1:])
	}
}
