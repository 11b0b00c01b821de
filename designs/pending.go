package designs

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/nugget"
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

// given returns the term once the pending points have been run. These may repeat
// each other or a run, so the nugget is raised until the matrix factorises.
func (t term) given(pending [][]float64) (term, error) {
	if len(pending) == 0 {
		return t, nil
	} else if t.kept != nil && t.kept.given != nil {
		t.process = t.kept.given
		return t, nil
	}
	view, err := t.process.At(pending)
	if err != nil {
		return t, err
	}
	covariance := linalg.New(len(pending), len(pending))
	view.CovarianceTo(covariance.Dense(), view)
	a := &anticipated{base: t.process, pending: view}
	_, err = nugget.Tenfold(t.unit).Raise(t.runVariance(0), func(nugget float64) error {
		a.factor = covariance.Clone()
		linalg.AddDiagonal(a.factor, nugget)
		return linalg.Cholesky(a.factor)
	})
	if err != nil {
		return t, fmt.Errorf("covariance of the pending points: %w", err)
	}
	t.process = a
	if t.kept != nil {
		t.kept.given = a
	}
	return t, nil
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
