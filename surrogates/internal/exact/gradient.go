package exact

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// GradientView is the derivatives of a GP along some directions at each of a set
// of points. The formulas of [View] hold with k and h replaced by their
// derivatives (Rasmussen and Williams 2006, section 9.4). In scaled coordinates,
// with k′ the kernel's slope in the squared distance and directions u and w,
//
//	∂ᵤk(x, x′) = 2k′·(x − x′)ᵀu,    ∂ᵤ∂′_w k(x, x) = −2k′(0)·uᵀw.
//
// Only k′(0) has to be finite, which it is even for Matérn 3/2.
type GradientView struct {
	gp         *GP
	width      int           // directions at each point
	scaled     linalg.Matrix // the points
	directions linalg.Matrix // scaled too, a row per derivative

	solved      linalg.Matrix // ∂v, a column per derivative
	trend       linalg.Matrix // ∂t, a column per derivative
	means       linalg.Matrix // a row per output
	covariances []float64     // width × width for each point
}

// GradientAt implements [surrogates.Differentiator].
func (g *GP) GradientAt(points [][]float64) (surrogates.GradientView, error) {
	matrix, err := Matrix(points, g.inputs.Cols)
	if err != nil {
		return nil, err
	}
	return g.Gradient(matrix, Axes(matrix.Rows, matrix.Cols)), nil
}

// Axes returns the directions that give the ordinary gradient at so many points.
func Axes(points, inputs int) linalg.Matrix {
	axes := linalg.New(points*inputs, inputs)
	for row := range axes.Rows {
		axes.Set(row, row%inputs, 1)
	}
	return axes
}

// Gradient returns the derivatives at the rows of points, in runs² operations
// each. Every point has the same number of consecutive rows of directions. This
// is the chain rule too: if the points are a warp of others, the directions are
// the derivatives of that warp along each of its inputs.
func (g *GP) Gradient(points, directions linalg.Matrix) *GradientView {
	count := directions.Rows
	v := &GradientView{
		gp:         g,
		width:      count / max(points.Rows, 1),
		scaled:     g.scale(points),
		directions: g.scale(directions),
		solved:     linalg.New(g.inputs.Rows, count),
		means:      linalg.New(g.outputs.Cols, count),
	}
	prior := linalg.New(count, g.inputs.Rows)
	v.priorTo(prior, g.scaled)
	linalg.Transpose(v.solved, prior)
	linalg.Forward(g.factor, v.solved)
	linalg.Mul(v.means, 1, g.residuals, v.solved, 0)
	if g.prior.Trend != Zero {
		v.trend = g.trendBasis(directions)
		clear(v.trend.Row(0)) // the constant has no slope
		linalg.MulTransA(v.means, 1, g.coefficients, v.trend, 1)
		linalg.Forward(g.basisFactor, v.trend)
		linalg.MulTransA(v.trend, -1, g.basis, v.solved, 1)
	}
	v.setCovariances()
	return v
}

// priorTo sets dst to the prior covariance of each derivative with the response
// at each of the other points, which are scaled.
func (v *GradientView) priorTo(dst, others linalg.Matrix) {
	slopes := linalg.New(v.scaled.Rows, others.Rows)
	linalg.SquaredDistances(slopes, v.scaled, others)
	linalg.MulTransB(dst, 1, v.directions, others, 0)
	for i := range v.scaled.Rows {
		slope := slopes.Row(i)
		v.gp.kernel.Slopes(slope, slope, 1)
		for row := i * v.width; row < (i+1)*v.width; row++ {
			here, values := floats.Dot(v.scaled.Row(i), v.directions.Row(row)), dst.Row(row)
			for k, there := range values {
				values[k] = 2 * slope[k] * (here - there)
			}
		}
	}
}

func (v *GradientView) setCovariances() {
	slopeAtZero := []float64{0}
	v.gp.kernel.Slopes(slopeAtZero, slopeAtZero, 1)
	v.covariances = make([]float64, v.directions.Rows*v.width)
	for i := range v.scaled.Rows {
		from, to := i*v.width, (i+1)*v.width
		covariance := linalg.FromSlice(v.width, v.width, v.Covariance(i))
		directions := v.directions.Slice(from, to, 0, v.directions.Cols)
		linalg.MulTransB(covariance, -2*slopeAtZero[0], directions, directions, 0)
		linalg.Gram(covariance, -1, v.solved.Slice(0, v.solved.Rows, from, to), 1)
		if v.gp.prior.Trend != Zero {
			linalg.Gram(covariance, 1, v.trend.Slice(0, v.trend.Rows, from, to), 1)
		}
		linalg.Mirror(covariance)
	}
}

// Mean implements [surrogates.GradientView].
func (v *GradientView) Mean(j int) []float64 { return v.means.Row(j) }

// Covariance implements [surrogates.GradientView].
func (v *GradientView) Covariance(i int) []float64 {
	size := v.width * v.width
	return v.covariances[i*size : (i+1)*size : (i+1)*size]
}

// CovarianceTo implements [surrogates.GradientView], in 2·runs operations an element.
func (v *GradientView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	w, ok := other.(*View)
	if !ok || w.gp != v.gp {
		panic("exact: covariance between views of different processes")
	}
	c := linalg.View(dst)
	v.priorTo(c, w.scaled)
	linalg.MulTransA(c, -1, v.solved, w.solved, 1)
	if v.gp.prior.Trend != Zero {
		linalg.MulTransA(c, 1, v.trend, w.trend, 1)
	}
}
