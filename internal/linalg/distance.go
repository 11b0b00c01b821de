package linalg

// SquaredDistances sets dst[i, j] to the squared Euclidean distance between row
// i of a and row j of b. It sums squared differences, so nearby points lose no
// digits and equal points give exactly zero.
func SquaredDistances(dst, a, b Matrix) {
	require(dst.Rows == a.Rows && dst.Cols == b.Rows && a.Cols == b.Cols)
	for i := range a.Rows {
		for j := range b.Rows {
			var sum float64
			for k, value := range a.Row(i) {
				difference := value - b.At(j, k)
				sum += difference * difference
			}
			dst.Set(i, j, sum)
		}
	}
}

// SquaredDistancesUpper sets the upper triangle of dst, diagonal included, to
// the squared distances between the rows of a.
func SquaredDistancesUpper(dst, a Matrix) {
	require(dst.Rows == a.Rows && dst.Cols == a.Rows)
	for i := range a.Rows {
		SquaredDistances(dst.Slice(i, i+1, i, a.Rows), a.Slice(i, i+1, 0, a.Cols), a.Slice(i, a.Rows, 0, a.Cols))
	}
}
