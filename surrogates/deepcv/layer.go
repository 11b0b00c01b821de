package deepcv

import (
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// A layer is the covariance of Q nodes. Each is a sum over Q independent processes, whose covariance
// is a normal density of variance lᵣ, convolved with a normal density of variance a_q. In d dimensions,
//
//	cov(f_q(x), f_p(x′)) = Σᵣ S_qr·S_pr·N(x − x′; 0, (a_q + a_p + lᵣ)·I).
//
// With S_qr = B_qr·(2π·(2a_q + lᵣ))^(d/4), the variance of a node is Σᵣ B_qr² whatever the widths.
// A layer holds log a, log l, and then B row by row. It is an [exact.Covariance] between rows that
// hold a node's number and then a point.
type layer []float64

// The priors are independent and normal. A width is a squared length in the unit cube.
const (
	logWidthMean, logWidthDeviation = -2.5, 1.5
	latentAmplitude, outerAmplitude = 0.7, 2 // the deviation of an element of B
)

// newLayer returns independent nodes of unit variance.
func newLayer(nodes int) layer {
	l := make(layer, nodes*(nodes+2))
	for q := range nodes {
		l[q], l[nodes+q], l[2*nodes+q*nodes+q] = logWidthMean-1, logWidthMean, 1
	}
	return l
}

func (l layer) nodes() int { return int(math.Sqrt(float64(len(l)+1))) - 1 }

func (l layer) logPrior(amplitude float64) (sum float64) {
	for i, value := range l {
		z := value / amplitude
		if i < 2*l.nodes() {
			z = (value - logWidthMean) / logWidthDeviation
		}
		sum -= z * z / 2
	}
	return sum
}

// blockTo sets dst to the covariance of nodes q and p, given the squared distances in so many dimensions.
func (l layer) blockTo(dst, squared, scratch linalg.Matrix, q, p, dimensions int) {
	nodes := l.nodes()
	a, b, loadings := math.Exp(l[q]), math.Exp(l[p]), l[2*nodes:]
	dst.Zero()
	for r := range nodes {
		own := math.Exp(l[nodes+r])
		width := a + b + own
		overlap := math.Pow((2*a+own)*(2*b+own)/(width*width), float64(dimensions)/4)
		linalg.Gaussian.Values(scratch.Data, squared.Data, 1/width)
		for i := range dst.Rows {
			linalg.Axpy(dst.Row(i), loadings[q*nodes+r]*loadings[p*nodes+r]*overlap, scratch.Row(i))
		}
	}
}

// MatrixTo implements [exact.Covariance].
func (l layer) MatrixTo(dst, a, b linalg.Matrix) {
	for _, rows := range stretches(a) {
		for _, columns := range stretches(b) {
			left, right := a.Slice(rows[0], rows[1], 1, a.Cols), b.Slice(columns[0], columns[1], 1, b.Cols)
			squared, scratch := array.Packed(left.Rows, right.Rows), array.Packed(left.Rows, right.Rows)
			linalg.SquaredDistances(squared, left, right)
			l.blockTo(dst.Slice(rows[0], rows[1], columns[0], columns[1]), squared, scratch, int(a.At(rows[0], 0)), int(b.At(columns[0], 0)), left.Cols)
		}
	}
}

// Variance implements [exact.Covariance].
func (l layer) Variance(point []float64) float64 {
	loadings := l[(2+int(point[0]))*l.nodes():][:l.nodes()]
	return linalg.Dot(loadings, loadings)
}

// stretches returns where each series of rows of one node starts and ends.
func stretches(points linalg.Matrix) (all [][2]int) {
	for i := range points.Rows {
		if i == 0 || points.At(i, 0) != points.At(i-1, 0) {
			all = append(all, [2]int{i, i})
		}
		all[len(all)-1][1]++
	}
	return all
}

// atNodes returns the rows that join each of some nodes to each point, points fastest.
func atNodes(points linalg.Matrix, first, count int) linalg.Matrix {
	rows := array.Packed(count*points.Rows, 1+points.Cols)
	for i := range rows.Rows {
		rows.Set(i, 0, float64(first+i/points.Rows))
		copy(rows.Row(i)[1:], points.Row(i%points.Rows))
	}
	return rows
}

// suits reports whether a stored layer has so many nodes, and values that a chain could reach.
func (l layer) suits(nodes int) bool {
	return len(l) == nodes*(nodes+2) && slices.Min(l) > -100 && slices.Max(l) < 100
}
