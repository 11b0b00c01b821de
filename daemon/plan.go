package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/state"
)

// maxUnaskedFit is the most runs that a space-filling campaign fits as it
// finishes. It has needed no model so far, and a larger fit is not free.
const maxUnaskedFit = 500

type answer struct {
	event loop.Event
	err   error
}

// plan carries out a Plan or a Refit. It runs beside the loop, which goes on
// storing results and answering commands.
func (d *daemon) plan(ctx context.Context, order loop.Action, stored state.Snapshot) {
	if _, last := order.(loop.Refit); last {
		d.answers <- answer{event: loop.Fitted{Fit: d.refit(ctx, stored), Final: true}}
		return
	}
	began := time.Now()
	decision, err := d.planner.Next(ctx, stored)
	if err != nil {
		d.answers <- answer{err: fmt.Errorf("choosing the next input: %w", err)}
		return
	}
	planned := loop.Planned{Run: len(stored.Runs) + 1, Origin: decision.Origin, Accurate: decision.Accurate, Fit: decision.Fit, Took: time.Since(began)}
	if len(decision.Inputs) > 0 {
		planned.Inputs = decision.Inputs[0]
	}
	event := d.Log.Debug().Int("run", planned.Run).Float64("seconds", planned.Took.Seconds())
	if decision.Fit != nil {
		event.Interface("errors", decision.Fit.Errors)
	}
	event.Msg("input chosen")
	crashpoint.InputChosen.Pass()
	d.answers <- answer{event: planned}
}

func (d *daemon) refit(ctx context.Context, stored state.Snapshot) *state.Fit {
	if d.campaign.Design.Criterion == designs.SpaceFilling && len(stored.Runs) > maxUnaskedFit {
		return nil
	}
	began := time.Now()
	surrogate, err := d.planner.Surrogate(ctx, stored)
	if err != nil {
		if ctx.Err() == nil && !errors.Is(err, planner.ErrTooFewRuns) {
			d.Log.Warn().Err(err).Msg("no model fits the runs")
		}
		return nil
	}
	d.Log.Debug().Float64("seconds", time.Since(began).Seconds()).Msg("surrogate fitted")
	return surrogate.Fresh
}
