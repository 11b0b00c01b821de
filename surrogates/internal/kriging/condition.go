package kriging

import (
	"context"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/fsa"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// The sizes of FSA-Block. A run takes some 1,100 numbers. More knots and smaller
// blocks cost more time, and are no more accurate.
const (
	knots      = 512
	blockLimit = 1536
)

// conditioned is a process of the inputs, given one output's runs.
type conditioned struct {
	process surrogates.Process
	nugget  float64 // the first that factorised
	squares float64 // eᵀe
}

// condition returns the exact process on the warped runs, or FSA-Block if there are
// more than the model's ExactRuns.
func (m Model[W]) condition(ctx context.Context, prior exact.Prior, warp W, runs sift.Runs) (conditioned, error) {
	if m.ExactRuns > 0 && len(runs.Output) > m.ExactRuns {
		return approximate(ctx, prior, runs)
	}
	process, err := exact.Condition(prior, warp.Apply(runs.Inputs), runs.Column())
	if err != nil {
		return conditioned{}, err
	}
	c := conditioned{process: process, nugget: process.Nugget(), squares: process.Squares(0, 0)}
	if _, stationary := any(warp).(Unwarped); !stationary {
		c.process = exact.Warped{GP: process, Warp: warp, Inputs: runs.Inputs.Cols}
	}
	return c, nil
}

func approximate(ctx context.Context, prior exact.Prior, runs sift.Runs) (conditioned, error) {
	core, err := exact.CoreKernel(prior.Kernel)
	if err != nil {
		return conditioned{}, err
	}
	p := blocked{lengthScales: prior.LengthScales}
	points := fsa.Divided(runs.Inputs, p.lengthScales)
	stationary := fsa.Prior{Covariance: exact.Stationary(core), Nugget: prior.Nugget, Trend: prior.Trend}
	p.GP, err = fsa.Condition(ctx, stationary, fsa.NewLayout(points, knots, blockLimit), points, runs.Column())
	if err != nil {
		return conditioned{}, err
	}
	return conditioned{process: p, nugget: p.Prior().Nugget, squares: p.Squares().At(0, 0)}, nil
}

// blocked is FSA-Block on inputs that are divided by their length scales. It is a
// [surrogates.CrossValidator], but has no gradient, since it jumps between blocks.
type blocked struct {
	*fsa.GP
	lengthScales []float64
}

func (p blocked) At(points [][]float64) (surrogates.View, error) {
	matrix, err := exact.Matrix(points, len(p.lengthScales))
	if err != nil {
		return nil, err
	}
	return p.View(fsa.Divided(matrix, p.lengthScales)), nil
}
