package exact

import (
	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// LogLikelihoodInputGradient returns the derivatives of [GP.LogLikelihood] with
// respect to each coordinate of each run, which is what a warp of the inputs
// needs, and to the log of the nugget. With M as in [GP.LogLikelihoodGradient],
// and k′ the kernel's slope in the squared distance, in scaled coordinates
//
//	∂/∂xᵢ = 2·Σₗ Mᵢₗ·k′ᵢₗ·(xᵢ − xₗ).
//
// The trend must not depend on the inputs.
func (g *GP) LogLikelihoodInputGradient(j int) (inputs linalg.Matrix, nugget float64) {
	runs := g.inputs.Rows
	e := g.Residuals(j)
	inverseScale := float64(g.Freedom()) / linalg.Dot(e, e)
	a, p := g.weights(j), g.precision()

	pairs := linalg.New(runs, runs)
	linalg.SquaredDistancesUpper(pairs, g.scaled)
	for i := range runs {
		nugget += g.prior.Nugget * (inverseScale*a[i]*a[i] - p.At(i, i)) / 2
		row, precisions := pairs.Row(i)[i+1:], p.Row(i)[i+1:]
		g.kernel.Slopes(row, row, 1)
		for l := range row {
			row[l] *= precisions[l] - inverseScale*a[i]*a[i+1+l]
		}
	}
	linalg.Mirror(pairs)
	for i := range runs {
		pairs.Set(i, i, -floats.Sum(pairs.Row(i)))
	}
	gradient := linalg.New(runs, g.inputs.Cols)
	linalg.Mul(gradient, 2, pairs, g.scaled, 0)
	return g.scale(gradient), nugget
}
