package deepgp

import (
	"cmp"
	"fmt"
	"math"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/mcmc"
)

// jitter, the root of the machine epsilon, is the nugget of the latent nodes and
// of a deterministic simulator, and the least value of a sampled parameter.
const jitter = 0x1p-26

// The rule for effort. A cold chain gets workBudget, counted in runs³ for each
// factorisation, and the draws get storageBudget, counted in runs² for each.
const (
	workBudget           = 1e12
	minSweeps, maxSweeps = 200, 2000
	warmShare            = 4 // a continued chain is so many times shorter
	storageBudget        = 4e6
	minDraws, maxDraws   = 10, 50
)

// structure is the part of the settings that gives a sample its meaning. It and
// settings are written to the state as they are.
type structure struct {
	Kernel, Inputs, Layers, Nodes int64
	IdentityMean                  bool
	LatentVariance                float64
}

// settings is a Model with the defaults of its structure filled in.
type settings struct {
	Structure     structure
	Noisy         bool
	FixedNugget   float64
	Sweeps, Draws int64
}

func (m Model) resolve(inputs int) (settings, linalg.Kernel, error) {
	core, err := exact.CoreKernel(m.Kernel)
	if err = cmp.Or(err, m.validate()); err != nil {
		return settings{}, 0, err
	}
	s := settings{
		Structure: structure{
			Kernel: int64(m.Kernel), Inputs: int64(inputs), Layers: int64(cmp.Or(m.Layers, 2)), Nodes: int64(cmp.Or(m.Nodes, inputs)),
			IdentityMean: m.IdentityMean, LatentVariance: cmp.Or(m.LatentVariance, 1),
		},
		Noisy: m.Noisy, FixedNugget: m.Nugget, Sweeps: int64(m.Sweeps), Draws: int64(m.Draws),
	}
	return s, core, nil
}

func (m Model) validate() error {
	switch {
	case m.Layers < 0 || m.Layers > 3:
		return fmt.Errorf("%d layers: use 1, 2 or 3", m.Layers)
	case m.Nodes < 0 || m.Sweeps < 0 || m.Draws < 0:
		return fmt.Errorf("%d nodes, %d sweeps and %d draws: none may be negative", m.Nodes, m.Sweeps, m.Draws)
	case m.Sweeps > 0 && m.Draws > m.Sweeps-m.Sweeps/2:
		return fmt.Errorf("cannot keep %d draws from the second half of %d sweeps: raise sweeps or lower draws", m.Draws, m.Sweeps)
	case !(m.Nugget >= 0) || math.IsInf(m.Nugget, 0):
		return fmt.Errorf("the nugget is %v, but must be finite and not negative", m.Nugget)
	case !(m.LatentVariance >= 0) || math.IsInf(m.LatentVariance, 0):
		return fmt.Errorf("the latent variance is %v, but must be finite and not negative", m.LatentVariance)
	}
	return nil
}

// Nodes are numbered layer by layer from the inputs up. The outer process is the
// last node, and the only one in its layer.

func (s settings) width() int { return int(s.Structure.Nodes) }

func (s settings) latentLayers() int { return int(s.Structure.Layers) - 1 }

func (s settings) outer() int { return s.latentLayers() * s.width() }

// thetaPrior returns the prior of a node's θ (section 5.1 of the paper).
func (s settings) thetaPrior(node int) mcmc.Gamma {
	reach := 12.0 // 95% of the mass lies below it
	switch {
	case s.latentLayers() == 0:
		reach = 1.5
	case node == s.outer():
		reach = 6
	case node < s.width():
		reach = 4
	}
	return mcmc.Gamma{Shape: 1.5, Rate: 3.9 / reach}
}

func nuggetPrior() mcmc.Gamma { return mcmc.Gamma{Shape: 1.5, Rate: 3.9} }

// fixedNugget returns the nugget of an output, or 0 if it is to be sampled.
func (p *problem) fixedNugget(y []float64) float64 {
	if p.FixedNugget == 0 && !p.Noisy && !p.contradicts(y) {
		return jitter
	}
	return p.FixedNugget
}

// contradicts reports whether two runs at almost the same input differ by more
// than a warp could follow. Interpolating both would inflate τ² a millionfold.
func (p *problem) contradicts(y []float64) bool {
	const (
		near     = 1e-3 // in the unit cube
		steepest = 500  // standard deviations across the unit cube
	)
	squared := linalg.New(1, len(y))
	for i := range y {
		linalg.ColumnDistances(squared, p.inputs.Slice(0, p.inputs.Rows, i, i+1), p.inputs)
		for j, distance := range squared.Row(0)[:i] {
			if gap := y[i] - y[j]; distance < near*near && gap*gap > steepest*steepest*distance+jitter {
				return true
			}
		}
	}
	return false
}

// covariance returns the matrix of a node. The paper's gaussian kernel is
// exp(−r²/θ), so ℓ² = θ/2, and its Matérn kernels have ℓ² = θ.
func (p *problem) covariance(points linalg.Matrix, theta, nugget float64) linalg.Covariance {
	return linalg.Covariance{Kernel: p.kernel, Scale: p.kernelScale(theta), Nugget: nugget, Points: points}
}

func (p *problem) kernelScale(theta float64) float64 {
	if p.kernel == linalg.Gaussian {
		return 2 / theta
	}
	return 1 / theta
}

// effort returns the length of a chain and the number of samples to keep.
func (p *problem) effort(continued bool) (sweeps, draws int) {
	// A slice step takes about ten likelihoods, and one for the first of two
	// latent layers factorises a matrix for every node of the second.
	n, width := float64(p.runs()), float64(p.width())
	factorisations := [...]float64{2, 1 + 11*width, 1 + 12*width + 10*width*width}[p.latentLayers()]
	sweeps = int(min(max(workBudget/(factorisations*n*n*n), minSweeps), maxSweeps))
	if continued {
		sweeps /= warmShare
	}
	sweeps = cmp.Or(int(p.Sweeps), max(sweeps, 2*int(p.Draws)))
	draws = int(min(max(storageBudget/(n*n), minDraws), maxDraws))
	return sweeps, cmp.Or(int(p.Draws), min(draws, sweeps-sweeps/2))
}
