package ledger

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// reconcile takes in the results that came while no daemon ran, and any folder
// or import that the store does not know. With an empty store, that rebuilds
// it. The other direction, an attempt with no folder, is mended by Launch.
func (l *Ledger) reconcile() error {
	if err := l.dropOvertaken(); err != nil {
		return err
	}
	l.observeAll(true)

	folders, err := l.executor.Folders()
	if err != nil {
		return err
	}
	folders = slices.DeleteFunc(slices.DeleteFunc(folders, l.loop.Knows), l.executor.HalfMade)
	imported, err := l.readImports()
	if err != nil {
		return err
	}
	if len(folders)+len(imported) > 0 {
		l.log.Warn().Int("folders", len(folders)).Int("imported", len(imported)).Str("from", l.campaign.RunsDir).
			Msg("recovering runs that the store does not have")
	}

	// Runs are numbered without gaps, so both kinds are replayed in one order.
	for _, id := range folders {
		before, _ := slices.BinarySearchFunc(imported, id.Run+1, func(run state.Run, number int) int { return cmp.Compare(run.Number, number) })
		l.loop.Handle(time.Now(), loop.Imported{Runs: imported[:before]})
		imported = imported[before:]
		if err := l.adopt(id); err != nil {
			return err
		}
	}
	l.loop.Handle(time.Now(), loop.Imported{Runs: imported})
	return nil
}

// dropOvertaken forgets each run that was chosen and never published, if its number has since
// gone to another. That happens when a daemon with another store has had the campaign meanwhile.
func (l *Ledger) dropOvertaken() error {
	imports, err := l.listImports()
	for _, run := range l.loop.Unfinished() {
		job, jobErr := l.executor.Job(plugins.ID{Run: run.Number, Attempt: 1})
		overtaken := jobErr == nil && !maps.Equal(job.Values(), run.Inputs)
		if errors.Is(jobErr, fs.ErrNotExist) && run.Origin != loop.ImportOrigin {
			overtaken = slices.ContainsFunc(imports, func(i importFile) bool { return i.first <= run.Number && run.Number <= i.last })
		}
		if overtaken {
			l.loop.Handle(time.Now(), loop.Overtaken{Run: run.Number})
		}
	}
	return err
}

func (l *Ledger) adopt(id plugins.ID) error {
	job, err := l.executor.Job(id)
	if err == nil && job.ID != id {
		err = fmt.Errorf("the folder %v in %s holds the job of %v", id, l.campaign.RunsDir, job.ID)
	}
	if err != nil {
		return fmt.Errorf("%w; move the folder away, or give the campaign another runs_dir", err)
	}
	l.loop.Handle(time.Now(), loop.Found{Job: job})
	l.observe(id)
	return nil
}
