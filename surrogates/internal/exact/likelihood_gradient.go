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
	pairs, nugget := g.pairSlopes(j)
	linalg.Mirror(pairs)
	for i := range runs {
		pairs.Set(i, i, -floats.Sum(pairs.Row(i)))
	}
	gradient := linalg.New(runs, g.inputs.Cols)
	linalg.Mul(gradient, 2, pairs, g.scaled, 0)
	return g.scale(gradient), nugget
}
