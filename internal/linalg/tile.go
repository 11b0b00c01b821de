package linalg

import (
	"math"
	"math/bits"
)

const (
	// maxTileRows and panelWidth bound a tile on every path. Matrices are worked
	// through in panels of this many columns, which stay in the nearest cache.
	maxTileRows = 8
	panelWidth  = 24

	flushOffset = 0x1p-450
)

// tile is a block of results small enough to stay in registers while depth
// terms are summed into it. All the cubic work of the package is done by its
// four operations, whose plain Go forms are here. The operands are
//
//	A(r, k) = a[aAt + r·aRow + k·aStep],    B(k, j) = b[bAt + k·bStep + j],
//
// for r < rows and j < cols, which come from [tileRows] and [tileCols]. Steps
// may be negative.
type tile struct {
	a, b              []float64
	aAt, aRow, aStep  int
	bAt, bStep        int
	depth, rows, cols int
}

// tileRows returns the height of the next tile, a power of two.
func tileRows(remaining int) int {
	return min(active.lanes(), 1<<(bits.Len(uint(remaining))-1))
}

// tileCols returns the width of the next tile: up to three vectors, or six of
// NEON's. AVX2 cannot mix whole vectors with a partial one, and NEON has no masks.
func tileCols(remaining int) int {
	switch {
	case active != avx2 && active != neon:
		return min(remaining, panelWidth)
	case active == neon && remaining == 3:
		return 2
	case remaining < 4:
		return remaining
	default:
		return min(remaining&^3, panelWidth/2)
	}
}

// flush rounds x to a multiple of 2⁻⁵⁰³, which leaves values above 1e-119 as
// they are. Sums of products of such numbers are never denormal. The factor of
// a kernel matrix with a short length scale is otherwise full of denormals, and
// some processors are a hundred times slower on those.
func flush(x float64) float64 { return (x + flushOffset) - flushOffset }

// sums holds A·B for the plain Go operations.
type sums [maxTileRows][panelWidth]float64

// multiplyGo adds A·B to s. It takes two rows and four terms at a time, which
// fits the scalar registers and leaves no bounds checks in the innermost loop.
func (t *tile) multiplyGo(s *sums) {
	k := 0
	for ; k+4 <= t.depth; k += 4 {
		b0, b1, b2, b3 := t.rowOfB(k), t.rowOfB(k+1), t.rowOfB(k+2), t.rowOfB(k+3)
		for r := 0; r < t.rows; r += 2 {
			// A lone row is paired with itself, into a row of s that is not used.
			a, at, below := t.a, t.aAt+r*t.aRow+k*t.aStep, min(t.rows-1, 1)*t.aRow
			u0, u1, u2, u3 := a[at], a[at+t.aStep], a[at+2*t.aStep], a[at+3*t.aStep]
			at += below
			l0, l1, l2, l3 := a[at], a[at+t.aStep], a[at+2*t.aStep], a[at+3*t.aStep]
			upper, lower := s[r][:t.cols], s[r+1][:t.cols]
			for j := range upper {
				upper[j] = upper[j] + u0*b0[j] + u1*b1[j] + u2*b2[j] + u3*b3[j]
				lower[j] = lower[j] + l0*b0[j] + l1*b1[j] + l2*b2[j] + l3*b3[j]
			}
		}
	}
	for ; k < t.depth; k++ {
		for r := range t.rows {
			axpyGo(s[r][:t.cols], t.coefficient(r, k), t.rowOfB(k))
		}
	}
}

// productGo sets C = alpha·A·B + beta·C, and does not read C if beta is zero.
func (t *tile) productGo(c []float64, cStep int, alpha, beta float64) {
	var s sums
	t.multiplyGo(&s)
	for r := range t.rows {
		out := c[r*cStep:][:t.cols]
		if beta == 0 {
			clear(out)
		}
		for j, sum := range s[r][:t.cols] {
			out[j] = alpha*sum + beta*out[j]
		}
	}
}

// distanceGo sets C(r, j) = Σₖ (A(r, k) − B(k, j))².
func (t *tile) distanceGo(c []float64, cStep int) {
	for r := range t.rows {
		out := c[r*cStep:][:t.cols]
		clear(out)
		for k := range t.depth {
			coordinate := t.coefficient(r, k)
			for j, other := range t.rowOfB(k) {
				out[j] += (coordinate - other) * (coordinate - other)
			}
		}
	}
}

// solveGo continues the solution of A·X = B, for a lower triangular A. The
// first depth rows of B already hold X, and the next rows are solved in place.
func (t *tile) solveGo() {
	var known sums
	t.multiplyGo(&known)
	for r := range t.rows {
		row := t.rowOfB(t.depth + r)
		axpyGo(row, -1, known[r][:])
		for k := t.depth; k < t.depth+r; k++ {
			axpyGo(row, -t.coefficient(r, k), t.rowOfB(k))
		}
		divide(row, t.coefficient(r, t.depth+r))
	}
}

// factorGo continues a Cholesky factorisation, where A is Bᵀ and row depth of
// B starts on the diagonal. A bad pivot leaves zero or NaN on the diagonal.
func (t *tile) factorGo() {
	var known sums
	t.multiplyGo(&known)
	t.factorTriangle(&known)
}

// factorTriangle ends that, given A·B.
func (t *tile) factorTriangle(known *sums) {
	for r := range t.rows {
		row := t.rowOfB(t.depth + r)[r:]
		axpyGo(row, -1, known[r][r:])
		for k := t.depth; k < t.depth+r; k++ {
			axpyGo(row, -t.coefficient(r, k), t.rowOfB(k)[r:])
		}
		divide(row, math.Sqrt(row[0]))
	}
}

func (t *tile) coefficient(r, k int) float64 { return t.a[t.aAt+r*t.aRow+k*t.aStep] }

func (t *tile) rowOfB(k int) []float64 { return t.b[t.bAt+k*t.bStep:][:t.cols] }

func divide(row []float64, divisor float64) {
	inverse := 1 / divisor
	for j := range row {
		row[j] = flush(row[j] * inverse)
	}
}
