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

// tileCols returns the width of the next tile: up to three vectors. Only
// AVX-512 can mix whole vectors with a partial one.
func tileCols(remaining int) int {
	switch {
	case active == avx512:
		return min(remaining, panelWidth)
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

// productGo sets C = alpha·A·B + beta·C, and does not read C if beta is zero.
func (t *tile) productGo(c []float64, cStep int, alpha, beta float64) {
	for r := 0; r < t.rows; r += 2 {
		for j := 0; j < t.cols; j += 4 {
			height, width := min(2, t.rows-r), min(4, t.cols-j)
			var sums [2][4]float64
			t.sumProducts(&sums, r, j, height, width)
			for i := range height {
				out := c[(r+i)*cStep+j:][:width]
				if beta == 0 {
					clear(out)
				}
				for l := range out {
					out[l] = alpha*sums[i][l] + beta*out[l]
				}
			}
		}
	}
}

// sumProducts computes a part of A·B that fits scalar registers.
func (t *tile) sumProducts(sums *[2][4]float64, r, j, height, width int) {
	a, b := t.a, t.b
	aAt, bAt, below := t.aAt+r*t.aRow, t.bAt+j, (height-1)*t.aRow
	if width < 4 {
		for range t.depth {
			for l, value := range b[bAt : bAt+width] {
				sums[0][l] += a[aAt] * value
				sums[1][l] += a[aAt+below] * value
			}
			aAt, bAt = aAt+t.aStep, bAt+t.bStep
		}
		return
	}
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for range t.depth {
		row, upper, lower := b[bAt:bAt+4:bAt+4], a[aAt], a[aAt+below]
		s0, s1, s2, s3 = s0+upper*row[0], s1+upper*row[1], s2+upper*row[2], s3+upper*row[3]
		s4, s5, s6, s7 = s4+lower*row[0], s5+lower*row[1], s6+lower*row[2], s7+lower*row[3]
		aAt, bAt = aAt+t.aStep, bAt+t.bStep
	}
	*sums = [2][4]float64{{s0, s1, s2, s3}, {s4, s5, s6, s7}}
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
	var known [maxTileRows * panelWidth]float64
	t.productGo(known[:], panelWidth, 1, 0)
	for r := range t.rows {
		row := t.rowOfB(t.depth + r)
		axpyGo(row, -1, known[r*panelWidth:])
		for k := t.depth; k < t.depth+r; k++ {
			axpyGo(row, -t.coefficient(r, k), t.rowOfB(k))
		}
		divide(row, t.coefficient(r, t.depth+r))
	}
}

// factorGo continues a Cholesky factorisation, where A is Bᵀ and row depth of
// B starts on the diagonal. A bad pivot leaves zero or NaN on the diagonal.
func (t *tile) factorGo() {
	var known [maxTileRows * panelWidth]float64
	t.productGo(known[:], panelWidth, 1, 0)
	for r := range t.rows {
		row := t.rowOfB(t.depth + r)[r:]
		axpyGo(row, -1, known[r*panelWidth+r:])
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
