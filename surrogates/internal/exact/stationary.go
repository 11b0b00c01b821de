package exact

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/nugget"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// Stationary is the [Covariance] that applies a kernel to the distance between
// points, which have been divided by their length scales.
type Stationary linalg.Kernel

// MatrixTo implements [Covariance].
func (s Stationary) MatrixTo(dst, a, b linalg.Matrix) {
	linalg.SquaredDistances(dst, a, b)
	linalg.Kernel(s).Matrix(dst, dst, 1)
}

// Variance implements [Covariance].
func (Stationary) Variance([]float64) float64 { return 1 }

// CoreKernel returns the routine that evaluates a kernel.
func CoreKernel(k kernel.Kernel) (linalg.Kernel, error) {
	switch k {
	case kernel.Matern52:
		return linalg.Matern52, nil
	case kernel.Matern32:
		return linalg.Matern32, nil
	case kernel.Gaussian:
		return linalg.Gaussian, nil
	}
	return 0, fmt.Errorf("unknown kernel %v", k)
}

// Prior is a stationary process of unit variance, before it has seen runs.
type Prior struct {
	Kernel       kernel.Kernel
	LengthScales []float64 // one per input, or one for all
	Nugget       float64
	Trend        Trend
}

// GP is a conditioned stationary process. It implements Process, CrossValidator,
// Differentiator and Integrator of package surrogates.
type GP struct {
	*Process // its covariance sees the inputs over their length scales, and its trend the inputs

	prior  Prior
	kernel linalg.Kernel
	inputs linalg.Matrix
}

// Condition returns the process given the runs, a row each. It keeps its arguments,
// which must not change afterwards. The prior's nugget is raised if it is too small
// to factorise, and [Factor.Nugget] tells the result.
func Condition(prior Prior, inputs, outputs linalg.Matrix) (*GP, error) {
	core, err := CoreKernel(prior.Kernel)
	if err != nil {
		return nil, err
	}
	if count := len(prior.LengthScales); count != 1 && count != inputs.Cols {
		return nil, fmt.Errorf("%d length scales for %d inputs", count, inputs.Cols)
	}
	g := &GP{prior: prior, kernel: core, inputs: inputs}
	scaled := g.scale(inputs)
	f := NewFactor(prior.Trend, inputs)
	g.prior.Nugget, err = nugget.Tenfold(1).Raise(prior.Nugget, func(nugget float64) error {
		linalg.SquaredDistancesUpper(f.Upper, scaled)
		core.Upper(f.Upper, f.Upper, 1)
		return f.Factorise(nugget)
	})
	if err != nil {
		return nil, err
	}
	g.Process = &Process{Regression: f.Regress(outputs), Covariance: Stationary(core), Runs: scaled}
	return g, nil
}

// scale returns the points divided by the length scales.
func (g *GP) scale(points linalg.Matrix) linalg.Matrix {
	scaled := array.Packed(points.Rows, points.Cols)
	for k := range points.Cols {
		inverse := 1 / g.lengthScale(k)
		for i := range points.Rows {
			scaled.Set(i, k, inverse*points.At(i, k))
		}
	}
	return scaled
}

func (g *GP) lengthScale(input int) float64 {
	return g.prior.LengthScales[min(input, len(g.prior.LengthScales)-1)]
}

// Prior returns the prior that was conditioned, with the nugget that factorised.
func (g *GP) Prior() Prior { return g.prior }

// View returns the process at the rows of points, in runs² operations a point.
func (g *GP) View(points linalg.Matrix) *View { return g.view(g.scale(points), g.trend.basis(points)) }

// At implements [surrogates.Process].
func (g *GP) At(points [][]float64) (surrogates.View, error) { return g.unwarped().At(points) }

// GradientAt implements [surrogates.Differentiator].
func (g *GP) GradientAt(points [][]float64) (surrogates.GradientView, error) {
	return g.unwarped().GradientAt(points)
}

func (g *GP) unwarped() Warped { return Warped{GP: g, Warp: Identity{}, Inputs: g.inputs.Cols} }

// LogLikelihoodGradient returns the derivatives of the log likelihood of output j
// with respect to each coordinate of each run, which is what a warp of the inputs
// needs, to the log of each length scale, and to the log of the nugget. With M as in
// [Regression.SensitivityTo], and k′ the kernel's slope in the squared distance,
//
//	∂/∂xᵢ = −2·Σₗ Mᵢₗ·k′ᵢₗ·(xᵢ − xₗ),    ∂/∂log ℓ = −Σᵢ xᵢ·∂/∂xᵢ
//
// in scaled coordinates. The first holds only if the trend is not [Linear].
// Inverting C is most of the cost.
func (g *GP) LogLikelihoodGradient(j int) (inputs linalg.Matrix, lengthScales []float64, nugget float64) {
	runs := g.Runs.Rows
	pairs, slopes := linalg.New(runs, runs), linalg.New(runs, runs)
	g.SensitivityTo(pairs, j)
	linalg.SquaredDistancesUpper(slopes, g.Runs)
	for i := range runs {
		nugget -= g.nugget * pairs.At(i, i) / 2
		row := slopes.Row(i)[i+1:]
		g.kernel.Slopes(row, row, 1)
		floats.Mul(row, pairs.Row(i)[i+1:])
	}
	linalg.Mirror(slopes)
	for i := range runs {
		slopes.Set(i, i, -floats.Sum(slopes.Row(i)))
	}
	inputs, lengthScales = linalg.New(runs, g.Runs.Cols), make([]float64, g.Runs.Cols)
	linalg.Mul(inputs, 2, slopes, g.Runs, 0)
	for i := range runs {
		linalg.AddProducts(lengthScales, inputs.Row(i), g.Runs.Row(i))
	}
	floats.Scale(-1, lengthScales)
	return g.scale(inputs), lengthScales, nugget
}
