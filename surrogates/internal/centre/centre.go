// Package centre takes the mean over the runs out of a field.
package centre

import (
	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// Runs returns one or more runs less their mean at each node, in a matrix without
// gaps, and that mean. A node that never varies gives exact zeros.
func Runs(runs [][]float64) (centred linalg.Matrix, mean []float64) {
	mean = make([]float64, len(runs[0]))
	for i, run := range runs {
		for node, value := range run {
			mean[node] += (value - mean[node]) / float64(i+1)
		}
	}
	centred = linalg.FromSlice(len(runs), len(mean), make([]float64, len(runs)*len(mean)))
	for i, run := range runs {
		floats.SubTo(centred.Row(i), run, mean)
	}
	return centred, mean
}
