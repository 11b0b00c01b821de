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
	"net"
	"runtime/debug"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/control"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/daemon/internal/web"
)

const (
	// storeWait is how long another command may keep the store from the daemon.
	storeWait = time.Minute
	// sweepInterval is the time between looks at abandoned attempts.
	sweepInterval = 15 * time.Second
	// editInterval is the time between looks at the campaign's files.
	editInterval = 500 * time.Millisecond
)

// Status sums a campaign up.
type Status = loop.Status

// Options say how a daemon runs, and where it reports to.
type Options struct {
	// Stay keeps the daemon waiting at a stop rule, for an edit or a retry.
	Stay bool
	Log  zerolog.Logger
	// Progress, if not nil, is called whenever the status may have changed.
	Progress func(Status)
	// Listener, if not nil, gets the dashboard. Address is how the user named it.
	Listener net.Listener
	Address  string
}

// Run starts or resumes the campaign in a folder or file. It returns the last
// status when a stop rule holds, the campaign halts, a command stops it, or the
// context ends. Simulations that are under way then go on.
func Run(ctx context.Context, path string, options Options) (Status, error) {
	d := &daemon{Options: options, systemd: newNotifier(), answers: make(chan answer, 1), dropPlan: func() {}}
	d.slow.log, d.slow.changed = options.Log, make(chan struct{}, 1)
	var err error
	if d.campaign, err = campaign.Read(path); err != nil {
		return Status{}, err
	}
	if err := d.campaign.Runnable(); err != nil {
		return Status{}, err
	}
	if d.server, err = control.Listen(ctx, d.campaign, d.Log); err != nil {
		return Status{}, err
	}
	defer d.hooks.running.Wait()
	defer d.server.Close()

	if err := d.open(ctx); err != nil {
		return Status{}, err
	}
	if err = d.run(ctx); err != nil {
		d.announce("fault", 0, err.Error())
		err = fmt.Errorf("%w\nNo run is lost: simulations under way go on, and codriver run picks them up", err)
	}
	d.systemd.show(d.ledger.Status())
	d.systemd.stopping()
	return d.ledger.Status(), errors.Join(err, d.ledger.Close())
}

type daemon struct {
	Options
	campaign *campaign.Campaign
	server   *control.Server
	ledger   *ledger.Ledger
	systemd  *notifier
	poll     *time.Ticker
	edits    editWatch
	hooks    hooks

	dashboard *web.Server // nil without one

	planner    *planner.Planner
	supply     *planner.Supply // nil with one slot, and until it is needed
	stopSupply context.CancelFunc
	slow       slowWork
	answers    chan answer
	dropPlan   context.CancelFunc
	// overtaken is set if the planner's next answer rests on what no longer holds.
	overtaken bool
	planned   bool // since memory was last given back
}

// prepare completes a campaign that has been read, and returns its planner.
func prepare(ctx context.Context, c *campaign.Campaign, asking campaign.Asking, log zerolog.Logger) (*planner.Planner, error) {
	if err := c.CheckFiles(); err != nil {
		return nil, err
	}
	if err := c.Complete(ctx, asking); err != nil {
		return nil, err
	}
	if err := c.ReadTemplates(); err != nil {
		return nil, err
	}
	for _, warning := range c.Warnings() {
		log.Warn().Msg(warning)
	}
	return planner.New(c, log)
}

func (d *daemon) open(ctx context.Context) (err error) {
	d.edits = editWatch{applied: fingerprint(d.campaign), loaded: make(chan edit, 1)}
	if d.planner, err = prepare(ctx, d.campaign, campaign.AskAgain, d.Log); err != nil {
		return err
	}
	if name := networkFileSystem(d.campaign.StateDir); name != "" {
		d.Log.Warn().Msgf("%s is on %s, where its locks and writes are not safe; set state_dir to a folder on a local disk", d.campaign.StoreFile(), name)
	}
	d.ledger, err = ledger.Open(d.campaign, ledger.Options{Write: true, Daemon: true, Stay: d.Stay, Wait: storeWait, Log: d.Log, Confirm: d.server.Confirm})
	return err
}

func (d *daemon) run(ctx context.Context) error {
	background, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	d.poll = time.NewTicker(d.campaign.Executor.Poll)
	sweep, edits := time.Tick(sweepInterval), time.Tick(editInterval)

	d.describe("daemon started")
	defer d.openDashboard()()
	d.ledger.WarnOfDrift()
	if d.ledger.Status().State == loop.Paused {
		d.Log.Warn().Msg("the campaign is paused; codriver resume lets it go on")
	}
	err := d.ledger.Apply(loop.Start{})
	d.systemd.ready()
	for err == nil {
		if d.takeOrders(background) {
			return nil
		}
		d.report()
		select {
		case <-ctx.Done():
			err = d.ledger.Apply(loop.Interrupt{})
		case answer := <-d.answers:
			err = d.takeAnswer(answer)
		case call := <-d.server.Calls():
			err = d.serve(call)
		case reply := <-d.dashboard.Calls():
			reply <- d.records()
		case <-d.ledger.Wake():
			err = d.ledger.Poll(false)
		case <-d.poll.C:
			err = d.ledger.Poll(false)
		case <-sweep:
			err = d.ledger.Poll(true)
			d.freeMemory()
		case <-edits:
			d.lookForEdit(background)
		case e := <-d.edits.loaded:
			err = d.takeEdit(e)
		case <-d.slow.changed:
			d.ledger.SetWork(d.slow.list())
		case <-d.systemd.watchdog:
			d.systemd.alive()
		}
	}
	return err
}

// takeOrders does what the loop leaves to the daemon, and reports whether to exit.
func (d *daemon) takeOrders(ctx context.Context) (exit bool) {
	for _, order := range d.ledger.Orders() {
		switch order := order.(type) {
		case loop.Failed:
			d.announce("failed", order.Run, order.Reason)
		case loop.Reached:
			d.announce("finished", 0, order.Reason)
		case loop.Rest:
			d.Log.Info().Msg("finished, and staying: raise a limit under [stop], or retry a run, to go on")
		case loop.Exit:
			if order.State == loop.Halted {
				d.announce("halted", 0, d.ledger.Status().Reason)
			}
			return true
		default:
			d.startPlanner(ctx, order)
		}
	}
	return false
}

func (d *daemon) report() {
	if d.Progress == nil && d.systemd.socket == "" {
		return
	}
	status := d.ledger.Status()
	if d.systemd.show(status); d.Progress != nil {
		d.Progress(status)
	}
}

// freeMemory gives a fit's matrices back, which would otherwise sit beside the
// simulator for minutes.
func (d *daemon) freeMemory() {
	if d.planned {
		d.planned = false
		go debug.FreeOSMemory()
	}
}

func (d *daemon) serve(call control.Call) error {
	defer close(call.Reply)
	response, err := d.ledger.Serve(call.Request)
	if err == nil {
		call.Reply <- response
	}
	if call.Request.Verb == ledger.Withdraw && len(response.Numbers) > 0 {
		d.overtakePlan()
	}
	return err
}

func (d *daemon) describe(message string) {
	c, status := d.campaign, d.ledger.Status()
	event := d.Log.Info().Str("campaign", c.Name).Int("done", status.Runs.Done).Int("failed", status.Runs.Failed)
	if c.Stop.Runs > 0 {
		event.Int("budget", c.Stop.Runs)
	}
	event.Str("model", c.Model.Kind).Stringer("criterion", c.Design.Criterion).Str("executor", c.Executor.Kind).Msg(message)
}
