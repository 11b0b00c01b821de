package daemon

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/state"
)

// A space-filling campaign has needed no model, so its last fit is only a courtesy. It is made
// for at most maxUnaskedRuns, and given up after unaskedFitTime.
const (
	maxUnaskedRuns = 500
	unaskedFitTime = 10 * time.Second
)

type answer struct {
	event loop.Event
	err   error
}

// startPlanner carries out a Plan or a Refit beside the loop, which goes on
// storing results and answering commands.
func (d *daemon) startPlanner(ctx context.Context, order loop.Action) {
	ctx = planner.WithWatcher(ctx, d.slow.begin)
	c, p, stored := d.campaign, d.planner, d.ledger.Snapshot()
	_, last := order.(loop.Refit)
	if last {
		d.endSupply()
	} else if d.supply == nil && c.Executor.Parallel > 1 {
		supplying, stop := context.WithCancel(ctx)
		d.supply, d.stopSupply = p.NewSupply(supplying), stop
	}
	ctx, d.dropPlan = context.WithCancel(ctx)
	d.overtaken = false
	next := func(stored state.Snapshot) (planner.Decision, error) { return p.Next(ctx, stored) }
	if d.supply != nil {
		next = d.supply.Next
	}
	go func() {
		var a answer
		if last {
			a.event = loop.Fitted{Fit: refit(ctx, c, stored, d.Log), Final: true}
		} else {
			a.event, a.err = plan(next, stored, d.Log)
		}
		d.answers <- a
	}()
}

// endSupply drops the inputs that were chosen ahead.
func (d *daemon) endSupply() {
	if d.supply != nil {
		d.stopSupply()
		d.supply = nil
	}
}

// overtakePlan has the planner's answer dropped, if it is at work.
func (d *daemon) overtakePlan() {
	d.overtaken = true
	d.endSupply()
	d.dropPlan()
}

func (d *daemon) takeAnswer(a answer) error {
	d.dropPlan()
	d.planned = true
	if d.overtaken {
		return d.ledger.Apply(loop.Dropped{})
	} else if a.err != nil {
		return fmt.Errorf("choosing the next input: %w", a.err)
	}
	return d.ledger.Apply(a.event)
}

func plan(next func(state.Snapshot) (planner.Decision, error), stored state.Snapshot, log zerolog.Logger) (loop.Event, error) {
	began := time.Now()
	decision, err := next(stored)
	if err != nil {
		return nil, err
	}
	planned := loop.Planned{
		Run: len(stored.Runs) + 1, Origin: decision.Origin, Accurate: decision.Accurate, Fit: decision.Fit, Took: time.Since(began),
	}
	if len(decision.Inputs) > 0 {
		planned.Inputs = decision.Inputs[0]
	}
	event := log.Debug().Int("run", planned.Run).Float64("seconds", planned.Took.Seconds()).Int("goroutines", runtime.NumGoroutine())
	if decision.Fit != nil {
		event.Interface("errors", decision.Fit.Errors)
	}
	event.Msg("input chosen")
	crashpoint.InputChosen.Pass()
	return planned, nil
}

func refit(ctx context.Context, c *campaign.Campaign, stored state.Snapshot, log zerolog.Logger) *state.Fit {
	if g := goal.Of(c); !g.Steers() && !g.Judges(len(stored.Runs)) {
		if len(stored.Runs) > maxUnaskedRuns {
			return nil
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, unaskedFitTime)
		defer cancel()
	}
	began := time.Now()
	fresh, err := planner.Conclude(ctx, c, stored, log)
	if err != nil {
		if errors.Is(err, context.DeadlineExceeded) {
			log.Info().Msg("the fit is left for the first command that needs it, such as predict or analyze")
		} else if ctx.Err() == nil && !errors.Is(err, emulator.ErrTooFewRuns) {
			log.Warn().Err(err).Msg("no model fits the runs")
		}
		return nil
	}
	log.Debug().Float64("seconds", time.Since(began).Seconds()).Msg("surrogate fitted")
	return fresh
}
