package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/state"
)

// A trial is a campaign on a test function, in memory. Its decisions are those
// of the real planner, with the chain handed on as a daemon does it.
type trial struct {
	function testfunc.Function
	campaign *campaign.Campaign
	planner  *planner.Planner
	stored   state.Snapshot

	// Either may be nil.
	fails func(unit []float64) bool // where in the unit cube a run fails
	onFit func(*state.Fit) error    // called after each choice that made a fit
}

// newTrial starts a campaign. The settings are dotted keys of a campaign file,
// one to a line.
func newTrial(ctx context.Context, name string, seed int, settings string) (*trial, error) {
	function, ok := testfunc.Lookup(name)
	if !ok {
		return nil, fmt.Errorf("there is no test function %q", name)
	}
	t, err := newBuiltinTrial(ctx, name, seed, fmt.Sprintf("simulator.noisy = %v\n%s", function.Noise > 0, settings))
	if err == nil {
		t.function = function
	}
	return t, err
}

// newBuiltinTrial is newTrial for any built-in simulator. It has no function, so
// the caller finishes its runs.
func newBuiltinTrial(ctx context.Context, name string, seed int, settings string) (*trial, error) {
	s, err := newSandbox(fmt.Sprintf("seed = %d\nsimulator.builtin = %q\n%s", seed, name, settings))
	if err != nil {
		return nil, err
	}
	defer s.remove()
	t := &trial{}
	if t.campaign, err = campaign.Load(ctx, s.dir, campaign.AskOnce); err != nil {
		return nil, err
	}
	t.planner, err = planner.New(t.campaign, zerolog.Nop())
	return t, err
}

// start has the planner choose an input, and puts its run in flight. It returns
// the fit behind the choice, if that is a new one.
func (t *trial) start(ctx context.Context) (*state.Fit, error) {
	decision, err := t.planner.Next(ctx, t.stored)
	if err != nil {
		return nil, err
	} else if len(decision.Inputs) == 0 {
		return nil, errors.New("the planner chose no input")
	}
	if decision.Fit != nil {
		t.stored.Fits.Chain = decision.Fit
	}
	t.stored.Runs = append(t.stored.Runs, state.Run{Number: len(t.stored.Runs) + 1, Status: state.Running, Inputs: decision.Inputs[0], Origin: decision.Origin})
	return decision.Fit, nil
}

// fit returns the emulator of the runs so far.
func (t *trial) fit(ctx context.Context) (*emulator.Emulator, *state.Fit, error) {
	return planner.Fit(ctx, t.campaign, t.stored, zerolog.Nop())
}

// add stores a done run, given the values of all its outputs in turn.
func (t *trial) add(point, values []float64) {
	run := state.Run{Number: len(t.stored.Runs) + 1, Status: state.Done, Inputs: t.campaign.Values(point), Outputs: map[string]state.Value{}}
	for _, output := range t.campaign.Outputs {
		run.Outputs[output.Name] = state.Value{Grid: output.Grid, Numbers: output.Of(values)}
	}
	t.stored.Runs = append(t.stored.Runs, run)
}

// finish gives a run its result.
func (t *trial) finish(run *state.Run) {
	point, _ := t.campaign.Point(run.Inputs)
	if t.failsAt(point) {
		run.Status = state.Failed
		return
	}
	run.Status, run.Outputs = state.Done, map[string]state.Value{}
	random := rand.New(rand.NewPCG(t.campaign.SeedFor("noise", run.Number), 0))
	for j, value := range t.function.Eval(point) {
		run.Outputs[t.function.Outputs[j]] = field.Scalar(value + t.function.Noise*random.NormFloat64())
	}
}

func (t *trial) failsAt(point []float64) bool {
	if t.fails == nil {
		return false
	}
	unit := make([]float64, len(point))
	for k, input := range t.function.Inputs {
		unit[k] = (point[k] - input.Min) / (input.Max - input.Min)
	}
	return t.fails(unit)
}

// complete runs the campaign to its budget. Each run takes from a half to one and
// a half units of time, and a choice takes none. A free slot is filled at once,
// so with several slots each choice is made with the other runs in flight.
func (t *trial) complete(ctx context.Context) error {
	type flight struct {
		index int
		ends  float64
	}
	var flying []flight
	random, now := rand.New(rand.NewPCG(t.campaign.SeedFor("duration", 0), 0)), 0.0
	for len(t.stored.Runs) < t.campaign.Stop.Runs || len(flying) > 0 {
		if len(t.stored.Runs) == t.campaign.Stop.Runs || len(flying) == t.campaign.Executor.Parallel {
			slices.SortStableFunc(flying, func(a, b flight) int { return cmp.Compare(a.ends, b.ends) })
			t.finish(&t.stored.Runs[flying[0].index])
			now, flying = flying[0].ends, flying[1:]
			continue
		}
		fit, err := t.start(ctx)
		if err == nil && fit != nil && t.onFit != nil {
			err = t.onFit(fit)
		}
		if err != nil {
			return err
		}
		flying = append(flying, flight{index: len(t.stored.Runs) - 1, ends: now + 0.5 + random.Float64()})
	}
	return nil
}

// fresh returns uniformly random inputs that do not fail, which are the same for
// every seed, and the function's outputs there without noise.
func (t *trial) fresh(count int) (inputs []map[string]any, truth [][]float64) {
	random := rand.New(rand.NewPCG(1, 1))
	for len(inputs) < count {
		unit := make([]float64, len(t.function.Inputs))
		for k := range unit {
			unit[k] = random.Float64()
		}
		if point := t.function.FromUnit(unit); !t.failsAt(point) {
			inputs, truth = append(inputs, t.campaign.Values(point)), append(truth, t.function.Eval(point))
		}
	}
	return inputs, truth
}
