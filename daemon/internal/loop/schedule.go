package loop

import (
	"fmt"
	"maps"
	"slices"

	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

func (Tick) apply(*Loop) {}

func (Start) apply(l *Loop) {
	l.active = true
	l.progress.Halt = ""
	l.review()
	for _, id := range l.Abandoned() {
		if l.Run(id.Run).Attempts[id.Attempt-1].Outcome == state.Withdrawn {
			l.do(Cancel{id}) // the last daemon may have died before it did this
		}
	}
	for _, id := range l.Open() {
		l.do(Launch{id})
	}
}

func (e Edited) apply(l *Loop) {
	l.config = e.Config
	l.reconsider()
	if l.review(); l.refit > refitAsked {
		l.refit = refitNeeded
	}
}

// review drops conclusions that were drawn under what may have been other rules.
func (l *Loop) review() {
	l.progress.Exhausted, l.progress.Accurate = false, false
	l.saveProgress()
	for _, run := range l.runs {
		allowed := l.config.Allowed
		if run.Reservation != "" {
			allowed = l.config.Describes // it may be under way, and would be data outside the bounds too
		}
		if run.Status == state.Queued && !run.Requested && !allowed(run.Inputs) {
			l.cancel(run.Number, "the campaign no longer allows these inputs")
		}
	}
}

func (Dropped) apply(l *Loop) { l.planning, l.refit = false, refitNeeded }

func (e Planned) apply(l *Loop) {
	l.planning = false
	l.planTime += (e.Took - l.planTime) / 3
	switch {
	case e.Run != len(l.runs)+1 || !l.wantsRun():
		// An import or a pause came between. Nothing is stored, so the same
		// question would get the same answer.
	case e.Inputs == nil:
		l.progress.Accurate, l.progress.Exhausted = e.Accurate, !e.Accurate
		l.saveProgress()
		Fitted{Fit: e.Fit}.apply(l) // it chose nothing, so the chain stays
	default:
		run := state.Run{Number: e.Run, Status: state.Queued, Inputs: e.Inputs, Origin: e.Origin}
		if e.Fit != nil {
			l.fits.Chain, l.change.Fits.Chain = e.Fit, e.Fit
			run.Estimate = &state.Estimate{Runs: e.Fit.Runs, Errors: e.Fit.Errors, Question: e.Fit.Question, Figures: e.Fit.Figures}
		}
		l.put(run)
	}
}

func (e Fitted) apply(l *Loop) {
	if e.Fit != nil {
		l.fits.Cache, l.change.Fits.Cache = e.Fit, e.Fit
	}
	if e.Final {
		l.refit = refitDone
	}
}

// schedule does whatever the state now calls for.
func (l *Loop) schedule() {
	switch {
	case !l.active:
	case l.progress.Halt != "":
		l.exit(Halted)
	case l.refit == refitAsked:
		// The planner does one thing at a time.
	case l.finished() && l.refit == resting:
	case l.finished() && l.refit == refitDone:
		if l.refit = resting; !l.progress.Finished {
			_, reason := l.state()
			l.do(Reached{reason})
		}
		if l.progress.Finished = true; l.config.Stay {
			l.saveProgress()
			l.do(Rest{})
		} else {
			l.exit(Finished)
		}
	case l.finished() && !l.planning:
		l.refit = refitAsked
		l.do(Refit{})
	default:
		l.refit = refitNeeded
		l.launchReady()
		if !l.planning && l.wantsRun() {
			l.planning = true
			l.do(Plan{})
		}
	}
}

func (l *Loop) exit(how State) {
	l.active = false
	l.saveProgress()
	l.do(Exit{how})
}

func (l *Loop) launchReady() {
	for _, number := range slices.Sorted(maps.Keys(l.ready)) {
		if !l.mayStart() || len(l.open) >= l.config.Parallel {
			return
		}
		if l.affordable(number) && !l.now.Before(l.ready[number]) {
			run := l.edit(number)
			if len(run.Attempts) == 0 {
				run.Seed = l.config.Seed(number)
			}
			name := fmt.Sprintf("codriver-%v-%x", plugins.ID{Run: number, Attempt: len(run.Attempts) + 1}, l.now.UnixNano())
			run.Attempts = append(run.Attempts, state.Attempt{Executor: l.config.Executor, Name: name, Created: l.now})
			l.progress.Finished = false
			l.put(run)
			l.do(Launch{lastID(run)})
		}
	}
}

// spent is the budget that has been used.
func (l *Loop) spent() int { return l.counts[state.Done] + l.counts[state.Failed] }

// hasRoom reports whether the budget allows a run beside so many unfinished ones, and
// those that are reserved.
func (l *Loop) hasRoom(unfinished int) bool {
	return l.config.Budget == 0 || l.spent()+len(l.reserved)+unfinished < l.config.Budget
}

// affordable reports whether a queued run may have an attempt.
func (l *Loop) affordable(number int) bool { return l.Run(number).Requested || l.hasRoom(len(l.open)) }

func (l *Loop) timeUp() bool {
	return l.config.TimeLimit > 0 && l.progress.Elapsed >= l.config.TimeLimit
}

func (l *Loop) needsNoMore() bool { return l.progress.Exhausted || l.progress.Accurate }

func (l *Loop) mayStart() bool { return l.active && !l.progress.Paused && !l.timeUp() }

// wantsRun reports whether there is a slot and a budget for a new input. A run
// that waits out its back-off keeps its slot, so that the order of runs does
// not depend on timing.
func (l *Loop) wantsRun() bool {
	unfinished := len(l.open) + len(l.ready)
	return l.mayStart() && !l.needsNoMore() && unfinished < l.config.Parallel && l.hasRoom(unfinished)
}

// finished reports whether a stop rule holds, with nothing left to wait for.
func (l *Loop) finished() bool {
	if l.timeUp() {
		// A simulation under way is worth the wait. A folder that nobody has
		// claimed may never be answered, or not for days.
		for id := range l.open {
			if attempt := l.Run(id.Run).Attempts[id.Attempt-1]; attempt.Worker != "" || attempt.Executor == plugins.Local {
				return false
			}
		}
		return true
	}
	for number := range l.ready {
		if l.affordable(number) {
			return false
		}
	}
	return len(l.open) == 0 && (l.needsNoMore() || !l.hasRoom(0))
}
