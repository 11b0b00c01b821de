package ledger

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/state"
)

// A Repaired tells what Repair has done.
type Repaired struct {
	Kept     string // where the old store is now, if there was one
	Salvaged int    // runs from the old store
	Missing  []int  // runs of which no trace is left
	Status   loop.Status
}

// Repair makes a new store from the run folders and the imports, and from
// whatever is intact in the old one. The caller must hold the daemon's lock.
func Repair(c *campaign.Campaign, wait time.Duration) (repaired Repaired, err error) {
	path := c.StoreFile()
	old, err := state.Read(path, wait)
	if errors.Is(err, state.ErrDamaged) {
		old, err = state.Salvage(path)
	}
	if err != nil {
		return repaired, err
	}
	repaired.Salvaged = len(old.Runs)
	old.Runs = loop.WithoutGaps(old.Runs)

	// The new store is complete before it takes the place of the old.
	l := newLedger(c, Options{Log: zerolog.Nop()})
	defer l.executor.Close()
	if err := l.checkOwner(true); err != nil {
		return repaired, err
	}
	if err := l.load(old, true); err != nil {
		return repaired, err
	}
	if _, err := os.Stat(c.RunsDir); err == nil {
		if err := l.markOwner(); err != nil {
			return repaired, err
		}
	}
	kept := path + ".before-repair-" + time.Now().UTC().Format("20060102T150405.000Z")
	if err := os.Link(path, kept); err == nil {
		repaired.Kept = kept
	} else if !errors.Is(err, fs.ErrNotExist) {
		return repaired, err
	}
	snapshot := l.Snapshot()
	for _, run := range snapshot.Runs {
		if run.Inputs == nil {
			repaired.Missing = append(repaired.Missing, run.Number)
		}
	}
	repaired.Status = l.Status()
	return repaired, state.Write(path, snapshot)
}
