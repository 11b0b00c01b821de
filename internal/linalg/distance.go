package linalg

// Points are transposed in panels of up to blockDimensions coordinates.
const blockDimensions = 16

// SquaredDistances sets dst[i, j] to the squared Euclidean distance between row
// i of a and row j of b. It sums squared differences, so nearby points lose no
// digits and equal points give exactly zero.
func SquaredDistances(dst, a, b Matrix) {
	require(dst.Rows == a.Rows && dst.Cols == b.Rows && a.Cols == b.Cols)
	check(dst, a, b)
	if a.Cols == 0 || a.Rows == 0 {
		dst.Zero()
		return
	}
	var coordinates [blockDimensions * panelWidth]float64
	var more [maxTileRows * panelWidth]float64
	t := tile{a: a.Data, aRow: a.Stride, aStep: 1, b: coordinates[:], bStep: panelWidth}
	for from := 0; from < a.Cols; from += blockDimensions {
		t.depth = min(blockDimensions, a.Cols-from)
		for j := 0; j < b.Rows; j += t.cols {
			t.cols = tileCols(b.Rows - j)
			Transpose(Matrix{Rows: t.depth, Cols: t.cols, Stride: panelWidth, Data: t.b}, b.Slice(j, j+t.cols, from, from+t.depth))
			for i := 0; i < a.Rows; i += t.rows {
				t.rows, t.aAt = tileRows(a.Rows-i), i*a.Stride+from
				if from == 0 {
					t.distance(dst.Data[i*dst.Stride+j:], dst.Stride)
					continue
				}
				t.distance(more[:], panelWidth)
				for r := range t.rows {
					axpy(dst.Row(i + r)[j:j+t.cols], 1, more[r*panelWidth:])
				}
			}
		}
	}
}

// SquaredDistancesUpper sets the upper triangle of dst, diagonal included, to
// the squared distances between the rows of a.
func SquaredDistancesUpper(dst, a Matrix) {
	require(dst.Rows == a.Rows && dst.Cols == a.Rows)
	var buffer [panelWidth * panelWidth]float64
	for left := 0; left < a.Rows; left += panelWidth {
		right := min(left+panelWidth, a.Rows)
		points := a.Slice(left, right, 0, a.Cols)
		SquaredDistances(dst.Slice(0, left, left, right), a.Slice(0, left, 0, a.Cols), points)
		square := Matrix{Rows: points.Rows, Cols: points.Rows, Stride: panelWidth, Data: buffer[:]}
		SquaredDistances(square, points, points)
		copyUpper(dst.Slice(left, right, left, right), square)
	}
}

// ColumnDistances is [SquaredDistances] for points that are the columns of a
// and b, which saves transposing them.
func ColumnDistances(dst, a, b Matrix) {
	require(dst.Rows == a.Cols && dst.Cols == b.Cols && a.Rows == b.Rows)
	check(dst, a, b)
	if a.Rows == 0 {
		dst.Zero()
		return
	}
	t := tile{a: a.Data, aRow: 1, aStep: a.Stride, b: b.Data, bStep: b.Stride, depth: a.Rows}
	t.distances(&dst)
}

// distances fills dst with the distances from A to the points of B that start at bAt.
func (t *tile) distances(dst *Matrix) {
	first := t.bAt
	for i := 0; i < dst.Rows; i += t.rows {
		t.rows, t.aAt = tileRows(dst.Rows-i), i*t.aRow
		for j := 0; j < dst.Cols; j += t.cols {
			t.cols, t.bAt = tileCols(dst.Cols-j), first+j
			t.distance(dst.Data[i*dst.Stride+j:], dst.Stride)
		}
	}
}
