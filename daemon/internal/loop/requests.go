package loop

import (
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/state"
)

func (Pause) apply(l *Loop) {
	l.progress.Paused = true
	l.saveProgress()
}

func (Resume) apply(l *Loop) {
	l.progress.Paused = false
	l.saveProgress()
}

func (e Stop) apply(l *Loop) {
	l.progress.Paused = false // whoever runs it next means it to run
	l.saveProgress()
	if e.Cancel {
		for _, id := range l.Open() {
			l.cancel(id.Run, "cancelled by the user")
		}
	}
	Interrupt{}.apply(l)
}

func (Interrupt) apply(l *Loop) {
	if l.active {
		l.exit(Stopped)
	}
}

// CheckRetry returns why the runs cannot be retried, or nil.
func (l *Loop) CheckRetry(numbers []int) error {
	for _, number := range numbers {
		if number < 1 || number > len(l.runs) {
			return fmt.Errorf("there is no run %d; the campaign has %d", number, len(l.runs))
		}
		switch run := l.Run(number); {
		case run.Status == state.Done:
			return fmt.Errorf("run %d is done; only a failed or cancelled run can be retried, so withdraw it first", number)
		case !l.config.Describes(run.Inputs):
			return fmt.Errorf("run %d has inputs that the campaign no longer has, so it cannot be retried", number)
		}
	}
	return nil
}

func (e Retry) apply(l *Loop) {
	for _, number := range e.Runs {
		if run := l.Run(number); run.Status == state.Failed || run.Status == state.Cancelled || run.Reservation != "" {
			run.Reservation = ""
			run.Status, run.Reason, run.Excused, run.Requested = state.Queued, "", len(run.Attempts), true
			l.put(run)
			l.progress.Streak = slices.DeleteFunc(l.progress.Streak, func(other int) bool { return other == number })
		}
	}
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
