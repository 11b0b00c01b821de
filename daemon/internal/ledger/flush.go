package ledger

import (
	"cmp"
	"maps"
	"os"
	"slices"
	"syscall"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/internal/durable"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// fullReason is the status of a campaign that waits for room.
const fullReason = "the disk is full; the campaign goes on by itself when there is room"

// flush commits what the loop has changed, and then acts.
//
// A daemon outlasts a full disk. What could not be done stays in the backlog, in
// order, and is tried again at every event. Nothing new starts meanwhile, since
// the order to plan waits there too, and results are safe in their folders.
func (l *Ledger) flush() error {
	change, actions := l.loop.Drain()
	if l.store == nil {
		return nil
	}
	l.unstored.Add(change)
	l.backlog = append(l.backlog, actions...)
	err := l.catchUp()
	full := durable.Full(err) && l.daemon
	if full != l.full && full {
		l.log.Warn().Err(err).Msg(fullReason)
	} else if full != l.full && err == nil {
		l.log.Info().Msg("there is room on the disk again")
	}
	if l.full = full; !full {
		return l.advise(err)
	}
	if exit := slices.IndexFunc(l.backlog, func(action loop.Action) bool { _, ok := action.(loop.Exit); return ok }); exit >= 0 {
		l.orders = append(l.orders, l.backlog[exit])
	}
	return nil
}

func (l *Ledger) catchUp() error {
	if l.confirm != nil {
		if err := l.confirm(); err != nil {
			return err
		}
	}
	if err := l.store.Commit(l.unstored); err != nil {
		return err
	}
	l.unstored = state.Change{}
	for ; len(l.backlog) > 0; l.backlog = l.backlog[1:] {
		if err := l.act(l.backlog[0]); err != nil {
			return err
		}
	}
	return nil
}

func (l *Ledger) act(action loop.Action) error {
	switch action := action.(type) {
	case loop.Launch:
		crashpoint.IntentCommitted.Pass()
		return l.launch(action.ID)
	case loop.Cancel:
		if err := l.executor.Cancel(action.ID); durable.Full(err) {
			return err
		} else if err != nil {
			l.log.Warn().Err(err).Stringer("folder", action.ID).Msg("cannot cancel the attempt")
		}
	case loop.Ended:
		crashpoint.ResultCommitted.Pass()
		l.executor.Forget(action.ID)
		l.logEnded(action.ID)
	case loop.Rest:
		l.executor.Rest()
		l.orders = append(l.orders, action)
	default:
		l.orders = append(l.orders, action)
	}
	return nil
}

func (l *Ledger) launch(id plugins.ID) error {
	run := l.loop.Run(id.Run)
	attempt := run.Attempts[id.Attempt-1]
	if attempt.Outcome != "" {
		return nil // it was called off while it waited in the backlog
	}
	if err := l.markOwner(); err != nil {
		return err
	}
	job := l.campaign.Job(id, run.Inputs)
	job.Seed = cmp.Or(run.Seed, l.campaign.Seed31(id.Run))
	if l.setup != nil && !maps.Equal(l.setup, job.Setup) {
		l.WarnOfDrift() // a script has been edited under the daemon
	}
	l.setup = job.Setup
	job.Origin, job.Created, job.Name = run.Origin, attempt.Created, attempt.Name
	if err := l.executor.Start(job); err != nil {
		return err
	}
	l.logLaunched(id, run)
	return nil
}

// noRoom reports whether a disk is full, which so far only workers may have met.
func noRoom(dir string) bool {
	var stat syscall.Statfs_t
	return syscall.Statfs(dir, &stat) == nil && stat.Blocks > 0 && stat.Bavail == 0 && (stat.Bfree == 0 || os.Geteuid() != 0)
}
