package exact

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// GradientView is the derivatives of a GP along some directions at each of a set
// of points. The formulas of [solution] hold with k and h replaced by their
// derivatives (Rasmussen and Williams 2006, section 9.4). In scaled coordinates,
// with k′ the kernel's slope in the squared distance and directions u and w,
//
//	∂ᵤk(x, x′) = 2k′·(x − x′)ᵀu,    ∂ᵤ∂′_w k(x, x) = −2k′(0)·uᵀw.
//
// Only k′(0) has to be finite, which it is even for Matérn 3/2.
type GradientView struct {
	solution // a column per derivative

	kernel     linalg.Kernel
	width      int           // directions at each point
	scaled     linalg.Matrix // the points
	directions linalg.Matrix // scaled too, a row per derivative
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
	v := &GradientView{
		kernel: g.kernel, width: directions.Rows / max(points.Rows, 1),
		scaled: g.scale(points), directions: g.scale(directions),
	}
	prior, k := linalg.New(directions.Rows, g.Runs.Rows), linalg.New(g.Runs.Rows, directions.Rows)
	v.priorTo(prior, g.Runs)
	linalg.Transpose(k, prior)
	h := g.trend.basis(directions)
	if g.trend != Zero {
		clear(h.Row(0)) // the constant has no slope
	}
	v.solution = g.solve(k, h)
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
		v.kernel.Slopes(slope, slope, 1)
		for row := i * v.width; row < (i+1)*v.width; row++ {
			here, values := floats.Dot(v.scaled.Row(i), v.directions.Row(row)), dst.Row(row)
			for k, there := range values {
				values[k] = 2 * slope[k] * (here - there)
			}
		}
	}
}

// Covariance implements [surrogates.GradientView], in runs·width² operations.
func (v *GradientView) Covariance(i int) []float64 {
	slopeAtZero := []float64{0}
	v.kernel.Slopes(slopeAtZero, slopeAtZero, 1)
	from, to := i*v.width, (i+1)*v.width
	covariance, part := array.Packed(v.width, v.width), v.columns(from, to)
	directions := v.directions.Slice(from, to, 0, v.directions.Cols)
	linalg.MulTransB(covariance, -2*slopeAtZero[0], directions, directions, 0)
	linalg.Gram(covariance, -1, part.solved, 1)
	linalg.Gram(covariance, 1, part.trend, 1)
	linalg.Mirror(covariance)
	return covariance.Data
}

// CovarianceTo implements [surrogates.GradientView], in 2·runs operations an element.
func (v *GradientView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	c, w := linalg.View(dst), other.(*View)
	v.priorTo(c, w.points)
	v.condition(c, w)
}

// VarianceSlopes returns the derivatives −2·vᵀ∂v of the variance of a process without
// a trend, given its view at the same points.
func (v *GradientView) VarianceSlopes(at *View) []float64 {
	slopes := make([]float64, v.directions.Rows)
	for run := range v.solved.Rows {
		row := v.solved.Row(run)
		for i, value := range at.solved.Row(run) {
			for column := i * v.width; column < (i+1)*v.width; column++ {
				slopes[column] -= 2 * value * row[column]
			}
		}
	}
	return slopes
}
