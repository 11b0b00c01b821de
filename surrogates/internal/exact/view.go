package exact

import (
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// View is a GP at a set of points. With k(x) the correlations between x and the
// runs, h(x) the trend's basis, v = U⁻ᵀk and t = R⁻ᵀh − Qᵀv,
//
//	mean(x) = Bᵀh + Eᵀv,    c(x, x′) = k(x, x′) − vᵀv′ + tᵀt′.
//
// The last term is what estimating the trend adds. The subtraction leaves c with
// an absolute error of some 1e-15, so variances are clamped at zero.
type View struct {
	gp       *GP
	scaled   linalg.Matrix
	solved   linalg.Matrix // v, a column per point
	trend    linalg.Matrix // t, a column per point
	means    linalg.Matrix // a row per output
	variance []float64
}

// At implements [surrogates.Process].
func (g *GP) At(points [][]float64) (surrogates.View, error) {
	matrix, err := Matrix(points, g.inputs.Cols)
	if err != nil {
		return nil, err
	}
	return g.View(matrix), nil
}

// View returns the process at the rows of points, in runs² operations a point.
func (g *GP) View(points linalg.Matrix) *View {
	count := points.Rows
	v := &View{
		gp:       g,
		scaled:   g.scale(points),
		solved:   linalg.New(g.inputs.Rows, count),
		means:    linalg.New(g.outputs.Cols, count),
		variance: make([]float64, count),
	}
	linalg.SquaredDistances(v.solved, g.scaled, v.scaled)
	g.kernel.Matrix(v.solved, v.solved, 1)
	linalg.Forward(g.factor, v.solved)
	linalg.Mul(v.means, 1, g.residuals, v.solved, 0)
	linalg.ColumnSumSquares(v.variance, v.solved)
	for i, explained := range v.variance {
		v.variance[i] = max(1-explained, 0)
	}
	if g.prior.Trend != Zero {
		v.trend = g.trendBasis(points)
		linalg.MulTransA(v.means, 1, g.coefficients, v.trend, 1)
		linalg.Forward(g.basisFactor, v.trend)
		linalg.MulTransA(v.trend, -1, g.basis, v.solved, 1)
		for term := range v.trend.Rows {
			linalg.AddProducts(v.variance, v.trend.Row(term), v.trend.Row(term))
		}
	}
	return v
}

// Mean implements [surrogates.View].
func (v *View) Mean(j int) []float64 { return v.means.Row(j) }

// Variance implements [surrogates.View].
func (v *View) Variance() []float64 { return v.variance }

// CovarianceTo implements [surrogates.View], in 2·runs operations an element.
func (v *View) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	w, ok := other.(*View)
	if !ok || w.gp != v.gp {
		panic("exact: covariance between views of different processes")
	}
	c := linalg.View(dst)
	linalg.SquaredDistances(c, v.scaled, w.scaled)
	v.gp.kernel.Matrix(c, c, 1)
	linalg.MulTransA(c, -1, v.solved, w.solved, 1)
	if v.gp.prior.Trend != Zero {
		linalg.MulTransA(c, 1, v.trend, w.trend, 1)
	}
}
