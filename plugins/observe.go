package plugins

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
	"github.com/codriver-sim/codriver/plugins/internal/scheduler"
)

// An Observation is what one look at an attempt's folder shows. With neither
// Running nor a Result, the attempt is waiting for a worker.
type Observation struct {
	// Running is set while the simulator is thought to be at work.
	Running  bool
	Worker   string // empty if no worker has claimed the folder
	Started  time.Time
	Progress Progress
	// Result is set once the attempt has ended.
	Result *Result
	// Provisional is set if the result is the executor's own conclusion, which
	// a late result in the folder would overturn.
	Provisional bool
	// Job is the one in the folder, once that has been read.
	Job *Job
}

// Observe looks at an attempt. An error means that its state is unknown, not
// that it has ended: wait, and ask again.
func (e *Executor) Observe(id ID, now time.Time) (Observation, error) {
	attempt := e.follow(id)
	seen, err := e.observe(id, attempt, now)
	seen.Job = attempt.job
	return seen, err
}

func (e *Executor) observe(id ID, attempt *followed, now time.Time) (Observation, error) {
	// The order of these questions matters. A worker claims before it leaves the pool,
	// and writes its result before it unlocks its claim. So the pool is asked before the
	// claim is read, and the lock is tested before the result is read.
	reason, dropped := e.pool.Dropped(id)
	folder, err := rundir.Open(e.config.RunsDir, id)
	if errors.Is(err, fs.ErrNotExist) {
		if !attempt.started {
			return Observation{}, nil
		}
		if _, err := os.Stat(e.config.RunsDir); err != nil {
			return Observation{}, err // the file system may be away
		}
		return lost(Observation{}, "its run folder was removed"), nil
	} else if err != nil {
		return Observation{}, err
	}
	defer folder.Close()

	owner, err := folder.Owner()
	if err == nil && attempt.job == nil {
		var job Job
		if job, err = folder.Job(); err == nil {
			attempt.job = &job
		}
	}
	switch {
	case err != nil:
		return Observation{}, err
	case attempt.forestalled && owner == nil:
		return lost(Observation{}, "its folder was answered by hand, and only a worker's result counts"), nil
	case scheduler.Is(attempt.job.Executor):
		return e.observeSubmitted(attempt, folder, owner, now)
	case owner != nil:
		return attempt.observeClaimed(folder, *owner, now)
	case dropped:
		return lost(Observation{}, reason), nil
	}
	return attempt.observeUnclaimed(folder, e.config.Settle, now)
}

// observeSubmitted leaves it to the scheduler to say whether a worker is gone, and why.
// Silence proves nothing there, since a job can be suspended, and to a worker a
// time limit looks like any other order to stop.
func (e *Executor) observeSubmitted(attempt *followed, folder *rundir.Folder, owner *rundir.Owner, now time.Time) (seen Observation, _ error) {
	facts := scheduler.Facts{Claimed: owner != nil, Ran: func() time.Duration {
		return folder.Ran() + attempt.job.Lease/rundir.BeatsPerLease
	}}
	queue := e.queues[attempt.job.Executor]
	if owner != nil {
		alive, known := folder.Alive(*owner)
		result, err := folder.Result()
		if err != nil || (result != nil && result.Outcome != rundir.Lost) {
			return Observation{Result: result}, err
		}
		if result != nil {
			facts.Said = result.Reason
		}
		heartbeat := folder.Heartbeat()
		facts.Alive, facts.Dead, facts.Beat = result == nil && alive, result != nil || (known && !alive), heartbeat.Beat
		seen = Observation{Running: true, Worker: owner.String(), Started: owner.Started, Progress: heartbeat.Progress}
	}
	if folder.Cancelled() && (facts.Dead || !facts.Claimed) {
		return lost(seen, "it was cancelled"), nil
	} else if queue == nil {
		return seen, nil
	}
	result, note := queue.Judge(attempt.job.ID, facts, e.config.Settle, now)
	if result == nil {
		seen.Progress.Message = cmp.Or(seen.Progress.Message, note)
		return seen, nil
	}
	if result.Worker, result.Started = seen.Worker, seen.Started; facts.Claimed {
		result.Seconds, result.Stderr = max(0, now.Sub(seen.Started).Seconds()), cmp.Or(folder.Tail(rundir.StderrFile), result.Stderr)
	}
	return Observation{Result: result, Provisional: true}, nil
}

// Tails returns the last lines that an attempt's simulator has written, as far as
// they can be read.
func Tails(runsDir string, id ID) (stdout, stderr string) {
	folder, err := rundir.Open(runsDir, id)
	if err != nil {
		return "", ""
	}
	defer folder.Close()
	return folder.Tail(rundir.StdoutFile), folder.Tail(rundir.StderrFile)
}

func lost(seen Observation, reason string) Observation {
	result := &Result{Outcome: rundir.Lost, Reason: reason, Worker: seen.Worker, Started: seen.Started}
	return Observation{Result: result, Provisional: true}
}

func (f *followed) observeClaimed(folder *rundir.Folder, owner rundir.Owner, now time.Time) (Observation, error) {
	alive, known := folder.Alive(owner)
	if result, err := folder.Result(); result != nil || err != nil {
		return Observation{Result: result}, err
	}
	heartbeat := folder.Heartbeat()
	if f.beatAt.IsZero() || heartbeat.Beat != f.beat {
		f.beat, f.beatAt = heartbeat.Beat, now
	}
	seen := Observation{Running: true, Worker: owner.String(), Started: owner.Started, Progress: heartbeat.Progress}
	switch {
	case known && !alive:
		return lost(seen, fmt.Sprintf("its worker (%v) died", owner)), nil
	case !known && now.Sub(f.beatAt) > f.job.Lease:
		return lost(seen, fmt.Sprintf("its worker (%v) has been silent for %v", owner, f.job.Lease)), nil
	}
	return seen, nil
}

func (f *followed) observeUnclaimed(folder *rundir.Folder, settle time.Duration, now time.Time) (Observation, error) {
	if f.job.Executor != Directory {
		if folder.Cancelled() {
			return lost(Observation{}, "it was cancelled before a worker came"), nil
		}
		return Observation{}, nil
	}
	result, provisional, err := f.answer.Look(folder, *f.job, settle, now)
	if err != nil {
		return Observation{}, err
	}
	// The answer may be from a worker that has claimed the folder meanwhile,
	// and then only the worker's result counts.
	if owner, err := folder.Owner(); owner != nil || err != nil {
		return Observation{}, err
	}
	if result == nil && !f.job.Simulator.HasAdapter() {
		// A user's script gives no sign of starting.
		return Observation{Running: true, Started: f.job.Created}, nil
	}
	return Observation{Result: result, Provisional: provisional}, nil
}
