// Package loop decides what a campaign does next. It is a pure state machine:
// events go in, and records to commit and actions come out. It does no I/O,
// reads no clock and starts no goroutine.
package loop

import (
	"maps"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// saveInterval is the most running time that a crash can leave uncounted.
const saveInterval = 10 * time.Second

// Config holds the rules. A zero Budget or TimeLimit is no limit.
type Config struct {
	Executor  string
	Parallel  int
	Budget    int
	TimeLimit time.Duration
	Retries   int // further attempts after the simulator fails
	Failures  int // runs in a row that halt the campaign
	Noisy     bool
	Stay      bool // at a stop rule, wait for more to do
	// Spending, if not nil, returns the runs' costs by level, and whether CostBudget has no room for
	// another. It is only for the status, as the planner keeps to that budget.
	Spending   func(runs []state.Run) (levels []Level, spent bool)
	CostBudget float64
	// Question is the digest of the goal, if there is one. Reached, if not empty, says why an accurate campaign has finished.
	Question, Reached string
	// Seed returns the simulator's seed for a new run.
	Seed func(run int) int64
	// Accept returns why a run's outputs cannot be data, and Allowed whether inputs
	// may still be run. Describes tells whether inputs have a place in the
	// campaign at all, if only outside its bounds. All three are pure.
	Accept    func(run state.Run) error
	Allowed   func(inputs map[string]any) bool
	Describes func(inputs map[string]any) bool
}

// A Loop is the state of a campaign.
type Loop struct {
	config   Config
	now      time.Time
	progress state.Progress
	runs     []state.Run // a stored run is replaced, never changed, so copies stay valid
	fits     state.Fits

	// These follow from the runs.
	counts    map[state.Status]int
	open      map[plugins.ID]plugins.Progress
	abandoned map[plugins.ID]bool
	ready     map[int]time.Time // queued runs with no open attempt, and when each may have one
	reserved  map[int]bool      // queued runs that wait for an import instead

	// These last as long as a daemon.
	active, planning bool
	refit            refitStage
	planTime         time.Duration // a running mean

	// These wait for Drain.
	change      state.Change
	changedRuns map[int]bool
	saved       time.Duration // progress.Elapsed as it was last committed
	actions     []Action
}

type refitStage int

const (
	refitNeeded refitStage = iota
	refitAsked
	refitDone
	resting
)

// New returns the loop of a stored campaign.
func New(config Config, stored state.Snapshot) *Loop {
	l := &Loop{
		config: config, progress: stored.Progress, fits: stored.Fits, saved: stored.Progress.Elapsed,
		counts: map[state.Status]int{}, open: map[plugins.ID]plugins.Progress{}, abandoned: map[plugins.ID]bool{},
		ready: map[int]time.Time{}, reserved: map[int]bool{}, changedRuns: map[int]bool{},
	}
	for _, run := range stored.Runs {
		l.put(run)
	}
	clear(l.changedRuns)
	l.reconsider()
	return l
}

// Handle takes in one event.
func (l *Loop) Handle(now time.Time, event Event) {
	if l.active && l.refit != resting {
		l.progress.Elapsed += max(0, now.Sub(l.now))
	}
	l.now = now
	event.apply(l)
	l.schedule()
}

// Drain returns what the events so far have led to. The caller must commit the
// change before it takes any of the actions.
func (l *Loop) Drain() (state.Change, []Action) {
	for _, number := range slices.Sorted(maps.Keys(l.changedRuns)) {
		l.change.Runs = append(l.change.Runs, l.runs[number-1])
	}
	if !l.change.Empty() || l.progress.Elapsed-l.saved >= saveInterval {
		progress := l.copyProgress()
		l.change.Progress, l.saved = &progress, progress.Elapsed
	}
	change, actions := l.change, l.actions
	l.change, l.actions = state.Change{}, nil
	clear(l.changedRuns)
	return change, actions
}

func (l *Loop) copyProgress() state.Progress {
	progress := l.progress
	progress.Streak = slices.Clone(progress.Streak)
	return progress
}

// Snapshot returns the records. Later events do not change it.
func (l *Loop) Snapshot() state.Snapshot {
	return state.Snapshot{Progress: l.copyProgress(), Runs: slices.Clone(l.runs), Fits: l.fits}
}

// Run returns a run that exists.
func (l *Loop) Run(number int) state.Run { return l.runs[number-1] }

// Knows reports whether there is a record of the attempt.
func (l *Loop) Knows(id plugins.ID) bool {
	return id.Run <= len(l.runs) && id.Attempt <= len(l.Run(id.Run).Attempts)
}

// Open lists the attempts that have not ended.
func (l *Loop) Open() []plugins.ID { return slices.SortedFunc(maps.Keys(l.open), plugins.ID.Compare) }

// Abandoned lists the closed attempts in whose folders a result may yet appear.
func (l *Loop) Abandoned() []plugins.ID {
	return slices.SortedFunc(maps.Keys(l.abandoned), plugins.ID.Compare)
}

// edit returns a copy of a run, for put.
func (l *Loop) edit(number int) state.Run {
	run := l.Run(number)
	run.Attempts = slices.Clone(run.Attempts)
	return run
}

// put replaces a run or adds the next one, and updates all that follows from it.
func (l *Loop) put(run state.Run) {
	if run.Number > len(l.runs) {
		l.runs = append(l.runs, run)
	} else {
		l.counts[l.Run(run.Number).Status]--
		l.runs[run.Number-1] = run
	}
	l.counts[run.Status]++
	l.changedRuns[run.Number] = true
	if run.Status == state.Done && l.refit > refitAsked {
		l.refit = refitNeeded
	}

	if run.Reservation != "" {
		l.reserved[run.Number] = true
	} else {
		delete(l.reserved, run.Number)
	}
	waiting := run.Status == state.Queued && run.Reservation == ""
	for i, attempt := range run.Attempts {
		id := plugins.ID{Run: run.Number, Attempt: i + 1}
		if attempt.Outcome == "" {
			progress := l.open[id]
			l.open[id], waiting = progress, false
		} else {
			delete(l.open, id)
		}
		if attempt.Abandoned {
			l.abandoned[id] = true
		} else {
			delete(l.abandoned, id)
		}
	}
	if waiting {
		l.ready[run.Number] = l.now.Add(backoff(run))
	} else {
		delete(l.ready, run.Number)
	}
}

// saveProgress has the campaign's own record committed.
func (l *Loop) saveProgress() { l.change.Progress = &l.progress }

func (l *Loop) do(action Action) { l.actions = append(l.actions, action) }

func lastID(run state.Run) plugins.ID { return plugins.ID{Run: run.Number, Attempt: len(run.Attempts)} }
