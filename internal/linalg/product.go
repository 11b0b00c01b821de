package linalg

// A product is summed in passes of blockDepth terms, over blockRows rows, so
// that a panel of B stays in the first cache and a block of A in the second.
const (
	blockDepth = 160
	blockRows  = 256
)

// Mul sets C = alpha·A·B + beta·C. With beta = 0, C is not read.
func Mul(c Matrix, alpha float64, a, b Matrix, beta float64) {
	require(c.Rows == a.Rows && c.Cols == b.Cols && a.Cols == b.Rows)
	check(c, a, b)
	multiply(c, alpha, tile{a: a.Data, aRow: a.Stride, aStep: 1, b: b.Data, bStep: b.Stride}, b.Rows, beta)
}

// MulTransA sets C = alpha·Aᵀ·B + beta·C. With beta = 0, C is not read.
func MulTransA(c Matrix, alpha float64, a, b Matrix, beta float64) {
	require(c.Rows == a.Cols && c.Cols == b.Cols && a.Rows == b.Rows)
	check(c, a, b)
	multiply(c, alpha, tile{a: a.Data, aRow: 1, aStep: a.Stride, b: b.Data, bStep: b.Stride}, b.Rows, beta)
}

// MulTransB sets C = alpha·A·Bᵀ + beta·C. With beta = 0, C is not read. It has
// to transpose B piece by piece, so prefer the other two forms.
func MulTransB(c Matrix, alpha float64, a, b Matrix, beta float64) {
	require(c.Rows == a.Rows && c.Cols == b.Rows && a.Cols == b.Cols)
	const depth = 64
	var buffer [depth * panelWidth]float64
	for from := 0; from == 0 || from < a.Cols; from += depth {
		to := min(from+depth, a.Cols)
		for left := 0; left < c.Cols; left += panelWidth {
			right := min(left+panelWidth, c.Cols)
			panel := Matrix{Rows: to - from, Cols: right - left, Stride: panelWidth, Data: buffer[:]}
			Transpose(panel, b.Slice(left, right, from, to))
			Mul(c.Slice(0, c.Rows, left, right), alpha, a.Slice(0, a.Rows, from, to), panel, beta)
		}
		beta = 1
	}
}

// Gram sets the upper triangle of C = alpha·Aᵀ·A + beta·C, in half the time of
// [MulTransA]. With beta = 0, C is not read.
func Gram(c Matrix, alpha float64, a Matrix, beta float64) {
	require(c.Rows == a.Cols && c.Cols == a.Cols)
	var buffer [panelWidth * panelWidth]float64
	for left := 0; left < c.Cols; left += panelWidth {
		right := min(left+panelWidth, c.Cols)
		panel := a.Slice(0, a.Rows, left, right)
		MulTransA(c.Slice(0, left, left, right), alpha, a.Slice(0, a.Rows, 0, left), panel, beta)

		corner := c.Slice(left, right, left, right)
		square := Matrix{Rows: corner.Rows, Cols: corner.Cols, Stride: panelWidth, Data: buffer[:]}
		copyUpper(square, corner)
		MulTransA(square, alpha, panel, panel, beta)
		copyUpper(corner, square)
	}
}

// multiply sets C = alpha·A·B + beta·C, where t holds A and B.
func multiply(c Matrix, alpha float64, t tile, terms int, beta float64) {
	if terms == 0 {
		scale(c, beta)
		return
	}
	passes := (terms + blockDepth - 1) / blockDepth
	for from := 0; from < terms; from += t.depth {
		t.depth = (terms - from) / passes
		for top := 0; top < c.Rows; top += blockRows {
			bottom := min(top+blockRows, c.Rows)
			for j := 0; j < c.Cols; j += t.cols {
				t.cols, t.bAt = tileCols(c.Cols-j), from*t.bStep+j
				for i := top; i < bottom; i += t.rows {
					t.rows, t.aAt = tileRows(bottom-i), i*t.aRow+from*t.aStep
					t.product(c.Data[i*c.Stride+j:], c.Stride, alpha, beta)
				}
			}
		}
		beta = 1
		passes--
	}
}

func scale(c Matrix, beta float64) {
	if beta == 0 {
		c.Zero()
		return
	}
	for i := range c.Rows {
		row := c.Row(i)
		for j := range row {
			row[j] *= beta
		}
	}
}

func copyUpper(dst, src Matrix) {
	for i := range src.Rows {
		copy(dst.Row(i)[i:], src.Row(i)[i:])
	}
}
