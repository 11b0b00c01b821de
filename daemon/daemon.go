// Package daemon runs a campaign: it wires the loop to the store, the run
// folders, the planner and the control socket.
//
// It starts further processes of the running program as workers, so it is of
// use only inside the codriver binary.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/control"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
)

const (
	// storeWait is how long another command may keep the store from the daemon.
	storeWait = time.Minute
	// sweepInterval is the time between looks at abandoned attempts.
	sweepInterval = 15 * time.Second
)

// Status sums a campaign up.
type Status = loop.Status

// Options are where a daemon reports to.
type Options struct {
	Log zerolog.Logger
	// Progress, if not nil, is called whenever the status may have changed.
	Progress func(Status)
}

// Run starts or resumes the campaign in a folder or file. It returns the last
// status when a stop rule holds, the campaign halts, a command stops it, or the
// context ends. Simulations that are under way then go on.
func Run(ctx context.Context, path string, options Options) (Status, error) {
	c, err := campaign.Read(path)
	if err != nil {
		return Status{}, err
	}
	if err := c.Runnable(); err != nil {
		return Status{}, err
	}
	server, err := control.Listen(c.Place)
	if err != nil {
		return Status{}, err
	}
	defer server.Close()

	d := &daemon{Options: options, campaign: c, server: server, answers: make(chan answer, 1)}
	if err := d.open(ctx); err != nil {
		return Status{}, err
	}
	err = d.run(ctx)
	return d.ledger.Status(), errors.Join(err, d.ledger.Close())
}

type daemon struct {
	Options
	campaign *campaign.Campaign
	server   *control.Server
	ledger   *ledger.Ledger
	planner  *planner.Planner
	answers  chan answer // from the planner
}

func (d *daemon) open(ctx context.Context) (err error) {
	if err := d.campaign.CheckFiles(); err != nil {
		return err
	}
	if err := d.campaign.Complete(ctx, campaign.AskAgain); err != nil {
		return err
	}
	if err := d.campaign.ReadTemplates(); err != nil {
		return err
	}
	for _, warning := range d.campaign.Warnings() {
		d.Log.Warn().Msg(warning)
	}
	if d.planner, err = planner.New(d.campaign, d.Log); err != nil {
		return err
	}
	d.ledger, err = ledger.Open(d.campaign, ledger.Options{Write: true, Wait: storeWait, Log: d.Log})
	return err
}

func (d *daemon) run(ctx context.Context) error {
	planning, stopPlanning := context.WithCancel(context.WithoutCancel(ctx))
	defer stopPlanning()
	poll, sweep := time.NewTicker(d.campaign.Executor.Poll), time.NewTicker(sweepInterval)
	defer poll.Stop()
	defer sweep.Stop()

	d.greet()
	err := d.ledger.Apply(loop.Start{})
	for busy := false; err == nil; {
		for _, order := range d.ledger.Orders() {
			if _, exit := order.(loop.Exit); exit {
				return nil
			}
			busy = true
			go d.plan(planning, order, d.ledger.Snapshot())
		}
		if d.Progress != nil {
			d.Progress(d.ledger.Status())
		}
		select {
		case <-ctx.Done():
			err = d.ledger.Apply(loop.Interrupt{})
		case answer := <-d.answers:
			if err = answer.err; err == nil {
				err = d.ledger.Apply(answer.event)
			}
		case call := <-d.server.Calls():
			err = d.serve(call)
		case <-d.ledger.Wake():
			err = d.ledger.Poll(false)
		case <-poll.C:
			err = d.ledger.Poll(false)
		case <-sweep.C:
			err = d.ledger.Poll(true)
			if busy {
				// A fit's matrices would otherwise sit beside the simulator for minutes.
				busy = false
				go debug.FreeOSMemory()
			}
		}
	}
	return fmt.Errorf("%w\nNo run is lost: simulations under way go on, and codriver run picks them up", err)
}

func (d *daemon) serve(call control.Call) error {
	defer close(call.Reply)
	response, err := d.ledger.Serve(call.Request)
	if err == nil {
		call.Reply <- response
	}
	return err
}

func (d *daemon) greet() {
	c, status := d.campaign, d.ledger.Status()
	event := d.Log.Info().Str("campaign", c.Name).Int("done", status.Runs.Done).Int("failed", status.Runs.Failed)
	if c.Stop.Runs > 0 {
		event.Int("budget", c.Stop.Runs)
	}
	event.Str("model", c.Model.Kind).Stringer("criterion", c.Design.Criterion).Str("executor", c.Executor.Kind).Msg("daemon started")
	if status.State == loop.Paused {
		d.Log.Warn().Msg("the campaign is paused; codriver resume lets it go on")
	}
}
