package designs

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// GradientAt differentiates the formula of [anticipated], whose base must be a
// Differentiator. As there, the pending runs are taken to turn out as predicted.
func (a *anticipated) GradientAt(points [][]float64) (surrogates.GradientView, error) {
	base, err := a.base.(surrogates.Differentiator).GradientAt(points)
	if err != nil {
		return nil, err
	}
	inputs := len(points[0])
	covariance := linalg.New(len(points)*inputs, a.factor.Rows)
	base.CovarianceTo(covariance.Dense(), a.pending)
	v := &anticipatedGradient{GradientView: base, inputs: inputs, solved: linalg.New(covariance.Cols, covariance.Rows)}
	linalg.Transpose(v.solved, covariance)
	linalg.Forward(a.factor, v.solved)
	return v, nil
}

type anticipatedGradient struct {
	surrogates.GradientView
	inputs int
	solved linalg.Matrix // ∂s, a column per derivative
}

func (v *anticipatedGradient) Covariance(i int) []float64 {
	covariance := linalg.FromSlice(v.inputs, v.inputs, slices.Clone(v.GradientView.Covariance(i)))
	linalg.Gram(covariance, -1, v.solved.Slice(0, v.solved.Rows, i*v.inputs, (i+1)*v.inputs), 1)
	linalg.Mirror(covariance)
	return covariance.Data
}

func (v *anticipatedGradient) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	w := other.(*anticipatedView)
	v.GradientView.CovarianceTo(dst, w.View)
	linalg.MulTransA(linalg.View(dst), -1, v.solved, w.solved, 1)
}
