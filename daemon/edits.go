package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
)

// An edit is the campaign as its files now have it, or why it cannot be used.
type edit struct {
	campaign *campaign.Campaign
	planner  *planner.Planner
	err      error
}

// An editWatch polls the campaign's files, since editors replace files in ways
// that events do not follow, and may do so from another machine.
type editWatch struct {
	applied, seen string // fingerprints
	loading       bool
	loaded        chan edit
}

func fingerprint(c *campaign.Campaign) (text string) {
	for _, file := range c.Sources() {
		if info, err := os.Stat(file); err == nil {
			text += fmt.Sprintln(file, info.Size(), info.ModTime().UnixNano())
		}
	}
	return text
}

// lookForEdit starts loading the files once they have changed and then stayed
// the same for one look, so that a file is not read while it is being saved.
// Loading may start a plugin, so it runs beside the loop.
func (d *daemon) lookForEdit(ctx context.Context) {
	w := &d.edits
	before := w.seen
	if w.seen = fingerprint(d.campaign); w.seen == w.applied || w.seen != before || w.loading {
		return
	}
	w.applied, w.loading = w.seen, true
	go func(old *campaign.Campaign) {
		var e edit
		if e.campaign, e.err = campaign.Read(old.File); e.err == nil {
			e.err = e.campaign.Runnable()
		}
		if e.err == nil && (e.campaign.RunsDir != old.RunsDir || e.campaign.StateDir != old.StateDir) {
			e.err = errors.New("runs_dir and state_dir cannot change under a running daemon; stop it, and move the folders too")
		}
		if e.err == nil {
			e.planner, e.err = prepare(ctx, e.campaign, campaign.AskOnce, d.Log)
		}
		w.loaded <- e
	}(d.campaign)
}

func (d *daemon) takeEdit(e edit) error {
	d.edits.loading = false
	if err := d.ledger.Poll(false); err != nil {
		return err
	}
	if e.err == nil {
		e.err = e.campaign.Compatible(d.ledger.Snapshot().Runs)
	}
	if e.err == nil {
		return d.applyEdit(e)
	}
	d.Log.Warn().Str("reason", e.err.Error()).Msg("the edit is ignored, and the campaign goes on as it was")
	return nil
}

func (d *daemon) applyEdit(e edit) error {
	d.campaign, d.planner = e.campaign, e.planner
	d.poll.Reset(e.campaign.Executor.Poll)
	d.overtakePlan()
	d.describe("the campaign has changed")
	defer d.ledger.WarnOfDrift()
	return d.ledger.Reconfigure(e.campaign)
}
