// Package kronecker is the whole of the models separable and lmc (Konomi and Lin
// 2015). Both are regressions whose correlation is a Kronecker product of a factor
// for the inputs and one for each axis, so that no matrix is larger than one factor.
//
// Outputs on the same axes form a group, and groups are independent. Under separable
// a group is one stage. Under lmc each output is a stage, with those before it as
// regressors. Every stage has a chain of its own.
package kronecker

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

const (
	defaultDraws = 10
	designDraws  = 4 // the most that the criteria see

	// A cold chain makes as many sweeps as fit the budget, within these bounds. A
	// warm one makes a share of that.
	fewestSweeps, mostSweeps = 60, 600
	operationBudget          = 2e11
	warmShare                = 6
)

// Model is a [fields.Model]: lmc if conditional, and otherwise separable.
type Model struct {
	Conditional bool `json:"conditional"`
	Settings
}

// Settings are the fields of both public models, which convert to it. Package
// separable describes them.
type Settings struct {
	Noisy  bool    `json:"noisy"`
	Nugget float64 `json:"nugget"`
	Sweeps int     `json:"sweeps"`
	Draws  int     `json:"draws"`
}

// Fit implements [fields.Model]. Stages spread over the cores.
func (m Model) Fit(ctx context.Context, data fields.Data, options surrogates.FitOptions) (*fields.Posterior, error) {
	if err := m.validate(data); err != nil {
		return nil, err
	}
	grid := newLattice(data)
	groups := m.newGroups(grid.Data)
	stages := allStages(groups)
	earlier, _ := snapshot.Warm(m.format(), options.Warm, func(p payload) bool { return p.suits(stages) })
	now := payload{Model: m, Runs: len(data.Inputs), Stages: make([]stageState, len(stages))}
	copy(now.Stages, earlier.Stages)
	// Half as many runs again can move the posterior too far for a short chain.
	warm := 2*now.Runs <= 3*earlier.Runs && earlier.Runs <= 2*now.Runs
	err := parallel.For(ctx, len(stages), func(i int) error {
		random := rand.New(rand.NewPCG(options.Seed, uint64(i)))
		c, err := newChain(stages[i].regression, m.stagePriors(stages[i]), now.Stages[i].Position, random)
		if err != nil {
			return err
		}
		draws, err := c.run(ctx, m.sweeps(stages[i].regression, warm), m.draws())
		now.Stages[i] = stageState{Position: c.position, Draws: draws}
		return err
	})
	if err != nil {
		return nil, m.wrap(err)
	}
	state, err := m.format().SealJSON(data.Rows(), now)
	if err != nil {
		return nil, m.wrap(err)
	}
	return m.posterior(ctx, data, grid, groups, now, state)
}

// Restore implements [fields.Model], at the cost of a likelihood for each draw.
func (m Model) Restore(ctx context.Context, data fields.Data, state []byte) (*fields.Posterior, error) {
	if err := m.validate(data); err != nil {
		return nil, err
	}
	grid := newLattice(data)
	groups := m.newGroups(grid.Data)
	valid := func(p payload) bool { return p.Model == m && p.suits(allStages(groups)) }
	stored, err := snapshot.Restore(m.format(), data.Rows(), state, valid)
	if err != nil {
		return nil, m.wrap(err)
	}
	return m.posterior(ctx, data, grid, groups, stored, state)
}

// posterior pairs the stages' draws in order, which is right since their
// posteriors are independent.
func (m Model) posterior(ctx context.Context, data fields.Data, grid *lattice, groups []*group, stored payload, state []byte) (*fields.Posterior, error) {
	var (
		draws  []fields.Draw
		design []surrogates.Draw
		first  int
	)
	for _, g := range groups {
		processes := make([]*draw, m.draws())
		err := parallel.For(ctx, len(processes), func(i int) (err error) {
			processes[i] = &draw{group: g, fits: make([]*fit, len(g.stages)), noisy: m.Noisy}
			for s := 0; s < len(g.stages) && err == nil; s++ {
				processes[i].fits[s], err = g.newFit(g.stages[s], stored.Stages[first+s].Draws[i])
			}
			return err
		})
		if err != nil {
			return nil, m.wrap(err)
		}
		for _, process := range processes {
			draws = append(draws, fields.Draw{Process: grid.process(process), Outputs: g.outputs, Weight: 1, Sample: process.sample()})
		}
		count := min(designDraws, len(processes))
		for i := range count {
			design = append(design, processes[(i+1)*len(processes)/count-1].designDraws(first)...)
		}
		first += len(g.stages)
	}
	zeros := slices.Repeat([][]float64{make([]float64, first)}, len(data.Inputs))
	forCriteria, err := surrogates.NewPosterior(surrogates.Data{Inputs: data.Inputs, Outputs: zeros}, design, nil)
	if err != nil {
		return nil, m.wrap(err)
	}
	grid.Inputs, grid.Outputs = nil, nil // a model keeps none of the data
	return fields.NewPosterior(data, draws, forCriteria, state)
}

func (m Model) draws() int { return cmp.Or(m.Draws, defaultDraws) }

// sweeps returns the length of a chain. A sweep whitens the tensors once for each
// pair of factors, and then factorises and solves for each parameter.
func (m Model) sweeps(r *regression, warm bool) int {
	if m.Sweeps > 0 {
		return m.Sweeps
	}
	values, tensors := 1.0, float64(len(r.tensors))
	for _, d := range r.domains {
		values *= float64(d.size())
	}
	const perElement = 200 // a distance and a copy, in the operations of a matrix product
	operations := 0.0
	for _, d := range r.domains {
		size, moves := float64(d.size()), float64(d.points.Rows+firstLengthIndex+1)
		width := min(values/size, 2*tensors*size)
		operations += values * tensors * (float64(len(r.domains))*(size+perElement) + tensors*size)
		operations += moves * size * size * (size/3 + tensors*width + perElement)
	}
	sweeps := int(min(max(operationBudget/operations, fewestSweeps), mostSweeps))
	if warm {
		return sweeps / warmShare
	}
	return sweeps
}

func (m Model) validate(data fields.Data) error {
	if m.Sweeps < 0 || m.Draws < 0 {
		return m.wrap(fmt.Errorf("%d sweeps and %d draws, but neither may be negative", m.Sweeps, m.Draws))
	}
	if err := cmp.Or(exact.CheckNugget(m.Nugget), data.Validate()); err != nil {
		return m.wrap(err)
	}
	return nil
}

func (m Model) name() string {
	if m.Conditional {
		return "lmc"
	}
	return "separable"
}

func (m Model) wrap(err error) error { return fmt.Errorf("%s: %w", m.name(), err) }

func allStages(groups []*group) (stages []*stage) {
	for _, g := range groups {
		stages = append(stages, g.stages...)
	}
	return stages
}
