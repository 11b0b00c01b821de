package ledger

import (
	"fmt"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/state"
)

// An amendment is a withdrawal, a reservation, or the import of reserved runs.
const (
	amendmentsDir = ".amendments"
	amendmentName = "%06d.json"
)

func (l *Ledger) withdraw(numbers []int, failed bool) ([]int, error) {
	runs, err := l.loop.Withdraw(numbers, failed)
	if err != nil {
		return nil, RequestError(err.Error())
	} else if len(runs) > 0 {
		l.log.Info().Ints("runs", numbersOf(runs)).Bool("failed", failed).Msg("withdrawn")
	}
	return numbersOf(runs), l.amend(runs)
}

func (l *Ledger) reserve(request Request) ([]int, error) {
	if numbers := l.loop.Reserved(request.Source); len(numbers) > 0 {
		return numbers, nil // the answer was lost
	}
	for _, row := range request.Rows {
		if _, ok := l.campaign.Point(row.Inputs); !ok {
			return nil, errOtherCampaign
		}
	}
	runs := l.loop.Reserve(request.Rows, request.Known, request.Source)
	return numbersOf(runs), l.amend(runs)
}

// amend changes runs.
func (l *Ledger) amend(runs []state.Run) error {
	if len(runs) == 0 {
		return nil
	}
	numbers, err := l.listAmendments()
	if err != nil {
		return RequestError("nothing was changed: " + err.Error())
	}
	number := 1 + slices.Max(append(numbers, l.loop.LastAmendment()))
	for i := range runs {
		runs[i].Amendment = number
	}
	if err := l.keep(amendmentsDir, fmt.Sprintf(amendmentName, number), "", runs); err != nil {
		return RequestError("nothing was changed, since the record of it cannot be written: " + err.Error())
	}
	crashpoint.AmendmentKept.Pass()
	return l.Apply(loop.Amended{Runs: runs})
}

// listAmendments returns their numbers, in order.
func (l *Ledger) listAmendments() (numbers []int, _ error) {
	names, err := l.listKept(amendmentsDir)
	for _, name := range names {
		var number int
		if _, err := fmt.Sscanf(name, "%d.json", &number); err == nil && name == fmt.Sprintf(amendmentName, number) {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

// replayAmendments takes in those that are newer than the store, or all. They come before
// the run folders, since each holds the attempts that its runs had had by then.
func (l *Ledger) replayAmendments(all bool) error {
	numbers, err := l.listAmendments()
	if err != nil {
		return err
	}
	last := l.loop.LastAmendment()
	for _, number := range numbers {
		if number <= last && !all {
			continue
		}
		runs, err := l.readKept(amendmentsDir, fmt.Sprintf(amendmentName, number), "withdraw or import its runs again")
		if err != nil {
			return err
		}
		l.loop.Handle(time.Now(), loop.Amended{Runs: runs})
	}
	return nil
}
