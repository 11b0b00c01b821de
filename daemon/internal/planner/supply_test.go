package planner

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/state"
)

// A rig is a campaign with four slots, whose oldest run ends when they are all busy.
type rig struct {
	*Supply
	t      *testing.T
	stored state.Snapshot
	ended  int
	ahead  bool
}

func newRig(t *testing.T, text string, ahead bool) *rig {
	p, _ := newPlanner(t, text+"executor.parallel = 4\n")
	return &rig{Supply: p.NewSupply(t.Context()), t: t, ahead: ahead}
}

func (r *rig) step() Decision {
	r.t.Helper()
	if len(r.stored.Runs)-r.ended == 4 {
		run := &r.stored.Runs[r.ended]
		run.Status, run.Attempts = state.Done, []state.Attempt{{Seconds: time.Hour.Seconds()}}
		run.Outputs = map[string]state.Value{"y": field.Scalar(wave(run.Inputs["x"].(float64)))}
		r.ended++
	}
	if r.ahead {
		r.mutex.Lock()
		r.fitTime, r.chooseTime = time.Hour, time.Hour
		r.mutex.Unlock()
	}
	decision, err := r.Next(state.Snapshot{Runs: append([]state.Run(nil), r.stored.Runs...)})
	if err != nil {
		r.t.Fatal(err)
	}
	for _, inputs := range decision.Inputs {
		r.stored.Runs = append(r.stored.Runs, state.Run{Number: len(r.stored.Runs) + 1, Status: state.Running, Inputs: inputs})
	}
	return decision
}

func TestSupplyUsesEveryInputOnceAndThenEnds(t *testing.T) {
	for _, ahead := range []bool{false, true} {
		r := newRig(t, "input = [{ name = 'x', min = 1, max = 20, type = 'integer' }]\noutput = [{ name = 'y' }]\ndesign.initial = 5\n", ahead)
		seen, last := map[string]bool{}, ""
		for decision := r.step(); len(decision.Inputs) > 0; decision = r.step() {
			seen[fmt.Sprint(decision.Inputs[0])], last = true, decision.Origin
		}
		if len(seen) != 20 || len(r.stored.Runs) != 20 || last != "alc" {
			t.Errorf("ahead %v: %d runs have %d inputs, the last from %s", ahead, len(r.stored.Runs), len(seen), last)
		}
	}
}

func TestLongRunsWaitForAFitToAllResults(t *testing.T) {
	r := newRig(t, line, false)
	for range 12 {
		if decision := r.step(); decision.Origin == "alc" && (decision.Fit == nil || decision.Fit.Runs != r.ended) {
			t.Fatalf("after %d results the fit is %+v", r.ended, decision.Fit)
		}
	}
	if len(r.ready) > 0 {
		t.Errorf("%d inputs were chosen ahead", len(r.ready))
	}
}

func TestSlowDecisionsAreMadeAhead(t *testing.T) {
	r := newRig(t, line, true)
	for range 8 {
		r.step()
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.fitTime, r.chooseTime = time.Hour, time.Hour
	for r.work(); r.choosing || r.fitting; {
		r.changed.Wait()
	}
	if len(r.ready) == 0 || r.ready[0].origin != "alc" {
		t.Errorf("ready are %v", r.ready)
	}
}

func TestSupplyStopsAtTheGoal(t *testing.T) {
	for _, ahead := range []bool{false, true} {
		r := newRig(t, line+"stop.error = 0.2\n", ahead)
		for !r.step().Accurate {
			if len(r.stored.Runs) > 60 {
				t.Fatalf("ahead %v: a sine is not learnt in 60 runs", ahead)
			}
		}
	}
}

func TestSupplyEndsWithItsContext(t *testing.T) {
	p, _ := newPlanner(t, line+"executor.parallel = 4\n")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	supply := p.NewSupply(ctx)
	supply.mutex.Lock()
	for supply.err == nil {
		supply.changed.Wait()
	}
	supply.mutex.Unlock()
	if _, err := supply.Next(state.Snapshot{}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
