// Package ledger does the loop's I/O: it feeds the loop what the run folders
// show, commits the loop's records, and only then acts on the folders.
//
// The daemon holds a ledger for as long as it runs. Without a daemon, a command
// opens one for a moment, so that both answer from the same code.
package ledger

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/internal/durable"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// A Ledger is an open campaign. It is for one goroutine.
type Ledger struct {
	campaign     *campaign.Campaign
	log          zerolog.Logger
	store        *state.Store // nil if nothing may be written
	loop         *loop.Loop
	executor     *plugins.Executor
	unknown      map[plugins.ID]bool // attempts whose folder could not be read at the last look
	orders       []loop.Action
	daemon, stay bool
	confirm      func() error
	work         []loop.Work
	owner        bool              // the runs' folder is known to be marked as this campaign's
	setup        map[string]string // of the last job

	// These wait for room on the disk, if it is full.
	unstored state.Change
	backlog  []loop.Action
	full     bool
}

// Options say how to open a ledger.
type Options struct {
	// Write allows changes. Without it, what the folders show is taken in, and
	// is not stored.
	Write bool
	// Daemon makes it wait out a full disk, and Stay a stop rule.
	Daemon, Stay bool
	// Wait is how long another process may keep the store.
	Wait time.Duration
	Log  zerolog.Logger
	// Confirm, if not nil, is asked before anything is stored or done, and may forbid that.
	Confirm func() error
}

// Open opens the store, and brings it up to date with the run folders.
func Open(c *campaign.Campaign, options Options) (*Ledger, error) {
	l := newLedger(c, options)
	stored, err := l.openStore(options)
	if err != nil {
		return nil, l.advise(err)
	}
	// Nothing is stored until the campaign file is known to fit the runs.
	err = l.checkOwner(len(stored.Runs) > 0)
	if err == nil {
		err = l.load(stored, false)
	}
	if _, statErr := os.Stat(c.RunsDir); err == nil && options.Daemon && statErr == nil {
		err = l.markOwner()
	}
	if err == nil || durable.Full(err) {
		err = l.flush()
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func newLedger(c *campaign.Campaign, options Options) *Ledger {
	return &Ledger{
		campaign: c, log: options.Log, daemon: options.Daemon, stay: options.Stay, confirm: options.Confirm,
		executor: plugins.NewExecutor(executorConfig(c, options.Log)), unknown: map[plugins.ID]bool{},
	}
}

// load takes in the store, and what the runs' folder adds to it. A salvaged store may
// lack any of that, and not only the latest.
func (l *Ledger) load(stored state.Snapshot, salvaged bool) error {
	l.loop = loop.New(l.rules(), stored)
	if err := l.replayAmendments(salvaged); err != nil {
		return err
	}
	if err := l.reconcile(); err != nil {
		return err
	}
	return l.campaign.Compatible(l.loop.Snapshot().Runs)
}

// advise adds the way out to an error about a damaged store.
func (l *Ledger) advise(err error) error {
	if errors.Is(err, state.ErrDamaged) {
		return fmt.Errorf("%w. No run is lost: codriver repair rebuilds it from %s", err, l.campaign.RunsDir)
	}
	return err
}

// Reconfigure takes in an edit of the campaign, which must fit its runs.
func (l *Ledger) Reconfigure(c *campaign.Campaign) error {
	l.campaign, l.setup = c, nil
	l.executor.Reconfigure(executorConfig(c, l.log))
	return l.Apply(loop.Edited{Config: l.rules()})
}

func (l *Ledger) openStore(options Options) (stored state.Snapshot, err error) {
	if !options.Write {
		return state.Read(l.campaign.StoreFile(), options.Wait)
	}
	if err := os.MkdirAll(l.campaign.StateDir, 0o777); err != nil {
		return stored, err
	}
	l.store, stored, err = state.Open(l.campaign.StoreFile(), options.Wait)
	return stored, err
}

// NewExecutor returns the executor of a campaign.
func NewExecutor(c *campaign.Campaign) *plugins.Executor {
	return plugins.NewExecutor(executorConfig(c, zerolog.Nop()))
}

func executorConfig(c *campaign.Campaign, log zerolog.Logger) plugins.Config {
	return plugins.Config{
		CampaignDir: c.Dir, RunsDir: c.RunsDir, WorkerLog: c.PrivateFile("worker.log"), SlotDir: c.PrivateFile("slots"), Log: log,
		Parallel: c.Executor.Parallel, Settle: c.Executor.Settle, FileEvents: c.Executor.FileEvents,
		QueuePoll: c.Executor.QueuePoll, Patience: c.Executor.Patience,
	}
}

func (l *Ledger) rules() loop.Config {
	c := l.campaign
	return loop.Config{
		Executor: c.Executor.Kind, Parallel: c.Executor.Parallel,
		Spending: spendingOf(c), CostBudget: c.Stop.Cost, Question: c.Goal.Key, Reached: reachedBy(c.Stop),
		Budget: c.Stop.Runs, TimeLimit: c.Stop.Time, Failures: c.Stop.Failures,
		Retries: c.Simulator.Retries, Noisy: c.Model.Noisy, Stay: l.stay,
		Seed: c.RunSeed, Accept: c.Accept, Allowed: func(inputs map[string]any) bool { return c.Within(inputs) && c.Writable(inputs) },
		Describes: func(inputs map[string]any) bool {
			_, ok := c.Point(inputs)
			return ok
		},
	}
}

// Close releases the store, and leaves running simulations alone.
func (l *Ledger) Close() error {
	l.executor.Close()
	if l.store == nil {
		return nil
	}
	return l.store.Close()
}

// Status sums the campaign up.
func (l *Ledger) Status() loop.Status {
	status := l.loop.Status()
	if status.Daemon {
		status.Work = l.work
	}
	if status.Daemon && (l.full || noRoom(l.campaign.RunsDir)) {
		status.State, status.Reason = loop.Paused, fullReason
	}
	return status
}

// SetWork has the status show what the planner is busy with.
func (l *Ledger) SetWork(work []loop.Work) { l.work = work }

// Snapshot returns the records, which later events do not change.
func (l *Ledger) Snapshot() state.Snapshot { return l.loop.Snapshot() }

// Wake signals that Poll may find something.
func (l *Ledger) Wake() <-chan struct{} { return l.executor.Wake() }

// Orders returns the actions since the last call that are the daemon's to
// take: all but Launch, Cancel and Ended.
func (l *Ledger) Orders() []loop.Action {
	orders := l.orders
	l.orders = nil
	return orders
}

// Apply takes in an event, and commits and does what follows from it. After an
// error the ledger is ahead of the store, and must be closed.
func (l *Ledger) Apply(event loop.Event) error {
	l.loop.Handle(time.Now(), event)
	return l.flush()
}

// Poll looks at the open attempts and, if asked, at the abandoned ones.
func (l *Ledger) Poll(abandoned bool) error {
	l.observeAll(abandoned)
	return l.Apply(loop.Tick{})
}

func (l *Ledger) observeAll(abandoned bool) {
	if abandoned {
		for _, id := range l.loop.Abandoned() {
			l.observe(id)
			l.executor.Forget(id)
		}
	}
	for _, id := range l.loop.Open() {
		l.observe(id)
	}
}

func (l *Ledger) observe(id plugins.ID) {
	now := time.Now()
	seen, err := l.executor.Observe(id, now)
	if err != nil {
		if !l.unknown[id] {
			l.log.Warn().Err(err).Stringer("folder", id).Msg("cannot read the run folder; will keep trying")
		}
		l.unknown[id] = true
		return
	}
	delete(l.unknown, id)
	if seen.Result != nil {
		crashpoint.ResultSeen.Pass()
	}
	l.loop.Handle(now, loop.Observed{ID: id, Observation: seen})
}

// spendingOf returns nil for a campaign whose runs all count the same.
func spendingOf(c *campaign.Campaign) func([]state.Run) ([]loop.Level, bool) {
	if _, level := c.Fidelity(); level < 0 && c.Stop.Cost == 0 {
		return nil
	}
	return func(runs []state.Run) (levels []loop.Level, spent bool) {
		spending := c.Spending(runs)
		for _, level := range spending {
			levels = append(levels, loop.Level(level))
		}
		_, anyOpen := campaign.CostsWithin(spending, c.Stop.Cost)
		return levels, !anyOpen
	}
}

// reachedBy returns nothing for a campaign without stop.precision.
func reachedBy(stop campaign.Stop) string {
	switch {
	case stop.Precision == 0:
		return ""
	case stop.Error == 0:
		return "the answer is as precise as was asked (stop.precision)"
	}
	return "the answer or the estimated error is within its target (stop.precision or stop.error)"
}
