package fields

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
)

// A block has at most blockPoints points and, unless a single point has more,
// blockValues values over all outputs. That bounds memory.
const (
	blockPoints = 128
	blockValues = 1 << 19
)

// Predict returns the moments of the simulator's mean response, without its
// noise, for each output, with a row per point and a column per node. Every value
// is finite. Draws combine by the law of total variance. Beyond the result, memory
// does not grow with the points.
//
// The transform, which may be nil, is given the index of the output and applied
// to each draw, as in [surrogates.Posterior.PredictTransformed].
func (p *Posterior) Predict(ctx context.Context, points [][]float64, transform surrogates.Transform) ([]surrogates.Prediction, error) {
	return p.inBlocks(ctx, points, p.grid, func(draw Draw, block [][]float64) ([]surrogates.Prediction, error) {
		if m, ok := draw.Process.(mixture); ok {
			return m.predictTransformed(ctx, block, draw.byPosition(transform))
		}
		return draw.transformed(transform)(draw.Process.Predict(ctx, block))
	})
}

// PredictOn is [Posterior.Predict] on another grid, which has coordinates for each
// of [Data.Axes], in the user's units and in any order. An axis with none keeps its
// own, and one of scattered nodes has them as [Axis.Values] does.
// It fails with [ErrGridOnly] if the grid differs from that of the data and
// the model is no [Interpolator].
func (p *Posterior) PredictOn(ctx context.Context, points, grid [][]float64, transform surrogates.Transform) ([]surrogates.Prediction, error) {
	if len(grid) != len(p.grid) {
		return nil, fmt.Errorf("the grid has %d axes, not %d", len(grid), len(p.grid))
	}
	grid = slices.Clone(grid)
	for axis, values := range grid {
		if len(values) == 0 {
			grid[axis] = p.grid[axis]
		} else if !finite(values) || len(values)%p.widths[axis] != 0 {
			return nil, fmt.Errorf("a coordinate on axis %d is missing or not finite", axis)
		}
	}
	if slices.EqualFunc(grid, p.grid, slices.Equal) {
		return p.Predict(ctx, points, transform)
	}
	return p.inBlocks(ctx, points, grid, func(draw Draw, block [][]float64) ([]surrogates.Prediction, error) {
		interpolator, ok := draw.Process.(Interpolator)
		if !ok {
			return nil, ErrGridOnly
		}
		return draw.transformed(transform)(interpolator.PredictOn(ctx, block, grid))
	})
}

// LeaveOneOut predicts each whole run from the others, a row each, with the
// hyperparameters held at what all the runs gave. The transform may be nil. It
// fails with a single run, and with [errors.ErrUnsupported] if a draw is not a
// [CrossValidator].
func (p *Posterior) LeaveOneOut(ctx context.Context, transform surrogates.Transform) ([]surrogates.Prediction, error) {
	if p.runs < 2 {
		return nil, errors.New("leave-one-out needs at least two runs")
	}
	result := newPredictions(p.runs, p.nodes(p.grid))
	err := p.mixTo(ctx, result, func(draw Draw) ([]surrogates.Prediction, error) {
		switch process := draw.Process.(type) {
		case mixture:
			return process.leaveOneOutTransformed(ctx, draw.byPosition(transform))
		case CrossValidator:
			return draw.transformed(transform)(process.LeaveOneOut(ctx))
		}
		return nil, fmt.Errorf("leave-one-out: %w", errors.ErrUnsupported)
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

func (p *Posterior) inBlocks(ctx context.Context, points, grid [][]float64, predict func(Draw, [][]float64) ([]surrogates.Prediction, error)) ([]surrogates.Prediction, error) {
	if err := array.Check(points, p.inputs); err != nil {
		return nil, fmt.Errorf("points: %w", err)
	}
	nodes := p.nodes(grid)
	result := newPredictions(len(points), nodes)
	err := parallel.Blocks(ctx, len(points), blockSize(nodes), func(from, to int) error {
		block := make([]surrogates.Prediction, len(result))
		for output, whole := range result {
			block[output] = surrogates.Prediction{Mean: whole.Mean[from:to], Variance: whole.Variance[from:to]}
		}
		return p.mixTo(ctx, block, func(draw Draw) ([]surrogates.Prediction, error) { return predict(draw, points[from:to]) })
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

func blockSize(nodes []int) int {
	total := 0
	for _, count := range nodes {
		total += count
	}
	return min(max(blockValues/total, 1), blockPoints)
}

// mixTo fills dst, which is zero, with the moments of the mixture of the draws. It
// updates both in place (West 1979), since E[m²] − mean² cancels when draws agree.
func (p *Posterior) mixTo(ctx context.Context, dst []surrogates.Prediction, moments func(Draw) ([]surrogates.Prediction, error)) error {
	weights := make([]float64, len(dst))
	for _, draw := range p.draws {
		if err := ctx.Err(); err != nil {
			return err
		}
		parts, err := moments(draw)
		if err != nil {
			return err
		}
		for j, output := range draw.Outputs {
			weights[output] += draw.Weight
			share := draw.Weight / weights[output]
			for i, means := range dst[output].Mean {
				variances, partMeans, partVariances := dst[output].Variance[i], parts[j].Mean[i], parts[j].Variance[i]
				for node := range means {
					gap := partMeans[node] - means[node]
					means[node] += share * gap
					variances[node] = (1-share)*variances[node] + share*(partVariances[node]+(1-share)*gap*gap)
				}
			}
		}
	}
	for _, prediction := range dst {
		for i := range prediction.Mean {
			if !finite(prediction.Mean[i]) || !finite(prediction.Variance[i]) {
				return errors.New("a prediction is not finite")
			}
		}
	}
	return nil
}

// byPosition returns the transform for positions among the draw's outputs.
func (d Draw) byPosition(transform surrogates.Transform) surrogates.Transform {
	if transform == nil {
		return nil
	}
	return func(j int, mean, variance float64) (float64, float64) { return transform(d.Outputs[j], mean, variance) }
}

// transformed returns a function that applies the transform to the draw's results.
func (d Draw) transformed(transform surrogates.Transform) func([]surrogates.Prediction, error) ([]surrogates.Prediction, error) {
	return func(parts []surrogates.Prediction, err error) ([]surrogates.Prediction, error) {
		for j, part := range parts {
			apply(transform, d.Outputs[j], part)
		}
		return parts, err
	}
}

// apply transforms the moments of one output in place.
func apply(transform surrogates.Transform, output int, moments surrogates.Prediction) {
	if transform == nil {
		return
	}
	for i, means := range moments.Mean {
		for node, variance := range moments.Variance[i] {
			means[node], moments.Variance[i][node] = transform(output, means[node], variance)
		}
	}
}

func newPredictions(points int, nodes []int) []surrogates.Prediction {
	predictions := make([]surrogates.Prediction, len(nodes))
	for output, count := range nodes {
		predictions[output].Mean, predictions[output].Variance = array.Rows(points, count), array.Rows(points, count)
	}
	return predictions
}

func cloneRows(rows [][]float64) [][]float64 {
	clones := array.Rows(len(rows), len(rows[0]))
	for i, row := range rows {
		copy(clones[i], row)
	}
	return clones
}
