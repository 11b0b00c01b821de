// Package average integrates a process over points that stand for the input space.
package average

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// block is the number of points in a view, and so the side of a covariance matrix.
const block = 256

// Of returns the moments of a process's average over one or more points: the mean
// for each of its first outputs, and c averaged over all pairs of points. A GP
// costs points²·runs operations, and points·runs numbers of memory.
func Of(ctx context.Context, process surrogates.Process, outputs int, points [][]float64) (means []float64, variance float64, err error) {
	means = make([]float64, outputs)
	count := float64(len(points))
	buffer := linalg.New(block, block)
	var views []surrogates.View
	for chunk := range slices.Chunk(points, block) {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		view, err := process.At(chunk)
		if err != nil {
			return nil, 0, err
		}
		for j := range means {
			means[j] += floats.Sum(view.Mean(j)) / count
		}
		for _, earlier := range views {
			variance += 2 * total(buffer, view, earlier)
		}
		variance += total(buffer, view, view)
		views = append(views, view)
	}
	return means, max(variance, 0) / (count * count), nil
}

func total(buffer linalg.Matrix, a, b surrogates.View) (sum float64) {
	covariance := buffer.Slice(0, len(a.Variance()), 0, len(b.Variance()))
	a.CovarianceTo(covariance.Dense(), b)
	for i := range covariance.Rows {
		sum += floats.Sum(covariance.Row(i))
	}
	return sum
}
