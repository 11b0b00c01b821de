package worker

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/directory"
	"github.com/codriver-sim/codriver/plugins/internal/local"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// scanInterval is how often an idle worker looks for folders without being woken.
const scanInterval = time.Second

// Serve runs the attempts that a daemon names, one to a line, and answers each
// with a line once it is done with it: empty, or what went wrong. It returns
// when the daemon is gone, but never in the middle of an attempt.
func (w *Worker) Serve(ctx context.Context, daemon io.ReadWriter) {
	names := make(chan string)
	go func() {
		defer close(names)
		for lines := bufio.NewScanner(daemon); lines.Scan(); {
			names <- lines.Text()
		}
	}()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case name := <-names:
			id, ok := rundir.ParseID(name)
			if !ok {
				return
			}
			problem := ""
			result, err := w.Attempt(ctx, id)
			if result != nil && result.Outcome == rundir.Busy {
				problem = local.PutOff
			}
			if err != nil {
				problem = rundir.OneLine(err.Error())
				w.Log.Error().Err(err).Stringer("folder", id).Msg("cannot run the attempt")
			}
			if ctx.Err() == nil { // or else the daemon would take this worker for idle
				_, _ = fmt.Fprintln(daemon, problem)
			}
		}
	}
}

// folderWait is how long a compute node may take to see a new run folder.
const folderWait = 2 * time.Minute

// One runs one attempt, as a scheduler's job does.
func (w *Worker) One(ctx context.Context, id rundir.ID) error {
	for deadline := time.Now().Add(folderWait); ; {
		result, err := w.Attempt(ctx, id)
		switch {
		case result != nil:
			w.logResult(id, *result)
		case err == nil:
			w.Log.Info().Stringer("folder", id).Msg("the attempt is already claimed or cancelled")
		case time.Now().Before(deadline) && ctx.Err() == nil:
			time.Sleep(scanInterval)
			continue
		}
		return err
	}
}

// Scan runs waiting attempts, oldest first, until the context ends or none has
// come for idleExit. Zero means that it waits for ever.
func (w *Worker) Scan(ctx context.Context, idleExit time.Duration) error {
	if err := os.MkdirAll(w.RunsDir, 0o777); err != nil {
		return err
	}
	wake := make(chan struct{}, 1)
	watcher := directory.NewWatcher(wake, func(name string) bool {
		_, ok := rundir.ParseID(name)
		return ok
	})
	defer watcher.Close()
	watcher.Add(w.RunsDir)

	seen := map[rundir.ID]error{}
	for lastWork := time.Now(); ctx.Err() == nil; {
		if w.sweep(ctx, seen) {
			lastWork = time.Now()
		}
		if idleExit > 0 && time.Since(lastWork) >= idleExit {
			w.Log.Info().Msgf("nothing to do for %v; exiting", idleExit)
			return nil
		}
		select {
		case <-ctx.Done():
		case <-wake:
		case <-time.After(scanInterval):
		}
	}
	return nil
}

// sweep tries each folder that has not yet been seen without an error, and reports
// whether it ran any. An error may pass: a shared file system can show a folder
// before its files.
func (w *Worker) sweep(ctx context.Context, seen map[rundir.ID]error) (worked bool) {
	ids, err := rundir.List(w.RunsDir)
	if err != nil {
		w.Log.Warn().Err(err).Msg("cannot list the run folders")
	}
	// A campaign that is started afresh uses the names again.
	maps.DeleteFunc(seen, func(id rundir.ID, _ error) bool {
		_, listed := slices.BinarySearchFunc(ids, id, rundir.ID.Compare)
		return !listed
	})
	for _, id := range ids {
		before, tried := seen[id]
		if (tried && before == nil) || ctx.Err() != nil {
			continue
		}
		result, err := w.Attempt(ctx, id)
		if seen[id] = err; err != nil && !tried {
			w.Log.Warn().Err(err).Stringer("folder", id).Msg("cannot run the attempt; will try again")
		}
		if result != nil {
			worked = true
			w.logResult(id, *result)
		}
	}
	return worked
}

func (w *Worker) logResult(id rundir.ID, result rundir.Result) {
	event := w.Log.Info()
	if result.Outcome != rundir.Success {
		event = w.Log.Warn().Str("reason", result.Reason)
	}
	event.Stringer("folder", id).Str("outcome", string(result.Outcome)).Float64("seconds", result.Seconds).Msg("attempt ended")
}
