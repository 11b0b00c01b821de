// Package deepcv is the deep convolved Gaussian process of Chang and Sung, "Deep intrinsic
// coregionalization multi-output Gaussian process surrogate with active learning", section 5.1.1.
//
// It has two layers, and each is a convolved process (Álvarez and Lawrence 2011): its nodes are
// sums of the same few processes, which each node smooths to its own degree. So outputs can share
// a feature and still differ in smoothness, which they cannot in package deepicm. The paper gives
// no priors or proposals. Those here are in layer.go and chain.go.
//
// A chain's matrices have runs × outputs rows, and there may be at most [MostRows]. More than four
// outputs are taken in groups, which are independent. The model has no gradient.
package deepcv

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
)

// MostRows bounds the runs times the nodes of a layer, and MostNodes the latent nodes.
const (
	MostRows  = 600
	MostNodes = 8
)

const (
	groupSize = 4
	// A cold chain gets workBudget, counted in the operations of a factorisation.
	workBudget = 4e11
	maxSweeps  = 1000
)

// Model is a [surrogates.Model]. The zero value suits a deterministic simulator.
type Model struct {
	// Nodes is the width of the latent layer, up to 8; 0 stands for one node for each output of a group.
	Nodes int
	// Noisy says that runs at the same input differ, so that the nugget is sampled.
	// Otherwise it is 1.5e-8, unless the runs show such a difference.
	Noisy bool
	// Nugget, if positive, fixes the variance of the noise, whatever Noisy says.
	Nugget float64
	// Sweeps is the length of the chain in each fit, of which the first half is discarded, and
	// Draws the number of samples kept. With 0 they follow from the size of the problem.
	Sweeps, Draws int
}

// Fit implements [surrogates.Model]. Groups spread over the cores. A warm state continues its
// chains if at least half of the runs were in it.
func (m Model) Fit(ctx context.Context, data surrogates.Data, options surrogates.FitOptions) (*surrogates.Posterior, error) {
	return m.deep().Fit(ctx, data, options)
}

// Restore implements [surrogates.Model], at the cost of two factorisations a draw.
func (m Model) Restore(ctx context.Context, data surrogates.Data, state []byte) (*surrogates.Posterior, error) {
	return m.deep().Restore(ctx, data, state)
}

// MostRuns returns the number of runs that the model can fit, with so many outputs that vary.
func (m Model) MostRuns(outputs int) int {
	groups := max((outputs+groupSize-1)/groupSize, 1)
	return MostRows / max((outputs+groups-1)/groups, m.Nodes, 1)
}

func (m Model) deep() deep.Model[[][]sample] {
	return deep.Model[[][]sample]{Name: "deepcv", NewProblem: func(data surrogates.Data) (deep.Problem[[][]sample], error) { return m.newProblem(data) }}
}

// problem is a model with its data.
type problem struct {
	Model
	inputs    linalg.Matrix // a column per run
	outputs   linalg.Matrix
	keys      []uint64
	groups    [][]int // of the outputs that vary
	constants []int
}

func (m Model) effort() deep.Effort {
	return deep.Effort{Sweeps: int64(m.Sweeps), Draws: int64(m.Draws)}
}

func (m Model) newProblem(data surrogates.Data) (*problem, error) {
	if err := data.Validate(); err != nil {
		return nil, err
	} else if err := m.effort().Validate(m.Nodes, m.Nugget); err != nil {
		return nil, err
	}
	p := &problem{Model: m, inputs: array.Columns(data.Inputs), outputs: array.Columns(data.Outputs), keys: snapshot.Keys(data.Inputs)}
	var varying []int
	for output, y := range array.RowsOf(p.outputs) {
		if slices.Min(y) < slices.Max(y) {
			varying = append(varying, output)
		} else {
			p.constants = append(p.constants, output)
		}
	}
	if most := m.MostRuns(len(varying)); p.runs() > most || m.Nodes > MostNodes {
		return nil, fmt.Errorf("it takes %d nodes, and %d runs of these outputs, and has %d and %d", MostNodes, most, m.Nodes, p.runs())
	}
	for groups := (len(varying) + groupSize - 1) / groupSize; groups > 0; groups-- {
		size := len(varying) / groups
		p.groups, varying = append(p.groups, varying[:size]), varying[size:]
	}
	return p, nil
}

func (p *problem) runs() int { return p.inputs.Cols }

func (p *problem) nodes(group []int) int {
	if p.Nodes > 0 {
		return p.Nodes
	}
	return len(group)
}

// Sample implements [deep.Problem].
func (p *problem) Sample(ctx context.Context, options surrogates.FitOptions) ([][]sample, error) {
	samples := make([][]sample, len(p.groups))
	return samples, parallel.For(ctx, len(samples), func(index int) error {
		group := p.groups[index]
		first, continued := p.warmSample(options.Warm, index)
		if !continued {
			first = p.coldSample(group)
		}
		y := array.PickRows(p.outputs, group)
		fixed := deep.FixedNugget(p.Nugget, p.Noisy, p.inputs, array.RowsOf(y)...)
		c, err := newChain(p.inputs, y.Data, first, fixed, rand.New(rand.NewPCG(options.Seed, uint64(index))))
		if err != nil {
			return err
		}
		sweeps, draws := p.effort().Resolve(min(workBudget/c.sweepCost(), maxSweeps), p.runs()*len(group), continued)
		samples[index], err = c.run(ctx, sweeps, draws)
		return err
	})
}
