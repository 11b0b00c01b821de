package loop

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

const (
	// maxUnstartable attempts at one run halt the campaign.
	maxUnstartable = 3
	// maxLost attempts cancel a run, whose input may be what brings machines down.
	maxLost = 10
	// maxBusyWait is the longest wait for a simulator that says "not now", which
	// it may do for ever.
	maxBusyWait = 5 * time.Minute
)

func (e Observed) apply(l *Loop) {
	_, open := l.open[e.ID]
	switch {
	case open && e.Result != nil:
		l.close(e)
	case open:
		l.follow(e)
	case l.abandoned[e.ID] && e.Result != nil && !e.Provisional:
		l.reopen(e)
	}
}

// follow notes how far an open attempt has come. The folder says that already, so it is
// not worth a commit.
func (l *Loop) follow(e Observed) {
	l.open[e.ID] = e.Progress
	run := l.edit(e.ID.Run)
	attempt := &run.Attempts[e.ID.Attempt-1]
	setup := setupOf(e.Job)
	if e.Running && (run.Status != state.Running || attempt.Worker != e.Worker) {
		run.Status, attempt.Worker, attempt.Started = state.Running, e.Worker, e.Started
	} else if run.Setup != nil || setup == nil {
		return
	}
	run.Setup = setup
	changed := l.changedRuns[run.Number]
	l.put(run)
	if !changed {
		delete(l.changedRuns, run.Number)
	}
}

// record writes a result on its attempt. It returns the run, and whether the
// result can be data.
func (l *Loop) record(e Observed) (run state.Run, usable bool) {
	run = l.edit(e.ID.Run)
	attempt, result := &run.Attempts[e.ID.Attempt-1], e.Result
	attempt.Outcome, attempt.Reason, attempt.Stderr = state.Outcome(result.Outcome), result.Reason, result.Stderr
	attempt.Worker, attempt.Started, attempt.Seconds = result.Worker, result.Started, result.Seconds
	attempt.Outputs, attempt.Abandoned, attempt.Warning = result.Outputs, e.Provisional, result.Warning
	if attempt.Outcome == state.Success {
		// If the units have changed under an open attempt, it is the edit that is refused.
		// Only a late result can find other runs made in the new ones.
		if _, open := l.open[e.ID]; !open {
			attempt.Setup = setupOf(e.Job)
		}
		if err := l.accept(run, *attempt); err != nil {
			attempt.Outcome, attempt.Reason = state.Failure, err.Error()
		}
		attempt.Setup = setupOf(e.Job)
	}
	l.do(Ended{e.ID})
	return run, attempt.Outcome == state.Success
}

func setupOf(job *plugins.Job) *state.Setup {
	if job == nil || (job.Units == nil && job.Setup == nil) {
		return nil
	}
	return &state.Setup{Units: job.Units, Digests: job.Setup}
}

// accept returns why an attempt's outputs cannot be those of its run, or nil.
func (l *Loop) accept(run state.Run, attempt state.Attempt) error {
	run.Outputs, run.Setup = attempt.Outputs, attempt.Setup
	return l.config.Accept(run)
}

// close ends an open attempt, and decides what becomes of its run.
func (l *Loop) close(e Observed) {
	run, usable := l.record(e)
	if usable {
		l.succeed(run, e.ID.Attempt)
		return
	}
	attempt := run.Attempts[e.ID.Attempt-1]
	if attempt.Outcome == state.Lost && attempt.Worker == "" {
		l.do(Cancel{e.ID}) // so that no stray worker takes it up after all
	}
	run.Status, run.Setup = state.Queued, nil
	switch lost := tally(run, state.Lost, state.Withdrawn); {
	case tally(run, state.Failure) > l.config.Retries:
		run.Status, run.Reason = state.Failed, attempt.Reason
	case lost >= maxLost:
		run.Status, run.Reason = state.Cancelled, fmt.Sprintf("given up after %d lost attempts; the last: %s", lost, attempt.Reason)
	}
	l.put(run)

	// A run that the user asked for again is expected to be a hard one.
	if run.Status != state.Queued && !run.Requested {
		l.progress.Streak = append(l.progress.Streak, run.Number)
	}
	switch {
	case tally(run, state.Unstartable) >= maxUnstartable:
		l.halt("the simulator cannot be started", attempt)
	case len(l.progress.Streak) >= l.config.Failures:
		l.halt(fmt.Sprintf("%d runs in a row have failed (stop.failures)", len(l.progress.Streak)), attempt)
	case run.Status == state.Failed:
		l.do(Failed{Run: run.Number, Reason: run.Reason})
	}
}

// reopen takes the final word of an abandoned attempt. The first result of a
// run counts, and a later one stays on its attempt.
func (l *Loop) reopen(e Observed) {
	before := l.Run(e.ID.Run).Attempts[e.ID.Attempt-1].Outcome
	run, usable := l.record(e)
	if usable && run.Status != state.Done && e.ID.Attempt > run.Voided && l.config.Describes(run.Inputs) {
		l.succeed(run, e.ID.Attempt)
		return
	}
	if !usable {
		run.Attempts[e.ID.Attempt-1].Outcome = before // the run was decided on that
	}
	l.put(run)
}

// succeed makes an attempt's outputs those of the run.
func (l *Loop) succeed(run state.Run, number int) {
	attempt := &run.Attempts[number-1]
	run.Status, run.Outputs, run.Reason = state.Done, attempt.Outputs, ""
	run.Setup, attempt.Setup = attempt.Setup, nil
	attempt.Outcome, attempt.Outputs, attempt.Reason = state.Success, nil, ""
	l.callOff(&run, "another attempt gave the result")
	l.put(run)
	l.progress.Streak = nil
	l.hastenPutOff()
}

// hastenPutOff ends the wait of the first run that was put off, since a licence may now be free.
func (l *Loop) hastenPutOff() {
	for _, number := range slices.Sorted(maps.Keys(l.ready)) {
		if attempts := l.Run(number).Attempts; len(attempts) > 0 && attempts[len(attempts)-1].Outcome == state.Busy {
			l.ready[number] = l.now
			return
		}
	}
}

// reconsider takes up results that were refused under other settings, such as
// a log transform that has since been removed.
func (l *Loop) reconsider() {
	for _, run := range l.runs {
		usable := slices.IndexFunc(run.Attempts[min(run.Voided, len(run.Attempts)):], func(attempt state.Attempt) bool {
			return attempt.Outputs != nil && run.Status != state.Done && l.accept(run, attempt) == nil
		})
		if usable >= 0 && l.config.Describes(run.Inputs) {
			l.succeed(l.edit(run.Number), run.Voided+usable+1)
		}
	}
}

// callOff calls off the run's open attempt, if it has one.
func (l *Loop) callOff(run *state.Run, reason string) {
	if id := lastID(*run); id.Attempt > 0 && run.Attempts[id.Attempt-1].Outcome == "" {
		attempt := &run.Attempts[id.Attempt-1]
		attempt.Outcome, attempt.Reason, attempt.Abandoned = state.Withdrawn, reason, true
		l.do(Cancel{id})
		l.do(Ended{id})
	}
}

func (l *Loop) cancel(number int, reason string) {
	run := l.edit(number)
	run.Status, run.Reason, run.Reservation, run.Setup = state.Cancelled, reason, "", nil
	l.callOff(&run, reason)
	l.put(run)
}

// halt puts what went wrong down to the set-up. The runs of the streak are
// queued again, and no attempt made so far counts against an unfinished run.
func (l *Loop) halt(why string, last state.Attempt) {
	l.progress.Halt = why + ": " + last.Reason
	if !strings.Contains(last.Reason, last.Stderr) {
		l.progress.Halt += "\nIts stderr ended with:\n" + last.Stderr
	}
	for _, run := range l.runs {
		if run.Reservation != "" {
			continue
		}
		inStreak := run.Status != state.Done && slices.Contains(l.progress.Streak, run.Number)
		if inStreak || run.Status == state.Queued {
			run.Status, run.Reason = state.Queued, ""
		}
		if run.Status == state.Queued || run.Status == state.Running {
			run.Excused = len(run.Attempts)
			l.put(run)
		}
	}
	l.progress.Streak = nil
}

// tally counts the attempts that weigh against a run and ended in one of these ways.
func tally(run state.Run, outcomes ...state.Outcome) (count int) {
	for _, attempt := range run.Attempts[min(run.Excused, len(run.Attempts)):] {
		if slices.Contains(outcomes, attempt.Outcome) {
			count++
		}
	}
	return count
}

// backoff is the wait before a run's next attempt. One mishap costs no time,
// and a lasting one is not hammered at.
func backoff(run state.Run) time.Duration {
	if busy := tally(run, state.Busy); busy > 0 && run.Attempts[len(run.Attempts)-1].Outcome == state.Busy {
		return min(time.Second<<min(busy-1, 10), maxBusyWait)
	}
	mishaps := tally(run, state.Lost, state.Unstartable)
	if mishaps < 2 {
		return 0
	}
	return 100 * time.Millisecond << min(mishaps-2, maxLost)
}
