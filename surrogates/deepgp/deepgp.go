// Package deepgp is the deep Gaussian process of Sauer, Gramacy and Higdon
// (2023), "Active learning for deep Gaussian process surrogates".
//
// Latent layers warp the inputs before a stationary process sees them, so the
// model can be rough in one region and smooth in another. With two layers,
//
//	wⱼ ~ N(mⱼ, v·K(X; θⱼ)),    y ~ N(0, τ²·(K(W; θ) + nugget·I)),
//
// where every kernel is isotropic. The scale τ² is integrated out, and the rest
// is sampled by Markov chain Monte Carlo. Each output has a chain of its own.
// A draw is the outer process given one sample, at that sample's warp of a point.
package deepgp

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// Model is a [surrogates.Model]. The zero value has two layers, and suits a
// deterministic simulator.
type Model struct {
	// Kernel is the correlation function of every layer, by default Matérn 5/2.
	Kernel kernel.Kernel

	// Layers is 1, 2 or 3, counting the outer one; 0 stands for 2. One layer is
	// a stationary process with a sampled length scale.
	Layers int

	// Nodes is the width of each latent layer; 0 stands for the number of inputs.
	Nodes int

	// IdentityMean centres each latent layer on its inputs instead of on zero,
	// so that the prior favours no warp. Inputs are shared out among the nodes
	// in turn if their numbers differ.
	IdentityMean bool

	// LatentVariance is the prior variance v of a latent node; 0 stands for 1.
	LatentVariance float64

	// Noisy says that runs at the same input differ, so that the nugget is
	// sampled. Otherwise it is 1.5e-8, unless runs at almost the same input
	// contradict each other.
	Noisy bool

	// Nugget, if positive, fixes the variance of the noise as a fraction of τ²,
	// whatever Noisy says. It is raised only if the chain's first covariance
	// matrix does not factorise.
	Nugget float64

	// Sweeps is the length of the chain in each fit, of which the first half is
	// discarded. With 0 it follows from the numbers of runs, nodes and layers,
	// and is shorter when a chain continues.
	Sweeps int

	// Draws is the number of samples kept for each output, evenly spaced over
	// the second half. Each takes 8·runs² bytes. With 0 it follows from the
	// number of runs.
	Draws int
}

// Fit implements [surrogates.Model]. Outputs spread over the cores.
//
// A warm state continues its chains if it has the same kernel, layers and latent
// prior, and at least half of the runs were in it, with the very same inputs and
// in any order. Latent values of the other runs start at their conditional mean.
func (m Model) Fit(ctx context.Context, data surrogates.Data, options surrogates.FitOptions) (*surrogates.Posterior, error) {
	return m.deep().Fit(ctx, data, options)
}

// Restore implements [surrogates.Model], at the cost of a factorisation for each
// node of each draw.
func (m Model) Restore(ctx context.Context, data surrogates.Data, state []byte) (*surrogates.Posterior, error) {
	return m.deep().Restore(ctx, data, state)
}

func (m Model) deep() deep.Model[[][]sample] {
	return deep.Model[[][]sample]{Name: "deepgp", NewProblem: func(data surrogates.Data) (deep.Problem[[][]sample], error) { return m.newProblem(data) }}
}

// Sample implements [deep.Problem]. A constant output has no samples.
func (p *problem) Sample(ctx context.Context, options surrogates.FitOptions) ([][]sample, error) {
	warm := p.newWarmStart(options.Warm)
	samples := make([][]sample, len(p.outputs))
	return samples, parallel.For(ctx, len(p.outputs), func(output int) error {
		y := p.outputs[output]
		if constant(y) {
			return nil
		}
		first, continued := warm.sample(output)
		if !continued {
			first = p.coldSample()
		}
		c, err := newChain(p, y, first, rand.New(rand.NewPCG(options.Seed, uint64(output))))
		if err != nil {
			return fmt.Errorf("output %d: %w", output, err)
		}
		sweeps, draws := p.effort(continued)
		samples[output], err = c.run(ctx, sweeps, draws)
		for i, deviates := range deep.Deviates(len(samples[output]), p.outer(), c.random) {
			samples[output][i].deviates = deviates
		}
		return err
	})
}

// problem is a model with its data.
type problem struct {
	settings
	kernel  linalg.Kernel
	inputs  linalg.Matrix // a column per run, like every set of points here
	outputs [][]float64   // a row per output
	keys    []uint64      // of the runs
}

func (m Model) newProblem(data surrogates.Data) (*problem, error) {
	if err := data.Validate(); err != nil {
		return nil, err
	}
	p := new(problem)
	var err error
	p.settings, p.kernel, err = m.resolve(len(data.Inputs[0]))
	if err != nil {
		return nil, err
	}
	p.inputs, p.keys = array.Columns(data.Inputs), snapshot.Keys(data.Inputs)
	p.outputs = array.RowsOf(array.Columns(data.Outputs))
	return p, nil
}

func (p *problem) runs() int { return p.inputs.Cols }

func constant(y []float64) bool { return slices.Min(y) == slices.Max(y) }
