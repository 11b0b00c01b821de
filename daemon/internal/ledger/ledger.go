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
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// A Ledger is an open campaign. It is for one goroutine.
type Ledger struct {
	campaign *campaign.Campaign
	log      zerolog.Logger
	store    *state.Store // nil if nothing may be written
	loop     *loop.Loop
	executor *plugins.Executor
	unknown  map[plugins.ID]bool // attempts whose folder could not be read at the last look
	orders   []loop.Action
}

// Options say how to open a ledger.
type Options struct {
	// Write allows changes. Without it, what the folders show is taken in, and
	// is not stored.
	Write bool
	// Wait is how long another process may keep the store.
	Wait time.Duration
	Log  zerolog.Logger
}

// Open opens the store, and brings it up to date with the run folders.
func Open(c *campaign.Campaign, options Options) (*Ledger, error) {
	l := &Ledger{campaign: c, log: options.Log, executor: NewExecutor(c), unknown: map[plugins.ID]bool{}}
	stored, err := l.openStore(options)
	if errors.Is(err, state.ErrDamaged) {
		err = fmt.Errorf("%w. No run is lost: move that file away, and it is rebuilt from %s", err, c.RunsDir)
	}
	if err != nil {
		return nil, err
	}
	l.loop = loop.New(rules(c), stored)
	// Nothing is stored until the campaign file is known to fit the runs.
	if err = l.reconcile(); err == nil {
		err = c.Compatible(l.loop.Snapshot().Runs)
	}
	if err == nil {
		err = l.flush()
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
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
	return plugins.NewExecutor(plugins.Config{
		CampaignDir: c.Dir, RunsDir: c.RunsDir, WorkerLog: c.PrivateFile("worker.log"),
		Parallel: c.Executor.Parallel, Settle: c.Executor.Settle, FileEvents: c.Executor.FileEvents,
	})
}

func rules(c *campaign.Campaign) loop.Config {
	return loop.Config{
		Executor: c.Executor.Kind, Parallel: c.Executor.Parallel,
		Budget: c.Stop.Runs, TimeLimit: c.Stop.Time, Failures: c.Stop.Failures,
		Retries: c.Simulator.Retries, Noisy: c.Simulator.Noisy,
		Accept: c.Accept, Allowed: func(inputs map[string]any) bool { return c.Within(inputs) && c.Writable(inputs) },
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
func (l *Ledger) Status() loop.Status { return l.loop.Status() }

// Snapshot returns the records, which later events do not change.
func (l *Ledger) Snapshot() state.Snapshot { return l.loop.Snapshot() }

// Wake signals that Poll may find something.
func (l *Ledger) Wake() <-chan struct{} { return l.executor.Wake() }

// Orders returns the actions since the last call that are the daemon's to
// take: Plan, Refit and Exit.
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

// flush commits what the loop has changed, and then acts.
func (l *Ledger) flush() error {
	change, actions := l.loop.Drain()
	if l.store == nil {
		return nil
	}
	if err := l.store.Commit(change); err != nil {
		return err
	}
	for _, action := range actions {
		switch action := action.(type) {
		case loop.Launch:
			crashpoint.IntentCommitted.Pass()
			if err := l.launch(action.ID); err != nil {
				return err
			}
		case loop.Cancel:
			if err := l.executor.Cancel(action.ID); err != nil {
				l.log.Warn().Err(err).Stringer("folder", action.ID).Msg("cannot cancel the attempt")
			}
		case loop.Ended:
			crashpoint.ResultCommitted.Pass()
			l.executor.Forget(action.ID)
			l.logEnded(action.ID)
		default:
			l.orders = append(l.orders, action)
		}
	}
	return nil
}

func (l *Ledger) launch(id plugins.ID) error {
	run := l.loop.Run(id.Run)
	attempt := run.Attempts[id.Attempt-1]
	job := l.campaign.Job(id, run.Inputs)
	job.Origin, job.Created = run.Origin, attempt.Created
	if err := l.executor.Start(job); err != nil {
		return err
	}
	l.logLaunched(id, run)
	return nil
}
