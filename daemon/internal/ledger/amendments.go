package ledger

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/state"
)

// A withdrawal or a reservation shows in no run folder. So each leaves the runs that it
// has changed, whole, in a numbered file from which the store can be rebuilt.
const (
	amendmentsDir    = ".amendments"
	amendmentName    = "%06d.json"
	amendmentVersion = 1
)

type amendment struct {
	Format int         `json:"format"`
	Runs   []state.Run `json:"runs"`
}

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

// amend changes runs. The file is the moment of commitment: once it is there, the next
// Open takes it in.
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
	data, err := json.Marshal(amendment{Format: amendmentVersion, Runs: runs})
	if err != nil {
		return err
	}
	if err := l.keep(filepath.Join(amendmentsDir, fmt.Sprintf(amendmentName, number)), data); err != nil {
		return RequestError("nothing was changed, since the record of it cannot be written: " + err.Error())
	}
	crashpoint.AmendmentKept.Pass()
	return l.Apply(loop.Amended{Runs: runs})
}

// listAmendments returns their numbers, in order.
func (l *Ledger) listAmendments() (numbers []int, _ error) {
	entries, err := os.ReadDir(filepath.Join(l.campaign.RunsDir, amendmentsDir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		var number int
		if _, err := fmt.Sscanf(entry.Name(), "%d.json", &number); err == nil && entry.Name() == fmt.Sprintf(amendmentName, number) {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers, nil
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
		path := filepath.Join(l.campaign.RunsDir, amendmentsDir, fmt.Sprintf(amendmentName, number))
		var kept amendment
		data, err := os.ReadFile(path)
		if err == nil {
			err = json.Unmarshal(data, &kept)
		}
		if err == nil && slices.ContainsFunc(kept.Runs, func(run state.Run) bool { return run.Number < 1 || run.Inputs == nil }) {
			err = errors.New("a run in it has no number or no inputs")
		}
		if kept.Format > amendmentVersion {
			return fmt.Errorf("%s %w; upgrade codriver", path, state.ErrNewer)
		} else if err != nil {
			return fmt.Errorf("%s: %w; move it away, and withdraw or import its runs again", path, err)
		}
		l.loop.Handle(time.Now(), loop.Amended{Runs: kept.Runs})
	}
	return nil
}
