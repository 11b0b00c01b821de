package ensemble

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/shaped"
)

// restingFits is the number of fits in which a member without weight searches once.
const restingFits = 3

// A team is the members that fit one output, with its runs.
type team struct {
	members []member
	output  int
	noisy   bool
	inputs  [][]float64
	values  []float64
}

// fitted is a member's fit to some of the runs. Without a posterior it is only
// a place to start from.
type fitted struct {
	memberState
	posterior *surrogates.Posterior
}

func (m Model) newTeam(data surrogates.Data, output int) team {
	t := team{output: output, inputs: data.Inputs, values: column(data.Outputs, output)}
	outputs := len(data.Outputs[0])
	// The comparison of all pairs is of no use to gp alone, which makes its own.
	t.noisy = m.Noisy || mostMembers(len(t.values), outputs) > 1 && shaped.Contradictory(t.inputs, t.values)
	t.members = m.members(t, outputs)
	return t
}

func column(rows [][]float64, j int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = row[j]
	}
	return values
}

// dataOf returns runs as a member takes them.
func dataOf(inputs [][]float64, values []float64) surrogates.Data {
	return surrogates.Data{Inputs: inputs, Outputs: slices.Collect(slices.Chunk(values, 1))}
}

func pick[T any](all []T, indices []int) []T {
	picked := make([]T, len(indices))
	for i, index := range indices {
		picked[i] = all[index]
	}
	return picked
}

// fit tests the members, fits them to all the runs, and weighs them.
func (t team) fit(ctx context.Context, earlier payload, random *rand.Rand) ([]memberState, []surrogates.Draw, error) {
	fits := make([]fitted, len(t.members))
	for i, member := range t.members {
		fits[i].Name = member.name
		if t.output < len(earlier.Outputs) {
			if at := find(earlier.Outputs[t.output], member.name); at >= 0 {
				fits[i].memberState = earlier.Outputs[t.output][at]
			}
		}
	}
	if len(t.members) > 1 {
		if err := t.test(ctx, fits, earlier.Keys, random); err != nil {
			return nil, nil, err
		}
	}
	all := make([]int, len(t.values))
	for i := range all {
		all[i] = i
	}
	// A member that was weighed and found wanting searches in one fit of a few.
	rests := func(i int) bool {
		return fits[i].Weight == 0 && fits[i].Widening > 0 && (len(all)+i)%restingFits != 0
	}
	if err := t.refit(ctx, fits, all, random, rests); err != nil {
		return nil, nil, err
	}
	fits = slices.DeleteFunc(fits, func(f fitted) bool { return f.posterior == nil })
	if err := t.weigh(ctx, fits, random); err != nil {
		return nil, nil, err
	}
	var states []memberState
	for _, f := range fits {
		states = append(states, f.memberState)
	}
	return states, drawsOf(fits), nil
}

func find(members []memberState, name string) int {
	return slices.IndexFunc(members, func(m memberState) bool { return m.Name == name })
}

// refit fits every member to some of the runs, from where it stands. One that
// rests keeps its parameters if it can. One that fails is left without a
// posterior, and it is an error only if all do.
func (t team) refit(ctx context.Context, fits []fitted, runs []int, random *rand.Rand, rests func(member int) bool) error {
	seed, data := random.Uint64(), dataOf(pick(t.inputs, runs), pick(t.values, runs))
	failures := make([]error, len(fits))
	err := parallel.For(ctx, len(fits), func(i int) error {
		f, model := &fits[i], t.members[i].model
		if s, ok := model.(shaped.Model); ok && rests(i) {
			s.Rest = true
			model = s
		}
		options := surrogates.FitOptions{Seed: seed + uint64(i), Warm: f.State}
		f.posterior, f.State = nil, nil
		failures[i] = guard(func() error {
			posterior, err := model.Fit(ctx, data, options)
			if err == nil {
				f.posterior, f.State = posterior, posterior.State()
			}
			return err
		})
		return ctx.Err()
	})
	if err == nil && !slices.Contains(failures, nil) {
		err = fmt.Errorf("no member fits: %w", errors.Join(failures...))
	}
	return err
}

// guard turns a member's panic into its error.
func guard(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return work()
}

// restore returns the draws of the stored members that carry weight.
func (m Model) restore(ctx context.Context, data surrogates.Data, stored []memberState) ([]surrogates.Draw, error) {
	fits := make([]fitted, len(stored))
	err := parallel.For(ctx, len(fits), func(i int) (err error) {
		fits[i].memberState = stored[i]
		if stored[i].Weight == 0 {
			return nil
		}
		name, state := stored[i].Name, stored[i].State
		model := m.named(name, m.Noisy)
		if model == nil {
			return fmt.Errorf("%w: there is no member %q; a later release may have it", surrogates.ErrState, name)
		}
		fits[i].posterior, err = model.Restore(ctx, data, state)
		if errors.Is(err, surrogates.ErrState) && !m.Noisy {
			// Only the member's own state says whether its runs were taken to contradict each other.
			fits[i].posterior, err = m.named(name, true).Restore(ctx, data, state)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return drawsOf(fits), nil
}

// drawsOf returns the members' own draws, weighted and widened.
func drawsOf(fits []fitted) (draws []surrogates.Draw) {
	for _, f := range fits {
		if f.Weight == 0 {
			continue
		}
		for _, draw := range f.posterior.Draws() {
			draw.Weights[0] *= f.Weight
			draw.Scales[0] *= f.Widening
			draws = append(draws, draw)
		}
	}
	return draws
}
