package fsa

import (
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// KrigingWeights returns, for each of the view's points, a column of the weights that its mean
// gives the data. Those of a block are U⁻¹(G·A⁻¹t + s), where s is 0 but for the point's own.
func (v *View) KrigingWeights() linalg.Matrix {
	g, count := v.gp, len(v.variance)
	shared, weights := v.solved.Clone(), array.Packed(g.points, count)
	linalg.Backward(g.factor, shared)
	homes := map[int]*group{}
	for label, group := range v.groups {
		if index, ok := g.blockOf[label]; ok {
			homes[index] = group
		}
	}
	for index := range g.blocks {
		b := &g.blocks[index]
		own := linalg.New(len(b.rows), count)
		linalg.Mul(own, 1, g.design(b), shared, 0)
		for row := 0; homes[index] != nil && row < own.Rows; row++ {
			addAt(own.Row(row), homes[index].places, 1, homes[index].explained.Row(g.knots()+row))
		}
		factor, release := b.factor.open()
		linalg.Backward(factor, own)
		release()
		for i, row := range b.rows {
			copy(weights.Row(row), own.Row(i))
		}
	}
	return weights
}
