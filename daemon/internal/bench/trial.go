package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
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
}

// newTrial starts a campaign. The settings are dotted keys of a campaign file,
// one to a line.
func newTrial(ctx context.Context, name string, seed int, settings string) (*trial, error) {
	function, ok := testfunc.Lookup(name)
	if !ok {
		return nil, fmt.Errorf("there is no test function %q", name)
	}
	s, err := newSandbox(fmt.Sprintf("seed = %d\nsimulator.builtin = %q\nsimulator.noisy = %v\n%s", seed, name, function.Noise > 0, settings))
	if err != nil {
		return nil, err
	}
	defer s.remove()
	t := &trial{function: function}
	if t.campaign, err = campaign.Load(ctx, s.dir, campaign.AskOnce); err != nil {
		return nil, err
	}
	t.planner, err = planner.New(t.campaign, zerolog.Nop())
	return t, err
}

// step chooses the next input, and runs it.
func (t *trial) step(ctx context.Context) error {
	decision, err := t.planner.Next(ctx, t.stored)
	if err != nil {
		return err
	} else if len(decision.Inputs) == 0 {
		return errors.New("the planner chose no input")
	}
	if decision.Fit != nil {
		t.stored.Fits.Chain = decision.Fit
	}
	run := state.Run{Number: len(t.stored.Runs) + 1, Status: state.Done, Inputs: decision.Inputs[0], Origin: decision.Origin, Outputs: map[string]float64{}}
	point, _ := t.campaign.Point(run.Inputs)
	random := rand.New(rand.NewPCG(t.campaign.SeedFor("noise", run.Number), 0))
	for j, value := range t.function.Eval(point) {
		run.Outputs[t.function.Outputs[j]] = value + t.function.Noise*random.NormFloat64()
	}
	t.stored.Runs = append(t.stored.Runs, run)
	return nil
}

// complete runs the campaign to its budget.
func (t *trial) complete(ctx context.Context) error {
	for len(t.stored.Runs) < t.campaign.Stop.Runs {
		if err := t.step(ctx); err != nil {
			return err
		}
	}
	return nil
}

// fresh returns uniformly random inputs, which are the same for every seed, and
// the function's outputs there without noise.
func (t *trial) fresh(count int) (inputs []map[string]any, truth [][]float64) {
	random := rand.New(rand.NewPCG(1, 1))
	for range count {
		unit := make([]float64, len(t.function.Inputs))
		for k := range unit {
			unit[k] = random.Float64()
		}
		point := t.function.FromUnit(unit)
		inputs, truth = append(inputs, t.campaign.Values(point)), append(truth, t.function.Eval(point))
	}
	return inputs, truth
}
