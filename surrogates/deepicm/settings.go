package deepicm

import (
	"cmp"
	"fmt"
	"math"

	"github.com/codriver-sim/codriver/surrogates/internal/mcmc"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// jitter, the root of the machine epsilon, is the nugget of the latent layer and
// of a deterministic simulator, and the least value of a sampled parameter.
const jitter = 0x1p-26

// Each parameter has a gamma prior with 95% of its mass below its reach. Those of
// θ_w and θ_y are ten times those in section 3.1 of the paper, which suit its
// gaussian kernel. A Matérn kernel needs long length scales to be nearly linear
// in the latent layer, and to follow a smooth response in the outer one.
const (
	latentThetaReach = 40
	outerThetaReach  = 60
	nuggetReach      = 1
)

// The scales ψ of the inverse-Wishart priors. That of the outputs is far below
// the variance of standardised ones, so it only keeps B_y regular. That of the
// latent layer sets the size of the warp, which the likelihood cannot tell from θ_y.
const (
	outerPriorScale  = 1e-6
	latentPriorScale = 1.0
)

// The rule for effort. A cold chain gets workBudget, counted in operations,
// and the draws get storageBudget, counted in runs² for each.
const (
	workBudget           = 2e11
	minSweeps, maxSweeps = 200, 4000
	warmShare            = 4 // a continued chain is so many times shorter
	storageBudget        = 4e6
	minDraws, maxDraws   = 10, 50
)

// structure is the part of the settings that gives a sample its meaning. It and
// settings are written to the state as they are.
type structure struct {
	Kernel, Inputs, Outputs, Nodes int64
	IdentityMean                   bool
}

// settings is a Model with the defaults of its structure filled in.
type settings struct {
	Structure     structure
	Noisy         bool
	Nugget        float64
	Sweeps, Draws int64
}

func (m Model) resolve(inputs, outputs int) settings {
	return settings{
		Structure: structure{
			Kernel: int64(m.Kernel), Inputs: int64(inputs), Outputs: int64(outputs),
			Nodes: int64(cmp.Or(m.Nodes, max(inputs, outputs))), IdentityMean: m.IdentityMean,
		},
		Noisy: m.Noisy, Nugget: m.Nugget, Sweeps: int64(m.Sweeps), Draws: int64(m.Draws),
	}
}

func (m Model) validate() error {
	switch {
	case m.Nodes < 0 || m.Sweeps < 0 || m.Draws < 0:
		return fmt.Errorf("%d nodes, %d sweeps and %d draws: none may be negative", m.Nodes, m.Sweeps, m.Draws)
	case m.Sweeps > 0 && m.Draws > m.Sweeps-m.Sweeps/2:
		return fmt.Errorf("cannot keep %d draws from the second half of %d sweeps: raise sweeps or lower draws", m.Draws, m.Sweeps)
	case !(m.Nugget >= 0) || math.IsInf(m.Nugget, 0):
		return fmt.Errorf("the nugget is %v, but must be finite and not negative", m.Nugget)
	}
	return nil
}

func (s settings) nodes() int { return int(s.Structure.Nodes) }

func (s settings) publicKernel() kernel.Kernel { return kernel.Kernel(s.Structure.Kernel) }

func gammaPrior(reach float64) mcmc.Gamma { return mcmc.Gamma{Shape: 1.5, Rate: 3.9 / reach} }

// effort returns the length of a chain and the number of samples to keep.
func (p *problem) effort(continued bool) (sweeps, draws int) {
	// A node takes about eight likelihoods. Each finds the distances,
	// factorises, and solves for every output. It also factorises the latent
	// layer's S three times and draws B_w, which counts when nodes are many.
	n, nodes, outputs := float64(p.runs()), float64(p.nodes()), float64(p.independent.Rows)
	work := (2 + 8*nodes) * (n*n*(n/3+nodes+outputs) + n*outputs*outputs)
	work += 4 * nodes * nodes * nodes * (n + nodes)
	sweeps = int(min(max(workBudget/work, minSweeps), maxSweeps))
	if continued {
		sweeps /= warmShare
	}
	sweeps = cmp.Or(int(p.Sweeps), max(sweeps, 2*int(p.Draws)))
	draws = int(min(max(storageBudget/(n*n), minDraws), maxDraws))
	return sweeps, cmp.Or(int(p.Draws), min(draws, sweeps-sweeps/2))
}
