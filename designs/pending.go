package designs

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// anticipated is a process as it will be once the pending points P have been run.
// A Gaussian's covariance does not depend on the results:
//
//	c′(x, x′) = c(x, x′) − s(x)ᵀs(x′),    s(x) = U⁻ᵀc(P, x),    UᵀU = c(P, P) + nugget·I,
//
// and its mean is expected to stay as it is.
type anticipated struct {
	base    surrogates.Process
	pending surrogates.View
	factor  linalg.Matrix
}

// withPending returns the term's process given the pending points. These may
// repeat each other or a run, so the nugget is raised until the matrix factorises.
func withPending(t term, pending [][]float64) (surrogates.Process, error) {
	if len(pending) == 0 {
		return t.process, nil
	}
	view, err := t.process.At(pending)
	if err != nil {
		return nil, err
	}
	covariance := linalg.New(len(pending), len(pending))
	view.CovarianceTo(covariance.Dense(), view)
	nugget := max(t.nugget, varianceFloor*t.unit)
	const tries = 14 // from the floor to the prior variance
	for range tries {
		factor := covariance.Clone()
		linalg.AddDiagonal(factor, nugget)
		if err = linalg.Cholesky(factor); err == nil {
			return &anticipated{base: t.process, pending: view, factor: factor}, nil
		}
		nugget *= 10
	}
	return nil, fmt.Errorf("covariance of the pending points: %w", err)
}

func (a *anticipated) At(points [][]float64) (surrogates.View, error) {
	base, err := a.base.At(points)
	if err != nil {
		return nil, err
	}
	v := &anticipatedView{View: base, solved: linalg.New(a.factor.Rows, len(points)), variance: make([]float64, len(points))}
	a.pending.CovarianceTo(v.solved.Dense(), base)
	linalg.Forward(a.factor, v.solved)
	linalg.ColumnSumSquares(v.variance, v.solved)
	for i, before := range base.Variance() {
		v.variance[i] = max(before-v.variance[i], 0)
	}
	return v, nil
}

type anticipatedView struct {
	surrogates.View
	solved   linalg.Matrix // s, a column per point
	variance []float64
}

func (v *anticipatedView) Variance() []float64 { return v.variance }

func (v *anticipatedView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	w := other.(*anticipatedView)
	v.View.CovarianceTo(dst, w.View)
	linalg.MulTransA(linalg.View(dst), -1, v.solved, w.solved, 1)
}
