package ledger

import (
	"math"

	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

func (l *Ledger) logLaunched(id plugins.ID, run state.Run) {
	event := l.log.Info().Int("run", id.Run)
	if id.Attempt > 1 {
		event.Int("attempt", id.Attempt)
	}
	if worker := run.Attempts[id.Attempt-1].Worker; worker != "" {
		event.Str("worker", worker).Msg("adopted a simulation under way")
		return
	}
	event.Str("origin", run.Origin).Interface("inputs", run.Inputs).Msg("run started")
}

func (l *Ledger) logEnded(id plugins.ID) {
	run := l.loop.Run(id.Run)
	attempt := run.Attempts[id.Attempt-1]
	event, message := l.log.Warn(), "attempt "+describe(attempt.Outcome)
	switch {
	case attempt.Outcome == state.Success && attempt.Outputs != nil:
		event, message = l.log.Info().Interface("outputs", summarise(attempt.Outputs)), "a late result is kept on its attempt"
	case attempt.Outcome == state.Success:
		event, message = l.log.Info().Interface("outputs", summarise(l.campaign.WithFormulas(run).Outputs)), "run done"
	case run.Status == state.Failed || run.Status == state.Cancelled:
		message = "run " + string(run.Status)
	case run.Status != state.Done:
		message += "; the run will be tried again"
	}
	event.Int("run", id.Run).Float64("seconds", math.Round(attempt.Seconds*1000)/1000)
	if attempt.Reason != "" {
		event.Stringer("folder", id).Str("reason", attempt.Reason)
	}
	event.Msg(message)
	if attempt.Warning != "" {
		l.log.Warn().Int("run", id.Run).Msg(attempt.Warning)
	}
}

// WarnOfDrift logs each change of the simulator that done runs were made before.
func (l *Ledger) WarnOfDrift() {
	for _, drift := range l.campaign.Drifts(l.loop.Snapshot().Runs) {
		l.log.Warn().Msg(phrase.Drift(drift.Parts, drift.Runs))
	}
}

func describe(outcome state.Outcome) string {
	switch outcome {
	case state.Failure:
		return "failed"
	case state.Busy:
		return "put off by the simulator"
	case state.Unstartable:
		return "could not start"
	}
	return string(outcome)
}

func summarise(outputs map[string]state.Value) map[string]any {
	summaries := make(map[string]any, len(outputs))
	for name, value := range outputs {
		summaries[name] = value.Summary()
	}
	return summaries
}
