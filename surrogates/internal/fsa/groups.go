package fsa

import (
	"context"
	"fmt"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// piece is the part of a group of points that lies in one block. Over the group,
// P = Λ − FᵀF, where Λ, from the residual's precision, has a block WᵀW per piece.
type piece struct {
	group    int
	rows     []int
	outputs  linalg.Matrix
	factor   linalg.Matrix // W
	whitened linalg.Matrix // [F̃ ã] = W⁻ᵀ[Fᵀ PY]
}

// LeaveGroupsOut predicts the points of each group from all other groups. Row i of
// the data is in group groupOf(i), below groups. The results are indexed as those
// of [GP.LeaveOneOut].
//
// A group's errors are P⁻¹(PY) over its rows, and their covariance is P⁻¹. By
// Woodbury's identity
//
//	P⁻¹ = W⁻¹(I + F̃(I − F̃ᵀF̃)⁻¹F̃ᵀ)W⁻ᵀ,
//
// so the cost is that of conditioning, plus knots³ a group, whatever its size.
func (g *GP) LeaveGroupsOut(ctx context.Context, groups int, groupOf func(row int) int) (means [][]float64, variances []float64, err error) {
	byBlock := make([][]piece, len(g.blocks))
	err = parallel.For(ctx, len(g.blocks), func(i int) (err error) {
		byBlock[i], err = g.pieces(&g.blocks[i], groupOf)
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	byGroup := make([][]piece, groups)
	for _, pieces := range byBlock {
		for _, p := range pieces {
			byGroup[p.group] = append(byGroup[p.group], p)
		}
	}
	means, variances = array.Rows(g.outputs, g.points), make([]float64, g.points)
	if err := parallel.For(ctx, groups, func(group int) error { return g.leaveOut(means, variances, byGroup[group]) }); err != nil {
		return nil, nil, err
	}
	return means, variances, nil
}

func (g *GP) pieces(b *block, groupOf func(row int) int) ([]piece, error) {
	inverse, release := array.Borrow(len(b.rows), len(b.rows))
	defer release()
	shared, weights := g.unwhiten(inverse, b)

	groups := make([]int, len(b.rows))
	for i, row := range b.rows {
		groups[i] = groupOf(row)
	}
	groups, places := gather(groups)
	pieces := make([]piece, len(groups))
	for k, group := range groups {
		size := len(places[k])
		p := piece{group: group, outputs: array.PickRows(b.outputs, places[k])}
		p.factor, p.whitened = array.Packed(size, size), array.Packed(size, b.whitened.Cols)
		for i, place := range places[k] {
			p.rows = append(p.rows, b.rows[place])
			for j, other := range places[k] {
				p.factor.Set(i, j, inverse.At(place, other))
			}
			row := p.whitened.Row(i)
			for regressor := range shared.Rows {
				row[regressor] = shared.At(regressor, place)
			}
			copy(row[shared.Rows:], weights.Row(place))
		}
		if err := linalg.Cholesky(p.factor); err != nil {
			return nil, fmt.Errorf("a group cannot be predicted from the others: %w", err)
		}
		linalg.Forward(p.factor, p.whitened)
		pieces[k] = p
	}
	return pieces, nil
}

// leaveOut sets the moments at the rows of one group. It overwrites the pieces.
func (g *GP) leaveOut(means [][]float64, variances []float64, pieces []piece) error {
	count := g.regressors()
	sums := linalg.New(count, count+g.outputs) // [I − F̃ᵀF̃, −F̃ᵀã]
	core, shift := columnRange(sums, 0, count), columnRange(sums, count, sums.Cols)
	linalg.AddDiagonal(core, 1)
	for _, p := range pieces {
		linalg.MulTransA(sums, -1, columnRange(p.whitened, 0, count), p.whitened, 1)
	}
	if err := linalg.Cholesky(core); err != nil {
		return fmt.Errorf("a group cannot be predicted from the others: %w", err)
	}
	linalg.Solve(core, shift)
	for _, p := range pieces {
		linalg.Backward(p.factor, p.whitened)
		shared, residuals := columnRange(p.whitened, 0, count), columnRange(p.whitened, count, sums.Cols)
		linalg.Mul(residuals, -1, shared, shift, 1)
		local := array.Packed(len(p.rows), len(p.rows))
		linalg.Inverse(local, p.factor)
		for i, row := range p.rows {
			linalg.ForwardVec(core, shared.Row(i))
			variances[row] = max(local.At(i, i)+linalg.Dot(shared.Row(i), shared.Row(i))-g.prior.Nugget, 0)
			for j := range means {
				means[j][row] = p.outputs.At(i, j) - residuals.At(i, j)
			}
		}
	}
	return nil
}
