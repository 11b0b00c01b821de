// Package ensemble is the model that a campaign calls auto. It fits several
// Gaussian processes to each output, each suited to another kind of response, and
// weighs them by how well they predicted runs that they had not seen.
//
// The weights come from prequential residuals: the errors in predicting
// runs before they were fitted. A fit that is given the state of the one before has
// the earlier members predict the new runs. Any other fit holds some runs back. The
// same residuals set each member's variance inflation.
package ensemble

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

// Model is a [surrogates.Model]. The zero value suits a deterministic simulator.
// Which members it has is not fixed from one release to the next.
type Model struct {
	// Noisy and Nugget mean what they do in package gp, and apply to every member.
	Noisy  bool
	Nugget float64
}

// Fit implements [surrogates.Model]. Outputs and members spread over the cores.
// It fails only if no member fits an output.
func (m Model) Fit(ctx context.Context, data surrogates.Data, options surrogates.FitOptions) (*surrogates.Posterior, error) {
	if err := m.validate(data); err != nil {
		return nil, err
	}
	if err := array.Check(options.Reference, len(data.Inputs[0])); err != nil {
		return nil, fmt.Errorf("auto: reference points: %w", err)
	}
	earlier, _ := snapshot.Warm(format, options.Warm, payload.continuable)
	all := sift.Split(data)
	shares := options.Shares
	if len(shares) == 0 {
		shares = slices.Repeat([]float64{1}, len(all))
	} else if err := array.Check([][]float64{shares}, len(all)); err != nil {
		return nil, fmt.Errorf("auto: shares: %w", err)
	}
	most := mostMembers(len(data.Inputs), shares)
	now := payload{Noisy: m.Noisy, Nugget: m.Nugget, Keys: snapshot.Keys(data.Inputs)}
	now.Outputs = make([][]memberState, len(all))
	draws := make([][]surrogates.Draw, len(all))
	err := parallel.For(ctx, len(all), func(output int) (err error) {
		var states []memberState
		if output < len(earlier.Outputs) {
			states = earlier.Outputs[output]
		}
		random := rand.New(rand.NewPCG(options.Seed, uint64(output)))
		t := m.newTeam(ctx, all[output], most[output], states, random)
		t.reference = options.Reference
		now.Outputs[output], draws[output], err = t.fit(ctx, states, earlier.Keys, random)
		if err != nil {
			return fmt.Errorf("output %d: %w", output, err)
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("auto: %w", err)
	}
	state, err := format.SealJSON(data, now)
	if err != nil {
		return nil, fmt.Errorf("auto: %w", err)
	}
	return newPosterior(data, draws, state)
}

// Restore implements [surrogates.Model], at the cost of a factorisation for each
// member that carries weight.
func (m Model) Restore(ctx context.Context, data surrogates.Data, state []byte) (*surrogates.Posterior, error) {
	if err := m.validate(data); err != nil {
		return nil, err
	}
	stored, err := snapshot.Restore(format, data, state, func(p payload) bool {
		return p.consistent() && len(p.Outputs) == len(data.Outputs[0]) && p.Noisy == m.Noisy && p.Nugget == m.Nugget
	})
	if err != nil {
		return nil, fmt.Errorf("auto: %w", err)
	}
	all, draws := sift.Split(data), make([][]surrogates.Draw, len(stored.Outputs))
	err = parallel.For(ctx, len(draws), func(output int) (err error) {
		draws[output], err = m.restore(ctx, all[output].Data(), stored.Outputs[output])
		return err
	})
	var posterior *surrogates.Posterior
	if err == nil {
		posterior, err = newPosterior(data, draws, state)
	}
	if err != nil {
		return nil, fmt.Errorf("auto: %w", snapshot.Blame(ctx, err))
	}
	return posterior, nil
}

// Weights returns, for each output, the weight of each member that has any, by
// its name. It returns nil for the posterior of another model.
func Weights(posterior *surrogates.Posterior) []map[string]float64 {
	stored, ok := snapshot.Warm(format, posterior.State(), payload.consistent)
	if !ok {
		return nil
	}
	weights := make([]map[string]float64, len(stored.Outputs))
	for output, members := range stored.Outputs {
		weights[output] = map[string]float64{}
		for _, member := range members {
			if member.Weight > 0 {
				weights[output][member.Name] = member.Weight
			}
		}
	}
	return weights
}

func (m Model) validate(data surrogates.Data) error {
	if err := cmp.Or(exact.CheckNugget(m.Nugget), data.Validate()); err != nil {
		return fmt.Errorf("auto: %w", err)
	}
	return nil
}

func newPosterior(data surrogates.Data, byOutput [][]surrogates.Draw, state []byte) (*surrogates.Posterior, error) {
	var all []surrogates.Draw
	for output, draws := range byOutput {
		for _, draw := range draws {
			draw.Outputs = []int{output}
			all = append(all, draw)
		}
	}
	return surrogates.NewPosterior(data, all, state)
}
