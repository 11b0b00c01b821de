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
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// One more run moves the parameters less as the runs grow. So a member searches once in
// 1 + runs/runsPerSearch runs, and one without weight lightInterval times less often.
// That saves most of a fit's time.
const (
	runsPerSearch = 32
	lightInterval = 3
)

// A team is the members that fit one output, with its runs.
type team struct {
	sift.Runs
	members   []member
	noisy     bool
	heldBack  bool        // all its residuals are of runs that were held back at random
	reference [][]float64 // may be empty
}

// fitted is a member's fit to some of the runs. Without a posterior it is only
// a place to start from.
type fitted struct {
	memberState
	posterior *surrogates.Posterior
}

// newTeam chooses up to so many members for an output.
func (m Model) newTeam(ctx context.Context, runs sift.Runs, most int, earlier []memberState, random *rand.Rand) team {
	t := team{Runs: runs, noisy: m.Noisy}
	var active []int
	if most > 1 { // where gp is alone, it compares all pairs of runs itself
		t.noisy = m.Noisy || shaped.Contradictory(runs)
	}
	if most > 2 {
		active = m.screen(ctx, t, earlier, random)
	}
	t.members = m.members(t, most, active)
	return t
}

// fit has the members predict unseen runs, fits them to all the runs, and weighs them.
// The keys are those of the runs behind the earlier states.
func (t team) fit(ctx context.Context, earlier []memberState, keys []uint64, random *rand.Rand) ([]memberState, []surrogates.Draw, error) {
	fits := make([]fitted, len(t.members))
	for i, member := range t.members {
		fits[i].Name = member.name
		if at := find(earlier, member.name); at >= 0 {
			fits[i].memberState = earlier[at]
		}
	}
	search := func(i int) sift.Search { return t.turn(fits[i], i, len(keys)) }
	if len(t.members) > 1 {
		cold, err := t.predictUnseen(ctx, fits, keys, random)
		if err != nil {
			return nil, nil, err
		} else if cold != nil {
			search, t.heldBack = cold, true
		}
	}
	if err := t.refit(ctx, fits, t.Runs, random, search); err != nil {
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

// turn says whether member i searches, after a fit to so many runs. Members take turns.
func (t team) turn(f fitted, i, before int) sift.Search {
	runs, interval := len(t.Output), 1+len(t.Output)/runsPerSearch
	if f.Weight == 0 {
		interval *= lightInterval
	}
	// The same runs as before may have other outputs now.
	if f.Inflation > 0 && before < runs && (before+i)/interval == (runs+i)/interval && len(t.members) > 1 {
		return sift.Keep
	}
	return sift.Full
}

// always gives every member the same search.
func always(search sift.Search) func(int) sift.Search { return func(int) sift.Search { return search } }

func find(members []memberState, name string) int {
	return slices.IndexFunc(members, func(m memberState) bool { return m.Name == name })
}

// refit fits every member to some of the runs, starting at its last state.
// One that fails is left without a posterior, and it is an error only if all do.
func (t team) refit(ctx context.Context, fits []fitted, runs sift.Runs, random *rand.Rand, search func(int) sift.Search) error {
	seed, data := random.Uint64(), runs.Data()
	failures := make([]error, len(fits))
	err := parallel.For(ctx, len(fits), func(i int) error {
		f, model := &fits[i], t.members[i].searching(search(i))
		options := surrogates.FitOptions{Seed: seed + uint64(i), Warm: f.State}
		f.posterior, f.State, f.Inputs = nil, nil, t.members[i].inputs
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
		model := m.named(name, m.Noisy, stored[i].Inputs)
		if model == nil {
			return fmt.Errorf("%w: there is no member %q; a later release may have it", surrogates.ErrState, name)
		}
		fits[i].posterior, err = model.Restore(ctx, data, state)
		if errors.Is(err, surrogates.ErrState) && !m.Noisy {
			// Only the member's own state says whether its runs were taken to contradict each other.
			fits[i].posterior, err = m.named(name, true, stored[i].Inputs).Restore(ctx, data, state)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return drawsOf(fits), nil
}

// drawsOf returns the members' own draws, weighted and with their variances inflated.
func drawsOf(fits []fitted) (draws []surrogates.Draw) {
	for _, f := range fits {
		if f.Weight == 0 {
			continue
		}
		for _, draw := range f.posterior.Draws() {
			draw.Weights[0] *= f.Weight
			draw.Scales[0] *= f.Inflation
			draws = append(draws, draw)
		}
	}
	return draws
}
