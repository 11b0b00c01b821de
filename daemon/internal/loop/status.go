package loop

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// State is where a campaign stands.
type State string

// The states of a campaign.
const (
	Running  State = "running"
	Paused   State = "paused"
	Stopped  State = "stopped"
	Finished State = "finished"
	Halted   State = "halted"
)

// Status is what "codriver status --json" prints, so its keys are a promise.
type Status struct {
	State State `json:"state"`
	// Reason says why the campaign has finished or halted.
	Reason string `json:"reason,omitempty"`
	Daemon bool   `json:"daemon"`
	// Host is where the daemon runs, if the command could not reach it on this machine. Without
	// Daemon, it is where one ran that has not ended, and does not answer.
	Host   string `json:"host,omitempty"`
	Runs   Counts `json:"runs"`
	Budget int    `json:"budget,omitempty"`
	// Cost is that of all runs so far, in runs at the last level, if there are levels or a CostBudget.
	Cost       float64 `json:"cost,omitempty"`
	CostBudget float64 `json:"cost_budget,omitempty"`
	Levels     []Level `json:"levels,omitempty"`
	// Error is each output's estimated error, as of a fit to ErrorRuns runs.
	Error     map[string]float64 `json:"error"`
	ErrorRuns int                `json:"error_runs,omitempty"`
	// Answer is the goal's, as of that fit.
	Answer string `json:"answer,omitempty"`
	// Weights says which members of an ensemble carry each output, in that fit.
	Weights map[string]map[string]float64 `json:"weights,omitempty"`

	SecondsElapsed float64  `json:"seconds_elapsed"`
	SecondsLeft    *float64 `json:"seconds_left,omitempty"`

	// Work is what the daemon has been computing for over two seconds.
	Work []Work `json:"work,omitempty"`

	Open []OpenAttempt `json:"open"`
	// Waiting groups the queued runs by why their last attempt came to nothing.
	Waiting  []Failure `json:"waiting,omitempty"`
	Failures []Failure `json:"failures"`
	// Warnings groups the done runs by what may have spoilt them.
	Warnings []Failure `json:"warnings,omitempty"`
}

// A Level is what has been spent at one. Runs counts those that are done, failed or under way, and Cost is that of each.
type Level struct {
	Level any     `json:"level"`
	Runs  int     `json:"runs"`
	Cost  float64 `json:"cost"`
	Spent float64 `json:"spent"`
}

// spending returns the levels, their total cost, and whether the budget has no room for another run.
func (l *Loop) spending() (levels []Level, total float64, spent bool) {
	if l.config.Spending == nil {
		return nil, 0, false
	}
	levels, spent = l.config.Spending(l.runs)
	for _, level := range levels {
		total += level.Spent
	}
	if len(levels) == 1 {
		levels = nil
	}
	return levels, total, spent
}

// Work is a fit or a choice of inputs.
type Work struct {
	What  string    `json:"what"`
	Since time.Time `json:"since"`
}

// Counts are the numbers of runs with each status.
type Counts struct {
	Done      int `json:"done"`
	Failed    int `json:"failed"`
	Running   int `json:"running"`
	Queued    int `json:"queued"`
	Cancelled int `json:"cancelled"`
}

// An OpenAttempt is waiting for a worker, or has been running since Started.
type OpenAttempt struct {
	plugins.ID
	Folder  string    `json:"folder"`
	Worker  string    `json:"worker,omitempty"`
	Started time.Time `json:"started,omitzero"`
	plugins.Progress
}

// A Failure is a reason for which attempts have come to nothing.
type Failure struct {
	Reason string `json:"reason"`
	Runs   []int  `json:"runs"`
}

// Status sums the campaign up, as of the last event.
func (l *Loop) Status() Status {
	status := Status{
		Daemon: l.active, Budget: l.config.Budget, Error: map[string]float64{},
		Runs: Counts{
			Done: l.counts[state.Done], Failed: l.counts[state.Failed], Running: l.counts[state.Running],
			Queued: l.counts[state.Queued], Cancelled: l.counts[state.Cancelled],
		},
		SecondsElapsed: l.progress.Elapsed.Seconds(),
		Open:           []OpenAttempt{}, Failures: l.reasons(state.Failed), Waiting: l.reasons(state.Queued),
		Warnings: l.reasons(state.Done),
	}
	status.State, status.Reason = l.state()
	status.Levels, status.Cost, _ = l.spending()
	status.CostBudget = l.config.CostBudget
	answered := 0
	for _, fit := range []*state.Fit{l.fits.Cache, l.fits.Chain} {
		if fit != nil && fit.Errors != nil && fit.Runs >= status.ErrorRuns {
			status.Error, status.ErrorRuns, status.Weights = fit.Errors, fit.Runs, fit.Weights
		}
		if fit != nil && fit.Question == l.config.Question && fit.Runs > answered {
			status.Answer, answered = fit.Answer, fit.Runs
		}
	}
	for _, id := range l.Open() {
		attempt := l.Run(id.Run).Attempts[id.Attempt-1]
		status.Open = append(status.Open, OpenAttempt{
			ID: id, Folder: id.String(), Worker: attempt.Worker, Started: attempt.Started, Progress: l.open[id],
		})
	}
	if left, known := l.timeLeft(); known && status.State != Finished && status.State != Halted {
		status.SecondsLeft = &left
	}
	return status
}

func (l *Loop) state() (_ State, reason string) {
	_, _, spent := l.spending()
	switch finished := l.finished() && (!l.active || l.refit == resting); {
	case l.progress.Halt != "":
		return Halted, l.progress.Halt
	case finished && l.progress.Accurate && l.config.Reached != "":
		return Finished, l.config.Reached
	case finished && l.progress.Accurate:
		return Finished, "the estimated error is within its target (stop.error)"
	case finished && !l.hasRoom(0) && l.spent() < l.config.Budget:
		return Finished, "the rest of the budget is reserved, and waits for an import (stop.runs)"
	case finished && !l.hasRoom(0):
		return Finished, "the budget is spent (stop.runs)"
	case finished && l.progress.Exhausted && spent:
		return Finished, "the budget is spent (stop.cost)"
	case finished && l.progress.Exhausted:
		return Finished, "every possible input has been run"
	case finished:
		return Finished, "the time is up (stop.time)"
	case l.progress.Paused:
		return Paused, ""
	case l.active:
		return Running, ""
	}
	return Stopped, ""
}

// reasons groups the runs of a status by their cause, the commonest first. Each group has
// the words of its first run.
func (l *Loop) reasons(status state.Status) []Failure {
	failures, position := []Failure{}, map[string]int{}
	causes := map[string]string{} // by the reason, which is often the same to the letter
	for _, run := range l.runs {
		if run.Status != status {
			continue
		}
		reason := run.Reason
		if last := len(run.Attempts) - 1; status == state.Queued && last >= run.Excused {
			reason = run.Attempts[last].Reason
		} else if status == state.Done && last >= 0 {
			reason = run.Attempts[last].Warning
		}
		if reason == "" {
			continue
		} else if causes[reason] == "" {
			causes[reason] = causeOf(reason)
		}
		at, known := position[causes[reason]]
		if !known {
			at, position[causes[reason]] = len(failures), len(failures)
			failures = append(failures, Failure{Reason: reason})
		}
		failures[at].Runs = append(failures[at].Runs, run.Number)
	}
	slices.SortStableFunc(failures, func(a, b Failure) int { return cmp.Compare(len(b.Runs), len(a.Runs)) })
	return failures
}

// figure matches a number, and the word before it if that makes it a code or a part of a name.
var figure = regexp.MustCompile(`(?i)(status |code |errno |error |\b[a-z_]+)?[-+]?\d*\.?\d+(e[-+]?\d+)?`)

// causeOf returns a reason without the figures that differ from run to run, such as the
// step at which a solver gave up.
func causeOf(reason string) string {
	return figure.ReplaceAllStringFunc(reason, func(match string) string {
		if strings.ContainsAny(match[:1], "0123456789+-.") {
			return "#"
		}
		return match
	})
}

// timeLeft estimates the seconds to the first stop rule, from the latest runs.
func (l *Loop) timeLeft() (seconds float64, known bool) {
	if perRun, ok := l.secondsPerRun(); ok && l.config.Budget > 0 {
		left := max(l.config.Budget-l.spent(), len(l.open))
		work := float64(left) * (perRun + l.planTime.Seconds())
		for id := range l.open {
			if started := l.Run(id.Run).Attempts[id.Attempt-1].Started; !started.IsZero() {
				work -= min(max(l.now.Sub(started).Seconds(), 0), perRun)
			}
		}
		// Simulations overlap, and decisions do not.
		slots := float64(max(1, min(l.config.Parallel, left)))
		seconds, known = max(work/slots, float64(left-len(l.open))*l.planTime.Seconds()), true
	}
	if _, cost, _ := l.spending(); l.config.CostBudget > 0 && cost >= 1 && l.spent() > 0 {
		// What is left goes at the pace of what was spent.
		if left := l.progress.Elapsed.Seconds() * max(l.config.CostBudget/cost-1, 0); !known || left < seconds {
			seconds, known = left, true
		}
	}
	if limit := max(0, l.config.TimeLimit-l.progress.Elapsed).Seconds(); l.config.TimeLimit > 0 && (!known || limit < seconds) {
		return limit, true
	}
	return seconds, known
}

func (l *Loop) secondsPerRun() (float64, bool) {
	const latest = 20
	total, count := 0.0, 0
	for i := len(l.runs) - 1; i >= 0 && count < latest; i-- {
		if run := l.runs[i]; len(run.Attempts) > 0 && (run.Status == state.Done || run.Status == state.Failed) {
			count++
			for _, attempt := range run.Attempts[min(run.Excused, len(run.Attempts)-1):] {
				total += attempt.Seconds
			}
		}
	}
	return total / float64(max(count, 1)), count > 0
}
