package kronecker

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/average"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// predictor is the best linear predictor of some targets from the runs, under the
// inputs' factor. At a node of the grid the axes' factors cancel, so the same
// weights serve every node (Konomi and Lin, equation 15).
type predictor struct {
	weights  linalg.Matrix // run × target; each column sums to 1
	variance []float64     // of its error, for a process of variance 1, without the nugget

	// unresolved is the share of the nugget in a target, if the nugget is no noise.
	unresolved float64
}

// process is kriging under a factor, with the term for the estimated trend that the
// paper lacks. It is a [surrogates.Process] with a mean of zero, for the criteria.
type process struct{ *exact.Process }

func (f *factor) process() process {
	zeros := f.Regress(array.Packed(f.size(), 1))
	return process{&exact.Process{Regression: zeros, Covariance: f, Runs: array.Transposed(f.points)}}
}

func (p process) At(points [][]float64) (surrogates.View, error) {
	matrix, err := exact.Matrix(points, p.Runs.Cols)
	if err != nil {
		return nil, err
	}
	return p.View(matrix), nil
}

// atPoints returns the predictor of the response at points, a column each.
func (f *factor) atPoints(points linalg.Matrix) predictor {
	view := f.process().View(array.Transposed(points))
	weights, _ := view.KrigingWeights()
	return predictor{weights: weights, variance: view.Variance(), unresolved: 1}
}

// ofAverage returns the predictor of the average over the points.
func (f *factor) ofAverage(ctx context.Context, points [][]float64) (predictor, error) {
	_, variance, err := average.Of(ctx, f.process(), 0, points)
	if err != nil {
		return predictor{}, err
	}
	share := 1 / float64(len(points))
	weights := make([]float64, f.size())
	const block = 256
	for chunk := range slices.Chunk(points, block) {
		each := f.atPoints(array.Columns(chunk)).weights
		for i := range weights {
			weights[i] += share * floats.Sum(each.Row(i))
		}
	}
	return predictor{weights: leading(weights, f.size()), variance: []float64{variance}}, nil
}

// ofEachRun returns the predictor of each run from the others (Dubrule 1983). With
// P = R⁻¹ less its part along the trend, run i has weights −Pₖᵢ/Pᵢᵢ and variance
// 1/Pᵢᵢ − nugget.
func (f *factor) ofEachRun() predictor {
	p := predictor{weights: linalg.New(f.size(), f.size()), variance: make([]float64, f.size()), unresolved: 1}
	f.PrecisionTo(p.weights)
	diagonal := make([]float64, f.size())
	for i := range diagonal {
		diagonal[i] = -p.weights.At(i, i)
		p.variance[i] = max(-1/diagonal[i]-f.Nugget(), 0)
		p.weights.Set(i, i, 0)
	}
	for i := range diagonal {
		floats.Div(p.weights.Row(i), diagonal)
	}
	return p
}
