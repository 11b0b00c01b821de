package designs

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
)

// symmetricBlock is a multiple of the width that the core works in, and small
// enough for a square of covariances to stay in the nearest cache.
const symmetricBlock = 48

// positionsOf returns where each candidate is among the points of the rule, or
// nil unless they are most of those points, in order, and the weights are equal.
// That is the case for a table.
func (r reference) positionsOf(candidates [][]float64) []int {
	if r.weights != nil || 2*len(candidates) <= len(r.points) {
		return nil
	}
	positions := make([]int, 0, len(candidates))
	for at, point := range r.points {
		if next := len(positions); next < len(candidates) && slices.Equal(point, candidates[next]) {
			positions = append(positions, at)
		}
	}
	if len(positions) < len(candidates) {
		return nil
	}
	return positions
}

// symmetricDrops is [varianceDrops] of power 1, for candidates at the given
// positions among all the reference points. Each point is viewed once and each
// covariance serves both of its points, which halves the cost.
func symmetricDrops(ctx context.Context, t term, points [][]float64, positions []int) (scaled, error) {
	blocks := slices.Collect(slices.Chunk(points, symmetricBlock))
	views := make([]surrogates.View, len(blocks))
	err := parallel.For(ctx, len(blocks), func(i int) (err error) {
		views[i], err = t.process.At(blocks[i])
		return err
	})
	if err != nil {
		return scaled{}, err
	}

	// Row i of shares has Σc² over the squares of block i from the diagonal on.
	shares := linalg.New(len(blocks), len(points))
	err = parallel.For(ctx, len(blocks), func(i int) error {
		buffer, release := array.Borrow(symmetricBlock, symmetricBlock)
		defer release()
		own := shares.Row(i)[i*symmetricBlock:]
		for j := i; j < len(blocks); j++ {
			covariance := buffer.Slice(0, len(blocks[i]), 0, len(blocks[j]))
			views[i].CovarianceTo(covariance.Dense(), views[j])
			linalg.ColumnSumSquares(shares.Row(i)[j*symmetricBlock:][:covariance.Cols], covariance)
			for k := 0; j > i && k < covariance.Rows; k++ {
				own[k] += linalg.Dot(covariance.Row(k), covariance.Row(k))
			}
		}
		return nil
	})
	sums, largest := shares.Row(0), 0.0
	for i, view := range views {
		if i > 0 {
			floats.Add(sums, shares.Row(i))
		}
		largest = max(largest, slices.Max(view.Variance()))
	}
	if err != nil || largest == 0 {
		return zeroScores(len(positions)), err
	}

	drops := make([]float64, len(positions))
	for i, at := range positions {
		variance := views[at/symmetricBlock].Variance()[at%symmetricBlock]
		drops[i] = sums[at] / (t.runVariance(variance) * largest * float64(len(points)))
	}
	return scaled{values: drops, logFactor: math.Log(largest)}, nil
}
