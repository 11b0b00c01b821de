package loop

import (
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/state"
)

func (Pause) apply(l *Loop) error {
	l.progress.Paused = true
	l.saveProgress()
	return nil
}

func (Resume) apply(l *Loop) error {
	l.progress.Paused = false
	l.saveProgress()
	return nil
}

func (e Stop) apply(l *Loop) error {
	l.progress.Paused = false // whoever runs it next means it to run
	l.saveProgress()
	if e.Cancel {
		for _, id := range l.Open() {
			l.cancel(id.Run, "cancelled by the user")
		}
	}
	return Interrupt{}.apply(l)
}

func (Interrupt) apply(l *Loop) error {
	if l.active {
		l.exit(Stopped)
	}
	return nil
}

func (e Retry) apply(l *Loop) error {
	for _, number := range e.Runs {
		if number < 1 || number > len(l.runs) {
			return fmt.Errorf("there is no run %d; the campaign has %d", number, len(l.runs))
		}
		switch run := l.Run(number); {
		case run.Status == state.Done:
			return fmt.Errorf("run %d is done; only a failed or cancelled run can be retried", number)
		case !l.config.Describes(run.Inputs):
			return fmt.Errorf("run %d has inputs that the campaign no longer has, so it cannot be retried", number)
		}
	}
	for _, number := range e.Runs {
		if run := l.Run(number); run.Status == state.Failed || run.Status == state.Cancelled {
			run.Status, run.Reason, run.Excused, run.Requested = state.Queued, "", len(run.Attempts), true
			l.put(run)
			l.progress.Streak = slices.DeleteFunc(l.progress.Streak, func(other int) bool { return other == number })
		}
	}
	return nil
}

// Retriable lists the failed runs that the campaign could run again.
func (l *Loop) Retriable() []int {
	var numbers []int
	for _, run := range l.runs {
		if run.Status == state.Failed && l.config.Describes(run.Inputs) {
			numbers = append(numbers, run.Number)
		}
	}
	return numbers
}
