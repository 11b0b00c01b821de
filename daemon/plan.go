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

// startPlanner carries out a Plan or a Refit beside the loop, which goes on
// storing results and answering commands.
func (d *daemon) startPlanner(ctx context.Context, order loop.Action) {
	ctx, d.dropPlan = context.WithCancel(ctx)
	d.overtaken = false
	c, p, stored := d.campaign, d.planner, d.ledger.Snapshot()
	_, last := order.(loop.Refit)
	skip := last && d.campaign.Design.Criterion == designs.SpaceFilling && len(stored.Runs) > maxUnaskedFit
	go func() {
		var a answer
		switch {
		case skip:
			a.event = loop.Fitted{Final: true}
		case last:
			a.event = loop.Fitted{Fit: refit(ctx, c, stored, d.Log), Final: true}
		default:
			a.event, a.err = plan(ctx, p, stored, d.Log)
		}
		d.answers <- a
	}()
}

// overtakePlan has the planner's answer dropped, if it is at work.
func (d *daemon) overtakePlan() {
	d.overtaken = true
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

func plan(ctx context.Context, p *planner.Planner, stored state.Snapshot, log zerolog.Logger) (loop.Event, error) {
	began := time.Now()
	decision, err := p.Next(ctx, stored)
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
	began := time.Now()
	_, fresh, err := planner.Fit(ctx, c, stored, log)
	if err != nil {
		if ctx.Err() == nil && !errors.Is(err, emulator.ErrTooFewRuns) {
			log.Warn().Err(err).Msg("no model fits the runs")
		}
		return nil
	}
	log.Debug().Float64("seconds", time.Since(began).Seconds()).Msg("surrogate fitted")
	return fresh
}
