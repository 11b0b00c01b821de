package analysis

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// roundingError is a difference that means nothing, in multiples of an output's unit.
const roundingError = 1e-13

// moments holds the mean and variance of each node's values so far (Welford 1962).
type moments struct {
	count          float64
	mean, variance []float64
}

func newMoments(nodes int) *moments {
	return &moments{mean: make([]float64, nodes), variance: make([]float64, nodes)}
}

func (m *moments) add(values []float64) {
	m.count++
	share := 1 / m.count
	for node, value := range values {
		gap := value - m.mean[node]
		m.mean[node] += share * gap
		m.variance[node] = (1 - share) * (m.variance[node] + share*gap*gap)
	}
}

func average(values []float64) float64 { return stat.Mean(values, nil) }

// roots returns the roots of squares, in the user's units.
func (o *output) roots(squares []float64) []float64 {
	roots := make([]float64, len(squares))
	for i, square := range squares {
		roots[i] = o.unit * math.Sqrt(square)
	}
	return roots
}

// goldenFraction is a sequence that spreads evenly over [0, 1), and keeps in step
// with no grid.
func goldenFraction(i int) float64 {
	_, fraction := math.Modf(float64(i) * math.Phi)
	return fraction
}
