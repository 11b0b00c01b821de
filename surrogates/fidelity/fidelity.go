// Package fidelity models a simulator that can be run at several levels, such as mesh sizes, of
// which the last counts. It learns how far a cheaper level can be trusted.
//
// The cheapest level is fitted alone. Each further one is a mixture of hypotheses, weighted by their
// marginal likelihoods:
//
//   - It is a multiple of the level below plus a discrepancy (Kennedy and O'Hagan 2000).
//   - It is also a nonlinear function of that level (Perdikaris, Raissi, Damianou, Lawrence and Karniadakis 2017).
//   - It has nothing to do with that level, and is fitted alone.
//
// The uncertainty of the level below is passed on, so the runs need not be nested. The posterior has
// the covariance between levels, from which a criterion sees what a cheap run tells about the last.
// It has no gradient.
package fidelity

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

const format snapshot.Format = "fidelity/1"

// Model is a [surrogates.Model].
type Model struct {
	// Single fits one level alone. It does not see the level's coordinate.
	Single surrogates.Model
	// Coordinate is that of a point which holds its level: 0 for the cheapest, and evenly spaced to 1.
	Coordinate, Levels int
	// Noisy says that runs at the same input differ.
	Noisy bool
}

// payload is the state inside its envelope.
type payload struct {
	Singles [][]byte      `json:"singles"` // by level; empty for one that is not fitted
	Links   [][]linkState `json:"links"`   // by output, and for each level above the first that is fitted
}

// Fit implements [surrogates.Model]. It fails unless there is a level with two runs.
func (m Model) Fit(ctx context.Context, data surrogates.Data, options surrogates.FitOptions) (*surrogates.Posterior, error) {
	earlier, _ := snapshot.Warm(format, options.Warm, func(p payload) bool { return len(p.Singles) == m.Levels })
	now := payload{Singles: make([][]byte, max(m.Levels, 0))}
	copy(now.Singles, earlier.Singles)
	options.Reference = m.without(options.Reference)
	levels, err := m.split(data, func(level int, runs surrogates.Data) (*surrogates.Posterior, error) {
		options.Warm = now.Singles[level]
		return m.Single.Fit(ctx, runs, options)
	})
	if err != nil {
		return nil, fmt.Errorf("fidelity: %w", err)
	}
	clear(now.Singles)
	for _, l := range levels {
		if l.posterior != nil {
			now.Singles[l.index] = l.posterior.State()
		}
	}
	now.Links = make([][]linkState, len(data.Outputs[0]))
	draws, err := m.chain(ctx, levels, func(output, _ int, l *link) (linkState, error) {
		state, err := l.weigh(ctx, rand.New(rand.NewPCG(options.Seed, uint64(output))))
		now.Links[output] = append(now.Links[output], state)
		return state, err
	})
	if err != nil {
		return nil, fmt.Errorf("fidelity: %w", err)
	}
	state, err := format.SealJSON(data, now)
	if err != nil {
		return nil, fmt.Errorf("fidelity: %w", err)
	}
	return surrogates.NewPosterior(data, draws, state)
}

// Restore implements [surrogates.Model].
func (m Model) Restore(ctx context.Context, data surrogates.Data, state []byte) (*surrogates.Posterior, error) {
	stored, err := snapshot.Restore(format, data, state, func(p payload) bool {
		return len(p.Singles) == m.Levels && len(p.Links) == len(data.Outputs[0])
	})
	if err != nil {
		return nil, fmt.Errorf("fidelity: %w", err)
	}
	levels, err := m.split(data, func(level int, runs surrogates.Data) (*surrogates.Posterior, error) {
		return m.Single.Restore(ctx, runs, stored.Singles[level])
	})
	var draws []surrogates.Draw
	if err == nil {
		draws, err = m.chain(ctx, levels, func(output, step int, l *link) (linkState, error) {
			if links := stored.Links[output]; len(links) != len(levels)-1 || !links[step].suits(l) {
				return linkState{}, snapshot.ErrInvalid
			}
			return stored.Links[output][step], nil
		})
	}
	if err != nil {
		return nil, fmt.Errorf("fidelity: %w", snapshot.Blame(ctx, err))
	}
	return surrogates.NewPosterior(data, draws, state)
}

// Trust returns, for each output, the weight of the hypotheses under which the last level depends on
// the one below. It returns nil for the posterior of another model.
func Trust(posterior *surrogates.Posterior) (trust []float64) {
	stored, _ := snapshot.Warm(format, posterior.State(), func(payload) bool { return true })
	for _, links := range stored.Links {
		trust = append(trust, 0)
		if len(links) > 0 {
			trust[len(trust)-1] = 1 - links[len(links)-1].Alone
		}
	}
	return trust
}

// levelOf returns the level of a point.
func (m Model) levelOf(point []float64) int {
	return int(math.Round(min(max(point[m.Coordinate], 0), 1) * float64(m.Levels-1)))
}

// without returns the points without their level.
func (m Model) without(points [][]float64) (others [][]float64) {
	for _, point := range points {
		others = append(others, slices.Concat(point[:m.Coordinate], point[m.Coordinate+1:]))
	}
	return others
}

// split returns the levels from the first that has two runs, and has each that does fitted.
func (m Model) split(data surrogates.Data, fit func(level int, runs surrogates.Data) (*surrogates.Posterior, error)) ([]*level, error) {
	if err := data.Validate(); err != nil {
		return nil, err
	} else if m.Single == nil || m.Levels < 2 || m.Coordinate < 0 || m.Coordinate >= len(data.Inputs[0]) || len(data.Inputs[0]) < 2 {
		return nil, errors.New("it needs a model of a single level, at least two levels, their coordinate, and another")
	}
	var levels []*level
	for index := range m.Levels {
		l := m.newLevel(data, index)
		if len(l.rows) >= 2 {
			var err error
			if l.posterior, err = fit(index, l.standardised); err != nil {
				return nil, fmt.Errorf("level %d: %w", index, err)
			}
		}
		if l.posterior != nil || levels != nil {
			levels = append(levels, l)
		}
	}
	if levels == nil {
		return nil, errors.New("no level has two runs")
	}
	return levels, nil
}

// chain links the levels of each output, in the way that choose gives for each step.
func (m Model) chain(ctx context.Context, levels []*level, choose func(output, step int, l *link) (linkState, error)) ([]surrogates.Draw, error) {
	draws := make([]surrogates.Draw, len(levels[0].centres))
	return draws, parallel.For(ctx, len(draws), func(output int) error {
		var top stage = levels[0].alone(output)
		noise := levels[0].noise(output)
		for step, next := range levels[1:] {
			l, err := newLink(top, levels[step], next, output)
			if err != nil {
				return err
			}
			state, err := choose(output, step, l)
			if err == nil {
				err = l.settle(state)
			}
			if err != nil {
				return err
			}
			top, noise = l, l.noise()
		}
		draws[output] = surrogates.Draw{Process: top, Outputs: []int{output}, Weights: []float64{1}, Scales: []float64{1}, Nugget: noise}
		return nil
	})
}
