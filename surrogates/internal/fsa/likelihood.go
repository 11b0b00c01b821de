package fsa

import (
	"context"
	"errors"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// DegreesOfFreedom returns the number of points less the number of terms in the trend.
func (g *GP) DegreesOfFreedom() int { return g.points - g.terms }

// LogDet returns log|C| + log|HᵀC⁻¹H|.
func (g *GP) LogDet() float64 {
	sum := linalg.LogDet(g.factor)
	for _, b := range g.blocks {
		sum += b.logDet
	}
	return sum
}

// Squares returns the matrix (Y − HB)ᵀC⁻¹(Y − HB), which over [GP.DegreesOfFreedom]
// estimates the covariance of the outputs. It is summed as ΣEᵀE plus the squares
// of the knots' coefficients, since the usual difference cancels.
func (g *GP) Squares() linalg.Matrix {
	squares := linalg.New(g.outputs, g.outputs)
	linalg.Gram(squares, 1, rowRange(g.coefficients, 0, g.knots()), 0)
	for i := range g.blocks {
		linalg.Gram(squares, 1, g.residuals(&g.blocks[i]), 1)
	}
	linalg.Mirror(squares)
	return squares
}

// unwhiten sets inverse to a block's (UᵀU)⁻¹. It returns the block's columns of F, and
// its rows of PY = U⁻¹E, where the precision with the trend projected out is
//
//	P = (UᵀU)⁻¹ − FᵀF,    FᵀF = U⁻¹G·A⁻¹·(U⁻¹G)ᵀ.
func (g *GP) unwhiten(inverse linalg.Matrix, b *block) (shared, weights linalg.Matrix) {
	factor, release := b.factor.open()
	defer release()
	linalg.Inverse(inverse, factor)
	solved, release := array.Borrow(b.whitened.Rows, b.whitened.Cols)
	defer release()
	linalg.Copy(solved, b.whitened)
	linalg.Backward(factor, solved)
	shared = linalg.New(g.regressors(), solved.Rows)
	linalg.Transpose(shared, columnRange(solved, 0, g.regressors()))
	linalg.Forward(g.factor, shared)
	return shared, columnRange(solved, g.regressors(), solved.Cols).Clone()
}

// LeaveOneOut implements [surrogates.CrossValidator] in closed form (Dubrule
// 1983): point i is predicted as yᵢ − (Py)ᵢ/Pᵢᵢ, with variance 1/Pᵢᵢ − nugget.
// It costs about as much as conditioning.
func (g *GP) LeaveOneOut() (means [][]float64, variances []float64, err error) {
	if g.DegreesOfFreedom() < 1 {
		return nil, nil, errors.New("too few points to leave one out")
	}
	means, variances = array.Rows(g.outputs, g.points), make([]float64, g.points)
	err = parallel.For(context.Background(), len(g.blocks), func(index int) error {
		b := &g.blocks[index]
		inverse, explained := linalg.New(len(b.rows), len(b.rows)), make([]float64, len(b.rows))
		shared, weights := g.unwhiten(inverse, b)
		linalg.ColumnSumSquares(explained, shared)
		for i, row := range b.rows {
			pivot := inverse.At(i, i) - explained[i]
			if !(pivot > 0) {
				return errors.New("a point cannot be predicted from the others")
			}
			variances[row] = max(1/pivot-g.prior.Nugget, 0)
			for j := range means {
				means[j][row] = b.outputs.At(i, j) - weights.At(i, j)/pivot
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	return means, variances, nil
}
