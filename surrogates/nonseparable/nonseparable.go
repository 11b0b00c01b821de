// Package nonseparable models fields with a covariance in which inputs interact
// with time and with space. It follows the FSA-Block paper, whose equation numbers
// the comments give.
//
// A separable model decorrelates two runs at one rate, however far apart the times
// are at which they are compared. Gneiting's covariances let that rate change. With
// u, v and h the distances in inputs, time and space, each coordinate divided by
// its own length scale, the correlation is
//
//	over time (16):      ψ^(−max(1, d/2))·exp(−u²/ψ^β),        ψ = 1 + v^(2α),
//	or, if rough (3):    ψ^(−d/2)·exp(−u/ψ^(β/2)),             ψ = 1 + v^(2α),
//	over space (17):     ψ^(−max(1, k/2))·exp(−(h²/ψ^β)^γ),    ψ = 1 + u^(2α),
//
// for d inputs and k space axes. The paper has (16) for one input and (17) for two
// axes; the powers keep them positive definite beyond that. It also has γ = ½, which
// far overstates the variance between the nodes of a smooth field, so γ is estimated
// unless the model is rough.
//
// An output over space and time has the product of the two, with an α each and one
// β. The interaction β is in [0, 1], and 0 is separable. A scalar has the
// correlation over time, with v = 0.
//
// Fields on the same axes share a correlation. Their constant means and their
// covariance Σ are integrated out, and the rest takes its MAP estimate.
// Up to 2,048 values of a field, over all runs, the process is exact. Above that it
// is approximated by FSA-Block, at a cost in proportion to the values.
package nonseparable

import (
	"cmp"
	"context"
	"fmt"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

// Model is a [fields.Model]. The zero value suits a smooth, deterministic simulator.
type Model struct {
	// Rough chooses the exponential forms, for a response that is not differentiable:
	// equation 3 over time, and γ = ½ over space.
	Rough bool

	// Interaction, if positive, fixes β, which is at most 1. Separable fixes it at 0.
	// With neither, it is estimated.
	Interaction float64
	Separable   bool

	// Noisy says that runs at the same input differ, so that the nugget is noise.
	// Otherwise it is detail that the runs do not resolve: it stays tiny unless they
	// call for more, and is added to the predicted variance.
	Noisy bool

	// Nugget, if positive, fixes the nugget as a fraction of the process's variance.
	// It is raised only if the covariance matrix does not factorise.
	Nugget float64
}

// Fit implements [fields.Model]. It draws no random numbers, so the seed is unused.
func (m Model) Fit(ctx context.Context, data fields.Data, options surrogates.FitOptions) (*fields.Posterior, error) {
	groups, err := m.prepare(data)
	if err != nil {
		return nil, fmt.Errorf("nonseparable: %w", err)
	}
	earlier, _ := snapshot.Warm(format, options.Warm, m.validFor(groups))
	fits := make([]parameters, len(groups))
	copy(fits, earlier.Fits)
	processes, err := m.conditionAll(ctx, groups, func(i int) (_ parameters, err error) {
		fits[i], err = newObjective(m, groups[i].shape, groups[i].patches()).estimate(ctx, fits[i])
		return fits[i], err
	})
	if err != nil {
		return nil, fmt.Errorf("nonseparable: %w", err)
	}
	state, err := format.SealJSON(data.Rows(), payload{Settings: storedSettings(m), Fits: fits})
	if err != nil {
		return nil, fmt.Errorf("nonseparable: %w", err)
	}
	return newPosterior(data, processes, state)
}

// Restore implements [fields.Model], at the cost of conditioning once.
func (m Model) Restore(ctx context.Context, data fields.Data, state []byte) (*fields.Posterior, error) {
	groups, err := m.prepare(data)
	if err != nil {
		return nil, fmt.Errorf("nonseparable: %w", err)
	}
	stored, err := snapshot.Restore(format, data.Rows(), state, m.validFor(groups))
	if err != nil {
		return nil, fmt.Errorf("nonseparable: %w", err)
	}
	processes, err := m.conditionAll(ctx, groups, func(i int) (parameters, error) { return stored.Fits[i], nil })
	if err != nil {
		return nil, fmt.Errorf("nonseparable: %w", err)
	}
	return newPosterior(data, processes, state)
}

// prepare checks the settings and the data, and groups the outputs.
func (m Model) prepare(data fields.Data) ([]*group, error) {
	if !(m.Interaction >= 0 && m.Interaction <= 1) || m.Separable && m.Interaction > 0 {
		return nil, fmt.Errorf("the interaction is %v, but must be from 0 to 1, and 0 if separable", m.Interaction)
	}
	if err := cmp.Or(exact.CheckNugget(m.Nugget), data.Validate()); err != nil {
		return nil, err
	}
	return newGroups(data, m.Rough)
}

// conditionAll returns each group's process, under the parameters that fit gives.
func (m Model) conditionAll(ctx context.Context, groups []*group, fit func(group int) (parameters, error)) ([]*process, error) {
	processes := make([]*process, len(groups))
	return processes, parallel.For(ctx, len(groups), func(i int) error {
		fitted, err := fit(i)
		if err == nil {
			processes[i], err = m.condition(ctx, groups[i], fitted, exactPoints)
		}
		if err != nil {
			return fmt.Errorf("outputs %v: %w", groups[i].outputs, err)
		}
		return nil
	})
}

func newPosterior(data fields.Data, processes []*process, state []byte) (*fields.Posterior, error) {
	draws := make([]fields.Draw, len(processes))
	for i, p := range processes {
		draws[i] = fields.Draw{Process: p, Outputs: p.outputs, Weight: 1}
	}
	design, err := newDesign(data.Inputs, processes)
	if err != nil {
		return nil, fmt.Errorf("nonseparable: %w", err)
	}
	return fields.NewPosterior(data, draws, design, state)
}
