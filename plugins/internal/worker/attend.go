package worker

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// attendInterval is how often a worker looks for a request to cancel, and at
// most how often it publishes progress.
const attendInterval = 500 * time.Millisecond

// attend keeps the heartbeat going and watches for a request to cancel, until
// the context ends. It returns the function that takes the simulator's
// progress, and a channel that closes when it has finished.
func attend(ctx context.Context, cancel context.CancelCauseFunc, folder *rundir.Folder, claim *rundir.Claim, beat time.Duration) (func(rundir.Progress), <-chan struct{}) {
	var latest atomic.Pointer[rundir.Progress]
	latest.Store(&rundir.Progress{})
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		ticker := time.NewTicker(min(attendInterval, max(beat, time.Millisecond)))
		defer ticker.Stop()
		shown, lastBeat := rundir.Progress{}, time.Now()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			if folder.Cancelled() {
				cancel(errCancelled)
			}
			if progress := *latest.Load(); progress != shown || time.Since(lastBeat) >= beat {
				if claim.Beat(progress) == nil {
					shown, lastBeat = progress, time.Now()
				}
			}
		}
	}()
	return func(progress rundir.Progress) {
		if math.IsNaN(progress.Fraction) {
			progress.Fraction = 0
		}
		latest.Store(&rundir.Progress{Fraction: min(max(progress.Fraction, 0), 1), Message: rundir.OneLine(progress.Message)})
	}, finished
}
