package umbridge

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// Most servers take one call at a time, and go on with one whose client has hung up. A call
// then waits unseen behind those before it, and that time says nothing about its input. So
// each call leaves a file, for workers on any machine, until it or a later one is answered.

const (
	// A call waits behind each earlier one for at most so many time-outs, and in all for longestWait.
	waitPerCall, longestWait = 10, 30
	turnInterval             = 100 * time.Millisecond
)

// A turn is a call's place in the line.
type turn struct {
	own   string
	ahead []string
}

// notesDir holds what workers know of the server, beside the run folders.
func notesDir(call adapter.Call) string {
	return filepath.Join(filepath.Dir(call.Folder.Path()), ".umbridge")
}

// Queue implements [adapter.Queuer]. Earlier attempts at the same run do not count, since
// they had the same input.
func (a *Adapter) Queue(call adapter.Call) (await func(context.Context)) {
	dir := notesDir(call)
	earlier, _ := rundir.List(dir) // without the files, each call has only its own time
	t := turn{own: filepath.Join(dir, call.Job.String())}
	var others []string
	for _, id := range earlier {
		t.ahead = append(t.ahead, filepath.Join(dir, id.String()))
		if id.Run != call.Job.Run {
			others = append(others, filepath.Join(dir, id.String()))
		}
	}
	if os.MkdirAll(dir, 0o777) == nil {
		_ = os.WriteFile(t.own, nil, 0o666)
	}
	a.turn = t
	patience := time.Duration(min(waitPerCall*len(others), longestWait)) * call.Job.Simulator.Timeout
	return func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		for slices.ContainsFunc(others, exists) && ctx.Err() == nil {
			time.Sleep(min(max(turnInterval, patience/1000), 10*time.Second))
		}
	}
}

// end notes that the server is done with this call, and so is not held up by those before it.
func (t turn) end() {
	for _, path := range append(t.ahead, t.own) {
		_ = os.Remove(path)
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
