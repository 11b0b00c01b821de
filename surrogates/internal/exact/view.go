package exact

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// Covariance is a covariance function. Its points are rows, and may be any features
// of the inputs, such as warped coordinates over their length scales. It is called
// concurrently.
type Covariance interface {
	// MatrixTo sets dst[i, j] to the covariance of row i of a and row j of b.
	MatrixTo(dst, a, b linalg.Matrix)

	// Variance returns the covariance of a point with itself.
	Variance(point []float64) float64
}

// UpperTo sets at least the upper triangle of dst to the covariance of the points.
// Strips that start on the diagonal skip most of the rest.
func UpperTo(dst linalg.Matrix, covariance Covariance, points linalg.Matrix) {
	const strip = 256
	for top := 0; top < points.Rows; top += strip {
		rest := points.Slice(top, points.Rows, 0, points.Cols)
		rows := min(strip, rest.Rows)
		covariance.MatrixTo(dst.Slice(top, top+rows, top, dst.Cols), rest.Slice(0, rows, 0, rest.Cols), rest)
	}
}

// Process is a regression on runs, with the covariance function whose matrix at
// those runs was factorised. It must not change once it is in use.
type Process struct {
	*Regression
	Covariance Covariance
	Runs       linalg.Matrix
}

// solution holds the solves for some responses or derivatives of a process, a column
// each. With k their prior covariances with the runs, h their trend basis, v = U⁻ᵀk
// and t = R⁻ᵀh − Qᵀv,
//
//	mean = Bᵀh + Eᵀv,    c(x, x′) = k(x, x′) − vᵀv′ + tᵀt′.
//
// The last term is what estimating the trend adds.
type solution struct {
	process       *Process
	solved, trend linalg.Matrix // v and t
	means         linalg.Matrix // a row per output
}

// solve overwrites k with v, and h with t, in runs² operations a column.
func (p *Process) solve(k, h linalg.Matrix) solution {
	s := solution{process: p, solved: k, trend: h, means: linalg.New(p.outputs.Cols, k.Cols)}
	linalg.Forward(p.Upper, s.solved)
	linalg.Mul(s.means, 1, p.residuals, s.solved, 0)
	if p.trend != Zero {
		linalg.MulTransA(s.means, 1, p.coefficients, h, 1)
		linalg.Forward(p.basisFactor, s.trend)
		linalg.Mul(s.trend, -1, p.basis, s.solved, 1)
	}
	return s
}

// Mean returns the means of output j.
func (s solution) Mean(j int) []float64 { return s.means.Row(j) }

// condition turns the prior covariances with another view into c.
func (s solution) condition(dst linalg.Matrix, other *View) {
	if other.process != s.process {
		panic("exact: covariance between views of different processes")
	}
	linalg.MulTransA(dst, -1, s.solved, other.solved, 1)
	if s.process.trend != Zero {
		linalg.MulTransA(dst, 1, s.trend, other.trend, 1)
	}
}

// columns returns a part of the solution, without its means.
func (s solution) columns(from, to int) solution {
	solved, trend := s.solved.Slice(0, s.solved.Rows, from, to), s.trend.Slice(0, s.trend.Rows, from, to)
	return solution{process: s.process, solved: solved, trend: trend}
}

// View is a [surrogates.View] of a process. The subtraction leaves c with an error
// of some 1e-15 of the prior variance, so variances are clamped at zero.
type View struct {
	solution
	points   linalg.Matrix
	variance []float64
}

// View returns the process at the covariance function's points, which it keeps.
func (p *Process) View(points linalg.Matrix) *View { return p.view(points, p.trend.basis(points)) }

func (p *Process) view(points, h linalg.Matrix) *View {
	k := linalg.New(p.Runs.Rows, points.Rows)
	p.Covariance.MatrixTo(k, p.Runs, points)
	v := &View{solution: p.solve(k, h), points: points, variance: make([]float64, points.Rows)}
	linalg.ColumnSumSquares(v.variance, v.solved)
	for i, explained := range v.variance {
		v.variance[i] = max(p.Covariance.Variance(points.Row(i))-explained, 0)
	}
	for term := range v.trend.Rows {
		linalg.AddProducts(v.variance, v.trend.Row(term), v.trend.Row(term))
	}
	for j, offset := range p.Offsets {
		floats.AddConst(offset, v.Mean(j))
	}
	return v
}

// Variance implements [surrogates.View].
func (v *View) Variance() []float64 { return v.variance }

// CovarianceTo implements [surrogates.View], in 2·runs operations an element.
func (v *View) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	c, w := linalg.View(dst), other.(*View)
	v.process.Covariance.MatrixTo(c, v.points, w.points)
	v.condition(c, w)
}

// ScaleSolves multiplies v and t at each point by a factor. If the caller changes the
// points so that k is multiplied likewise, covariances are those of the scaled process.
func (v *View) ScaleSolves(factors []float64) {
	for _, row := range slices.Concat(array.RowsOf(v.solved), array.RowsOf(v.trend)) {
		floats.Mul(row, factors)
	}
}

// BlockTo sets dst to c among the view's own points, from the given one on.
func (v *View) BlockTo(dst linalg.Matrix, from int) {
	to := from + dst.Rows
	part := &View{solution: v.columns(from, to), points: v.points.Slice(from, to, 0, v.points.Cols)}
	part.CovarianceTo(dst.Dense(), part)
}

// KrigingWeights returns U⁻¹(v + Qt), which has for each point a column of the weights
// that its mean gives the runs, and the Lagrange multipliers R⁻¹t. It uses the view up,
// apart from its means and variances.
func (v *View) KrigingWeights() (weights, multipliers linalg.Matrix) {
	p := v.process
	linalg.MulTransA(v.solved, 1, p.basis, v.trend, 1)
	linalg.Backward(p.Upper, v.solved)
	linalg.Backward(p.basisFactor, v.trend)
	return v.solved, v.trend
}
