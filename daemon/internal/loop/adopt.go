package loop

import (
	"crypto/sha256"
	"encoding/json"
	"maps"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// ImportOrigin is the origin of an imported run.
const ImportOrigin = "import"

// Admit sorts a table's finished runs. Those at reserved inputs fill in their runs, for
// Amended. Of the others it returns those that the campaign lacks, numbered for Imported.
// Equal rows are one run, except that a noisy simulator can give the same result twice:
// there, the campaign ends up with as many as the table has.
//
// The distance between two runs' inputs is at most 1 if they are the same but for rounding.
func (l *Loop) Admit(rows []state.Run, distance func(a, b map[string]any) float64) (admitted, filled []state.Run) {
	key := func(inputs map[string]any, outputs map[string]state.Value) [sha256.Size]byte {
		// JSON has maps in the order of their keys, and floats exactly.
		text, _ := json.Marshal([]any{inputs, outputs})
		return sha256.Sum256(text)
	}
	have := map[[sha256.Size]byte]int{}
	for _, run := range l.runs {
		if run.Status == state.Done || run.Status == state.Failed || (run.Origin == ImportOrigin && run.Withdrawn == nil) || run.Reason == withdrawnFailure {
			have[key(run.Inputs, run.Outputs)]++
		}
		if run.Withdrawn != nil {
			have[key(run.Inputs, run.Withdrawn)]++ // an old table must not bring it back
		}
		if run.Status == state.Done && (!l.config.Noisy || len(run.Attempts) > 0) {
			// A failed row is no news once its input has given a result.
			have[key(run.Inputs, nil)]++
		}
	}
	seen, reserved := map[[sha256.Size]byte]int{}, slices.Sorted(maps.Keys(l.reserved))
	for _, row := range rows {
		k := key(row.Inputs, row.Outputs)
		if seen[k]++; seen[k] <= have[k] || (!l.config.Noisy && seen[k] > 1) {
			continue
		}
		if at := l.nearest(reserved, row, distance); at >= 0 {
			run := l.Run(reserved[at])
			row.Number, row.Origin, row.Estimate = run.Number, run.Origin, run.Estimate
			filled, reserved = append(filled, row), slices.Delete(reserved, at, at+1)
			continue
		}
		row.Number, row.Origin = len(l.runs)+len(admitted)+1, ImportOrigin
		admitted = append(admitted, row)
	}
	return admitted, filled
}

// nearest returns the position of the run with a row's inputs, or -1.
func (l *Loop) nearest(numbers []int, row state.Run, distance func(a, b map[string]any) float64) int {
	best, least := -1, math.Nextafter(1, 2)
	for i := 0; i < len(numbers) && least > 0; i++ {
		if d := distance(l.Run(numbers[i]).Inputs, row.Inputs); d < least {
			best, least = i, d
		}
	}
	return best
}

func (e Imported) apply(l *Loop) {
	for _, run := range e.Runs {
		if l.Lacks(run.Number) {
			l.fillGap(run.Number)
			l.put(run)
		}
	}
}

func (e Found) apply(l *Loop) {
	job := e.Job
	run := state.Run{Number: job.Run, Inputs: job.Values(), Origin: job.Origin}
	if !l.Lacks(job.Run) {
		run = l.edit(job.Run)
	}
	run.Seed, run.Reservation = job.Seed, ""
	l.fillGap(job.Run)
	l.callOff(&run, "a later attempt was made")
	for len(run.Attempts) < job.Attempt-1 {
		run.Attempts = append(run.Attempts, state.Attempt{Outcome: state.Lost, Reason: "its run folder is missing"})
	}
	if run.Status == state.Failed || run.Status == state.Cancelled {
		run.Excused = len(run.Attempts) // it must have been retried
	}
	run.Attempts = append(run.Attempts, state.Attempt{Executor: job.Executor, Name: job.Name, Created: job.Created})
	if run.Status == state.Done {
		l.callOff(&run, "another attempt gave the result")
	} else {
		run.Status, run.Reason = state.Queued, ""
	}
	l.put(run)
}

// Unfinished lists the queued runs that have had at most one attempt, and may have no folder yet.
func (l *Loop) Unfinished() (runs []state.Run) {
	for _, run := range l.runs {
		if run.Status == state.Queued && len(run.Attempts) <= 1 && run.Amendment == 0 && run.Inputs != nil {
			runs = append(runs, run)
		}
	}
	return runs
}

func (e Overtaken) apply(l *Loop) {
	delete(l.open, plugins.ID{Run: e.Run, Attempt: 1})
	l.put(gap(e.Run))
}

// Lacks reports whether there is no record of a run, or only its place.
func (l *Loop) Lacks(number int) bool { return number > len(l.runs) || l.Run(number).Inputs == nil }

// gap keeps the place of a run of which no trace has been found.
func gap(number int) state.Run {
	return state.Run{Number: number, Status: state.Cancelled, Reason: "its run folder is missing"}
}

func (l *Loop) fillGap(before int) {
	for len(l.runs)+1 < before {
		l.put(gap(len(l.runs) + 1))
	}
}

// WithoutGaps returns ordered runs with a place for each missing number.
func WithoutGaps(runs []state.Run) (all []state.Run) {
	for _, run := range runs {
		for len(all)+1 < run.Number {
			all = append(all, gap(len(all)+1))
		}
		all = append(all, run)
	}
	return all
}
