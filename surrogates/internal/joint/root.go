package joint

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// MostValues is the largest order of a covariance matrix that is sampled from.
const MostValues = 4096

// Root returns an R with RᵀR = covariance, by Cholesky's method with complete pivoting (Higham
// 2002, section 10.3). The matrix may be singular, or indefinite by rounding, as a posterior
// covariance is near the runs. Its diagonal is kept exactly. R has a row for each unit of rank,
// and at least one.
func Root(covariance linalg.Matrix) linalg.Matrix {
	const negligible = 1e-10 // of the largest variance
	size := covariance.Rows
	left := make([]float64, size)
	for i := range left {
		left[i] = max(covariance.At(i, i), 0)
	}
	root, floor := linalg.New(size, size), negligible*slices.Max(left)
	rank, column := 0, make([]float64, size)
	for ; rank < size && slices.Max(left) > floor; rank++ {
		pivot, row := floats.MaxIdx(left), root.Row(rank)
		for k := range rank {
			column[k] = root.At(k, pivot)
		}
		if rank > 0 {
			linalg.MulTransVec(row, root.Slice(0, rank, 0, size), column[:rank])
		}
		deviation := math.Sqrt(left[pivot])
		for i, total := range covariance.Row(pivot) {
			most := math.Sqrt(left[i])
			row[i] = min(max((total-row[i])/deviation, -most), most)
			left[i] = max(left[i]-row[i]*row[i], 0)
		}
		row[pivot], left[pivot] = deviation, 0
	}
	if rank < size {
		for i, variance := range left {
			root.Set(rank, i, math.Sqrt(variance))
		}
		rank++
	}
	return root.Slice(0, rank, 0, size)
}

// Correlated returns count rows from N(0, RᵀR).
func Correlated(root linalg.Matrix, count int, random *rand.Rand) linalg.Matrix {
	normals, rows := array.Packed(count, root.Rows), array.Packed(count, root.Cols)
	for i := range normals.Data {
		normals.Data[i] = random.NormFloat64()
	}
	linalg.Mul(rows, 1, normals, root, 0)
	return rows
}

// Mix returns an array of deviates for each column of the root, with the covariance RᵀR between
// them. The arrays are sums of independent ones, which draw makes.
func Mix(root linalg.Matrix, draw func() []float64) [][]float64 {
	var mixed [][]float64
	for k := range root.Rows {
		deviates := draw()
		if mixed == nil {
			mixed = array.Rows(root.Cols, len(deviates))
		}
		for j, factor := range root.Row(k) {
			linalg.Axpy(mixed[j], factor, deviates)
		}
	}
	return mixed
}

// Share deals count samples out at random, in proportion to the weights. It returns the samples
// that each weight gets.
func Share(count int, weights []float64, random *rand.Rand) [][]int {
	sums, shares := floats.CumSum(make([]float64, len(weights)), weights), make([][]int, len(weights))
	for sample := range count {
		at, _ := slices.BinarySearch(sums, (1-random.Float64())*sums[len(sums)-1])
		shares[at] = append(shares[at], sample)
	}
	return shares
}
