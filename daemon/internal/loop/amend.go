package loop

import (
	"fmt"
	"maps"
	"slices"

	"github.com/codriver-sim/codriver/state"
)

// The reasons of runs that the user has amended.
const (
	withdrawnResult  = "withdrawn by the user"
	withdrawnFailure = "its failure was withdrawn by the user"
	markedFailed     = "withdrawn by the user, as failed"
	released         = "its reservation was withdrawn by the user"
	reservedReason   = "reserved by suggest --reserve, until its result is imported"
)

// Withdraw returns runs as they are once the user has taken them out of the data. It
// leaves out those that are so already.
func (l *Loop) Withdraw(numbers []int, failed bool) (runs []state.Run, _ error) {
	for _, number := range slices.Compact(slices.Sorted(slices.Values(numbers))) {
		if number < 1 || number > len(l.runs) {
			return nil, fmt.Errorf("there is no run %d; the campaign has %d", number, len(l.runs))
		}
		run := l.edit(number)
		status, reason := state.Cancelled, withdrawnResult
		switch {
		case failed:
			status, reason = state.Failed, markedFailed
		case run.Reservation != "":
			reason = released
		case run.Outputs == nil && run.Withdrawn == nil:
			reason = withdrawnFailure
		}
		switch {
		case run.Status == status:
			continue
		case run.Status == state.Running || (run.Status == state.Queued && run.Reservation == ""):
			return nil, fmt.Errorf("run %d is %s; wait for it to end, or end it with codriver stop --cancel", number, run.Status)
		case run.Status == state.Cancelled && run.Amendment == 0:
			return nil, fmt.Errorf("run %d was cancelled, and has no result to withdraw", number)
		case run.Status == state.Done:
			run.Withdrawn = run.Outputs
		}
		run.Status, run.Reason, run.Outputs, run.Setup = status, reason, nil, nil
		run.Reservation, run.Requested, run.Voided = "", false, len(run.Attempts)
		runs = append(runs, run)
	}
	return runs, nil
}

// Reserve returns new runs that hold some inputs under the name of a request. They were
// chosen when there were so many runs. It returns none if another request has reserved
// inputs since, or if one of these has been taken: they must then be chosen again.
func (l *Loop) Reserve(rows []state.Run, known int, request string) (runs []state.Run) {
	for _, run := range l.runs[min(known, len(l.runs)):] {
		taken := func(row state.Run) bool { return maps.Equal(row.Inputs, run.Inputs) }
		if run.Reservation != "" || (!l.config.Noisy && slices.ContainsFunc(rows, taken)) {
			return nil
		}
	}
	for i, row := range rows {
		runs = append(runs, state.Run{
			Number: len(l.runs) + 1 + i, Status: state.Queued, Inputs: row.Inputs, Origin: row.Origin, Reservation: request, Reason: reservedReason,
		})
	}
	return runs
}

// Reserved returns the runs that a request holds.
func (l *Loop) Reserved(request string) []int {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(l.reserved)), func(number int) bool { return l.Run(number).Reservation != request })
}

// LastAmendment returns the number of the last that the runs have taken in.
func (l *Loop) LastAmendment() (last int) {
	for _, run := range l.runs {
		last = max(last, run.Amendment)
	}
	return last
}

func (e Amended) apply(l *Loop) {
	for _, run := range e.Runs {
		if !l.Lacks(run.Number) && l.Run(run.Number).Amendment >= run.Amendment {
			continue
		} else if !l.Lacks(run.Number) && l.Run(run.Number).Status == state.Done {
			l.forgetEstimates()
		}
		l.fillGap(run.Number)
		l.put(run)
		l.progress.Streak = slices.DeleteFunc(l.progress.Streak, func(other int) bool { return other == run.Number })
		l.progress.Exhausted, l.progress.Accurate = false, false
		l.saveProgress()
		if l.refit > refitAsked {
			l.refit = refitNeeded
		}
	}
}

// forgetEstimates keeps the status from showing errors that rest on a withdrawn result.
// The fits go too, since a model must not start from what a wrong value has taught it.
func (l *Loop) forgetEstimates() {
	if l.fits != (state.Fits{}) {
		l.fits = state.Fits{Chain: &state.Fit{}, Cache: &state.Fit{}}
		l.change.Fits = l.fits
	}
}
