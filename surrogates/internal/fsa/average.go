package fsa

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// averageBatch is the number of points whose covariances are held at once.
const averageBatch = 256

// WithinBlocks returns k averaged over all pairs of the points, with 0 for a pair
// from two blocks. It costs up to points² covariances, and is apart from
// [GP.Average] because many sets of points can share one value.
func (g *GP) WithinBlocks(ctx context.Context, points linalg.Matrix) (float64, error) {
	total := 0.0
	_, groups := g.layout.groups(points)
	for _, rows := range groups {
		members := array.PickRows(points, rows)
		for from := 0; from < len(rows); from += averageBatch {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			total += floats.Sum(g.sums(rowRange(members, from, min(from+averageBatch, len(rows))), members))
		}
	}
	return total / float64(points.Rows) / float64(points.Rows), nil
}

// Average returns the mean of each output's average over the points, and c averaged
// over all pairs of them, given their [GP.WithinBlocks]. The g, s and t of a [View]
// are linear in k, so covariances are summed first and solved for once a block.
func (g *GP) Average(points linalg.Matrix, withinBlocks float64) (means []float64, variance float64) {
	regressors := make([]float64, g.regressors()) // Σg
	products := make([]float64, g.regressors()+g.outputs)
	explained := 0.0
	labels, groups := g.layout.groups(points)
	for i, label := range labels {
		members := array.PickRows(points, groups[i])
		lowRank := g.sums(g.layout.Knots, members)
		linalg.ForwardVec(g.knotFactor, lowRank)
		floats.Add(regressors[:g.knots()], lowRank)
		explained += linalg.Dot(lowRank, lowRank)
		if index, ok := g.blockOf[label]; ok {
			b := &g.blocks[index]
			local := g.sums(b.points, members)
			factor, release := b.factor.open()
			linalg.ForwardVec(factor, local)
			release()
			linalg.Mul(column(local), -1, columnRange(b.whitened, 0, g.knots()), column(lowRank), 1)
			linalg.MulTransA(column(products), 1, b.whitened, column(local), 1)
			explained += linalg.Dot(local, local)
		}
	}
	basis := linalg.New(g.terms, points.Rows)
	g.prior.Trend.BasisTo(basis, points)
	for term := range g.terms {
		regressors[g.knots()+term] = floats.Sum(basis.Row(term))
	}

	count := float64(points.Rows)
	means = products[g.regressors():]
	linalg.MulTransA(column(means), 1/count, g.coefficients, column(regressors), 1/count)
	floats.Sub(regressors, products[:g.regressors()])
	linalg.ForwardVec(g.factor, regressors)
	return means, max(withinBlocks-explained/(count*count), 0) + linalg.Dot(regressors, regressors)/(count*count)
}

// sums returns the sum of the covariances of each row of a with all rows of b.
func (g *GP) sums(a, b linalg.Matrix) []float64 {
	sums := make([]float64, a.Rows)
	buffer, release := array.Borrow(a.Rows, min(averageBatch, b.Rows))
	defer release()
	for from := 0; from < b.Rows; from += averageBatch {
		batch := rowRange(b, from, min(from+averageBatch, b.Rows))
		covariances := columnRange(buffer, 0, batch.Rows)
		g.covarianceTo(covariances, a, batch)
		for i := range sums {
			sums[i] += floats.Sum(covariances.Row(i))
		}
	}
	return sums
}

func column(values []float64) linalg.Matrix { return linalg.FromSlice(len(values), 1, values) }
