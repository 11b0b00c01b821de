package deepgp

import (
	"cmp"
	"fmt"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// A cold chain gets workBudget, counted in runs³ for each factorisation.
const (
	workBudget = 1e12
	maxSweeps  = 2000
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
	Structure   structure
	Noisy       bool
	FixedNugget float64
	deep.Effort
}

func (m Model) resolve(inputs int) (settings, linalg.Kernel, error) {
	s := settings{
		Structure: structure{
			Kernel: int64(m.Kernel), Inputs: int64(inputs), Layers: int64(cmp.Or(m.Layers, 2)), Nodes: int64(cmp.Or(m.Nodes, inputs)),
			IdentityMean: m.IdentityMean, LatentVariance: cmp.Or(m.LatentVariance, 1),
		},
		Noisy: m.Noisy, FixedNugget: m.Nugget, Effort: deep.Effort{Sweeps: int64(m.Sweeps), Draws: int64(m.Draws)},
	}
	core, err := exact.CoreKernel(m.Kernel)
	return s, core, cmp.Or(err, m.validate(), s.Validate(m.Nodes, m.Nugget))
}

func (m Model) validate() error {
	switch {
	case m.Layers < 0 || m.Layers > 3:
		return fmt.Errorf("%d layers: use 1, 2 or 3", m.Layers)
	case m.LatentVariance < 0 || !array.Finite(m.LatentVariance):
		return fmt.Errorf("the latent variance is %v, but must be finite and not negative", m.LatentVariance)
	}
	return nil
}

// Nodes are numbered layer by layer from the inputs up. The outer process is the
// last node, and the only one in its layer.

func (s settings) width() int { return int(s.Structure.Nodes) }

func (s settings) latentLayers() int { return int(s.Structure.Layers) - 1 }

func (s settings) outer() int { return s.latentLayers() * s.width() }

// thetaReach returns the reach of the prior of a node's θ (section 5.1 of the paper).
func (s settings) thetaReach(node int) float64 {
	switch {
	case s.latentLayers() == 0:
		return 1.5
	case node == s.outer():
		return 6
	case node < s.width():
		return 4
	}
	return 12
}

// covariance returns the matrix of a node.
func (p *problem) covariance(points linalg.Matrix, theta, nugget float64) linalg.Covariance {
	return linalg.Covariance{Kernel: p.kernel, Scale: deep.KernelScale(p.kernel, theta), Nugget: nugget, Points: points}
}

// effort returns the length of a chain and the number of samples to keep.
func (p *problem) effort(continued bool) (sweeps, draws int) {
	// A slice step takes about ten likelihoods, and one for the first of two
	// latent layers factorises a matrix for every node of the second.
	n, width := float64(p.runs()), float64(p.width())
	factorisations := [...]float64{2, 1 + 11*width, 1 + 12*width + 10*width*width}[p.latentLayers()]
	return p.Resolve(min(workBudget/(factorisations*n*n*n), maxSweeps), p.runs(), continued)
}
