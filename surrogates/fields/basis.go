package fields

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/centre"
)

const (
	// fewNodes is the largest grid on which each node is a component.
	fewNodes = 16

	// folds is the number of parts that the runs are cut into to cross-validate.
	folds = 10
)

// basis writes one output as
//
//	y(x) = mean + Σₖ scoreₖ(x)·loadingₖ + truncation error.
type basis struct {
	mean     []float64
	loadings linalg.Matrix // a row per component
	scores   linalg.Matrix // a row per run; each column has variance 1, or is 0

	// truncation is the mean square, at each node, of what a run loses in a basis
	// that was made without it. optimism is that loss for each run, less what it
	// loses in this basis. Both are empty if nothing is truncated.
	truncation []float64
	optimism   linalg.Matrix
	missed     linalg.Matrix // the losses themselves, a row per run

	scalar bool
	// frame is nil unless all of the above are on an aligned axis.
	frame *frame
}

// newBasis returns the basis of one output, and its layout. Given that layout to
// restore, it returns the very same basis. The keys are those of the runs.
func newBasis(ctx context.Context, output Output, keys []uint32, earlier layout, restore bool) (*basis, layout, error) {
	aligned, err := earlier.Alignment.apply(output)
	if err != nil {
		return nil, layout{}, err
	}
	b, now, err := linearBasis(ctx, aligned, keys, earlier, restore)
	now.Alignment, now.Tried = earlier.Alignment, earlier.Tried
	if err == nil && now.Alignment != nil {
		b.withMoves(now.Alignment)
		b.frame = newFrame(now.Alignment, b.loadings, output.Values, aligned.Values)
	}
	return b, now, err
}

// linearBasis is newBasis without an alignment.
func linearBasis(ctx context.Context, output Output, keys []uint32, earlier layout, restore bool) (*basis, layout, error) {
	if len(output.Axes) == 0 {
		b := &basis{mean: []float64{0}, loadings: linalg.FromSlice(1, 1, []float64{1}), scores: array.Packed(len(output.Values), 1), scalar: true}
		for i, run := range output.Values {
			b.scores.Set(i, 0, run[0])
		}
		return b, layout{}, nil
	}
	centred, mean := centre.Runs(output.Values)
	b := &basis{mean: mean}
	if len(mean) <= fewNodes {
		b.project(centred, varyingNodes(centred))
		return b, layout{}, nil
	}
	now := earlier
	directions, err := earlier.directions(output.Values, keys)
	if !restore {
		now, directions, err = earlier.next(centred, keys, directions)
	}
	if err == nil {
		directions, err = now.arrange(directions)
	}
	if err != nil {
		return nil, layout{}, err
	}
	b.project(centred, directions)
	return b, now, b.crossValidate(ctx, output.Values, directions.Rows)
}

// varyingNodes returns a unit vector for each node that varies.
func varyingNodes(centred linalg.Matrix) linalg.Matrix {
	squares := make([]float64, centred.Cols)
	linalg.ColumnSumSquares(squares, centred)
	directions, count := linalg.New(centred.Cols, centred.Cols), 0
	for node, square := range squares {
		if square > 0 {
			directions.Set(count, node, 1)
			count++
		}
	}
	return directions.Slice(0, count, 0, centred.Cols)
}

// project sets the scores and loadings for orthonormal directions. Without any,
// the output is constant, and gets one component that is zero.
func (b *basis) project(centred, directions linalg.Matrix) {
	if directions.Rows == 0 {
		b.scores, b.loadings = array.Packed(centred.Rows, 1), array.Packed(1, centred.Cols)
		return
	}
	b.scores, b.loadings = array.Packed(centred.Rows, directions.Rows), directions.Clone()
	linalg.MulTransB(b.scores, 1, centred, directions, 0)
	spreads := make([]float64, directions.Rows)
	linalg.ColumnSumSquares(spreads, b.scores)
	for k := range spreads {
		spreads[k] = math.Sqrt(spreads[k] / float64(centred.Rows))
		floats.Scale(spreads[k], b.loadings.Row(k))
		if spreads[k] == 0 { // by underflow
			spreads[k] = 1
		}
	}
	for i := range centred.Rows {
		floats.Div(b.scores.Row(i), spreads)
	}
}

// crossValidate measures the truncation error on runs that the basis has not seen.
// On its own runs a basis looks far better than it is: with as many components as
// runs it would seem to lose nothing.
func (b *basis) crossValidate(ctx context.Context, runs [][]float64, count int) error {
	if len(runs) < 2 {
		return nil
	}
	b.optimism, b.truncation = array.Packed(len(runs), len(b.mean)), make([]float64, len(b.mean))
	for fold := range min(folds, len(runs)) {
		if err := ctx.Err(); err != nil {
			return err
		}
		var seen [][]float64
		for i, run := range runs {
			if i%folds != fold {
				seen = append(seen, run)
			}
		}
		centred, mean := centre.Runs(seen)
		directions, err := principalDirections(centred, count)
		if err != nil {
			return err
		}
		for i := fold; i < len(runs); i += folds {
			missed := floats.SubTo(b.optimism.Row(i), runs[i], mean)
			for k := range directions.Rows {
				linalg.Axpy(missed, -linalg.Dot(missed, directions.Row(k)), directions.Row(k))
			}
		}
	}
	b.missed = b.optimism.Clone()
	linalg.ColumnSumSquares(b.truncation, b.missed)
	floats.Scale(1/float64(len(runs)), b.truncation)
	linalg.Mul(b.optimism, 1, b.scores, b.loadings, 1)
	for i, run := range runs {
		floats.Add(b.optimism.Row(i), b.mean)
		floats.Sub(b.optimism.Row(i), run)
	}
	return nil
}

// linear returns the basis itself, or one that approximates it if it is aligned.
func (b *basis) linear() *basis {
	if b.frame == nil {
		return b
	}
	return b.frame.linearised(b)
}

// weight returns the mean square of a component's loading over the grid.
func (b *basis) weight(k int) float64 {
	return linalg.Dot(b.loadings.Row(k), b.loadings.Row(k)) / float64(len(b.mean))
}

// expand returns the moments on the grid, given those of independent scores, which
// start at column first, and the share of the truncation error to add.
func (b *basis) expand(scores surrogates.Prediction, first int, truncated float64) surrogates.Prediction {
	points := len(scores.Mean)
	mean, variance := array.Packed(points, len(b.mean)), array.Packed(points, len(b.mean))
	means, variances := array.Packed(points, b.loadings.Rows), array.Packed(points, b.loadings.Rows)
	for i := range points {
		copy(means.Row(i), scores.Mean[i][first:])
		copy(variances.Row(i), scores.Variance[i][first:])
		copy(mean.Row(i), b.mean)
		if b.truncation != nil {
			floats.ScaleTo(variance.Row(i), truncated, b.truncation)
		}
	}
	squares := b.loadings.Clone()
	floats.Mul(squares.Data, squares.Data)
	linalg.Mul(mean, 1, means, b.loadings, 1)
	linalg.Mul(variance, 1, variances, squares, 1)
	return surrogates.Prediction{Mean: array.RowsOf(mean), Variance: array.RowsOf(variance)}
}
