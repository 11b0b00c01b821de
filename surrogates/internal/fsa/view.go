package fsa

import (
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// View is a GP at a set of points, each of which joins the block of its label.
// With g = (v, h) the regressors at x, and U, G and E those of its block,
//
//	s = U⁻ᵀ(k(block, x) − Vᵀv),    t = g − Gᵀs,    mean(x) = Bᵀg + Eᵀs,
//	c(x, x′) = tᵀA⁻¹t′ + k(x, x′) − vᵀv′ − sᵀs′,
//
// where only the first term remains between blocks. So predictions jump a little
// at the border of a block. Variances are clamped at zero against rounding.
type View struct {
	gp       *GP
	groups   map[int]*group // by label
	solved   linalg.Matrix  // t after a forward solve with A's factor, a column per point
	means    linalg.Matrix  // a row per output
	variance []float64
}

// group holds the points of a view that share a block.
type group struct {
	places    []int // in the view
	points    linalg.Matrix
	explained linalg.Matrix // v above s, a column per point
}

// View returns the process at the rows of points. With m knots and blocks of s
// points, each costs 2m² + 4ms + s² operations.
func (g *GP) View(points linalg.Matrix) *View {
	v := &View{
		gp:       g,
		groups:   map[int]*group{},
		solved:   linalg.New(g.regressors(), points.Rows),
		means:    linalg.New(g.outputs, points.Rows),
		variance: make([]float64, points.Rows),
	}
	g.regressorsTo(v.solved, points)
	linalg.MulTransA(v.means, 1, g.coefficients, v.solved, 0)
	labels, places := g.layout.groups(points)
	for i, label := range labels {
		var home *block
		if index, ok := g.blockOf[label]; ok {
			home = &g.blocks[index]
		}
		v.groups[label] = v.addResidual(home, array.PickRows(points, places[i]), places[i])
	}
	linalg.Forward(g.factor, v.solved)
	for regressor := range v.solved.Rows {
		linalg.AddProducts(v.variance, v.solved.Row(regressor), v.solved.Row(regressor))
	}
	return v
}

// addResidual adds the residual's mean and variance at the points of one label,
// and turns their columns from g into t. The block is nil if it holds no data.
func (v *View) addResidual(b *block, points linalg.Matrix, places []int) *group {
	g, size := v.gp, 0
	if b != nil {
		size = len(b.rows)
	}
	explained := linalg.New(g.knots()+size, points.Rows)
	lowRank, local := rowRange(explained, 0, g.knots()), rowRange(explained, g.knots(), explained.Rows)
	for knot := range lowRank.Rows {
		from, to := v.solved.Row(knot), lowRank.Row(knot)
		for i, place := range places {
			to[i] = from[place]
		}
	}
	if b != nil {
		g.covarianceTo(local, b.points, points)
		factor, release := b.factor.open()
		linalg.Forward(factor, local)
		release()
		linalg.Mul(local, -1, columnRange(b.whitened, 0, g.knots()), lowRank, 1)

		products, release := array.Borrow(b.whitened.Cols, points.Rows)
		defer release()
		linalg.MulTransA(products, 1, b.whitened, local, 0)
		for regressor := range g.regressors() {
			addAt(v.solved.Row(regressor), places, -1, products.Row(regressor))
		}
		for output := range g.outputs {
			addAt(v.means.Row(output), places, 1, products.Row(g.regressors()+output))
		}
	}
	squares := make([]float64, points.Rows)
	linalg.ColumnSumSquares(squares, explained)
	for i, place := range places {
		v.variance[place] = max(g.prior.Covariance.Variance(points.Row(i))-squares[i], 0)
	}
	return &group{places: places, points: points, explained: explained}
}

// addAt adds sign·values[i] to dst[places[i]].
func addAt(dst []float64, places []int, sign float64, values []float64) {
	for i, place := range places {
		dst[place] += sign * values[i]
	}
}

// Mean implements [surrogates.View].
func (v *View) Mean(j int) []float64 { return v.means.Row(j) }

// Variance implements [surrogates.View].
func (v *View) Variance() []float64 { return v.variance }

// CovarianceTo implements [surrogates.View]. An element costs 2m operations
// between blocks, and 4m + 2s within one.
func (v *View) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	w, ok := other.(*View)
	if !ok || w.gp != v.gp {
		panic("fsa: covariance between views of different processes")
	}
	c := linalg.View(dst)
	linalg.MulTransA(c, 1, v.solved, w.solved, 0)
	for label, left := range v.groups { // each element gets one term, so order is free
		right, shared := w.groups[label]
		if !shared {
			continue
		}
		residual, release := array.Borrow(len(left.places), len(right.places))
		v.gp.covarianceTo(residual, left.points, right.points)
		linalg.MulTransA(residual, -1, left.explained, right.explained, 1)
		for i, place := range left.places {
			addAt(c.Row(place), right.places, 1, residual.Row(i))
		}
		release()
	}
}
