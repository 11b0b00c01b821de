package deep

import (
	"math"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/mcmc"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// Jitter is the root of the machine epsilon: the nugget of a latent layer and of
// a deterministic simulator, and the least value of a sampled parameter.
const Jitter = 0x1p-26

// NuggetReach is the reach of a sampled nugget's prior.
const NuggetReach = 1

// Step returns the update of a parameter whose gamma prior has 95% of its mass
// below reach.
func Step(reach float64) mcmc.Metropolis {
	return mcmc.Metropolis{Prior: mcmc.Gamma{Shape: 1.5, Rate: 3.9 / reach}, Floor: Jitter}
}

// KernelScale returns 1/ℓ². The papers' gaussian kernel is exp(−r²/θ), so that
// ℓ² = θ/2, and their Matérn kernels have ℓ² = θ.
func KernelScale(k linalg.Kernel, theta float64) float64 {
	if k == linalg.Gaussian {
		return 2 / theta
	}
	return 1 / theta
}

// Condition returns a layer's process, given its outputs, a row per run, at the points
// below it, a column each. It rounds differently from the chain, so a nugget that was
// only just enough there may be raised.
func Condition(
	k kernel.Kernel, theta, nugget float64, trend exact.Trend, below, outputs linalg.Matrix,
) (*exact.GP, error) {
	core, _ := exact.CoreKernel(k) // exact.Condition reports the error
	lengthScale := 1 / math.Sqrt(KernelScale(core, theta))
	prior := exact.Prior{Kernel: k, LengthScales: []float64{lengthScale}, Nugget: nugget, Trend: trend}
	return exact.Condition(prior, array.Transposed(below), outputs)
}

// ConstantDraw returns the one draw of an output that has not varied, and so has
// no likelihood. It is certain, unless there is only one run. Runs are columns.
func ConstantDraw(k kernel.Kernel, inputs linalg.Matrix, y []float64, output int) (surrogates.Draw, error) {
	flat, err := Condition(k, FirstTheta, Jitter, exact.Constant, inputs, linalg.FromSlice(len(y), 1, y))
	if err != nil {
		return surrogates.Draw{}, err
	}
	draw := surrogates.Draw{Process: flat, Outputs: []int{output}, Weights: []float64{1}, Scales: []float64{0}, Nugget: flat.Nugget()}
	if len(y) == 1 {
		draw.Scales[0] = 1
	}
	return draw, nil
}

// AddIdentity adds to dst a multiple of the coordinate that a node, in a layer of
// that width, passes on when nothing is warped. The points below are columns.
// Where nodes are fewer than coordinates each takes several, scaled so that
// distances keep their mean square.
func AddIdentity(dst []float64, multiple float64, node, width int, below linalg.Matrix) {
	first := node % below.Rows
	count := (below.Rows - first + width - 1) / width
	for k := first; k < below.Rows; k += width {
		linalg.Axpy(dst, multiple/math.Sqrt(float64(count)), below.Row(k))
	}
}
