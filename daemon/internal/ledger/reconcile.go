package ledger

import (
	"cmp"
	"fmt"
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
	l.observeAll(true)

	folders, err := l.executor.Folders()
	if err != nil {
		return err
	}
	folders = slices.DeleteFunc(folders, l.loop.Knows)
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
