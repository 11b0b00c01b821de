package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/control"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

const storedRuns, openRuns = 10_000, 500

// Scale measures a daemon with many runs stored and many in flight.
func Scale(ctx context.Context, w io.Writer) error {
	s, err := newSandbox(unitInputs(5) + fmt.Sprintf(
		"[executor]\nkind = 'directory'\nparallel = %d\n[design]\ncriterion = 'space-filling'\n[stop]\nruns = %d\n", openRuns, 2*storedRuns))
	if err != nil {
		return err
	}
	defer s.remove()
	c, err := s.fill(ctx)
	if err != nil {
		return err
	}
	// serve starts a daemon, and waits until it says that all slots are taken.
	var pid int
	stop := func() {}
	defer func() { stop() }()
	serve := func() (seconds float64, err error) {
		began := time.Now()
		if pid, stop, err = s.background(ctx, "run"); err != nil {
			stop = func() {}
			return 0, err
		}
		client := control.Client{Place: c.Place, Load: func() (*campaign.Campaign, error) { return nil, state.ErrBusy }}
		for {
			time.Sleep(20 * time.Millisecond)
			if response, err := client.Ask(ctx, ledger.Request{Verb: ledger.Status}); err != nil || len(response.Status.Open) == openRuns {
				return time.Since(began).Seconds(), err
			}
		}
	}
	timeStatus := func() (float64, error) {
		var times []float64
		for range 9 {
			m, err := s.run(ctx, "", "status")
			if err != nil {
				return 0, err
			}
			times = append(times, 1000*m.seconds)
		}
		return median(times), nil
	}

	filling, err := serve()
	if err != nil {
		return err
	}
	_, megabytes, memoryErr := usage(pid)
	stop()
	offline, offlineErr := timeStatus()
	startUp, err := serve()
	online, onlineErr := timeStatus()
	if err := errors.Join(err, offlineErr, onlineErr); err != nil {
		return err
	}
	out := newReport(w, "measure", "value", "unit")
	err = errors.Join(out.row("start-up", startUp, "s"), out.row("status from the daemon", online, "ms"),
		out.row("status from the store", offline, "ms"), out.row("choosing and publishing a run", 1000*filling/openRuns, "ms"))
	if memoryErr == nil {
		err = errors.Join(err, out.row("daemon's memory", megabytes, "MB"))
	}
	return err
}

// fill gives the campaign its finished runs, as a daemon would have stored them.
func (s *sandbox) fill(ctx context.Context) (*campaign.Campaign, error) {
	c, err := campaign.Load(ctx, s.dir, campaign.AskOnce)
	if err != nil {
		return nil, err
	}
	space, err := c.Space()
	if err != nil {
		return nil, err
	}
	var stored state.Snapshot
	for i, point := range designs.Sobol(space, storedRuns, 1) {
		id := plugins.ID{Run: i + 1, Attempt: 1}
		stored.Runs = append(stored.Runs, state.Run{
			Number: id.Run, Status: state.Done, Origin: "space-filling", Inputs: c.Values(point),
			Outputs: map[string]state.Value{"y": field.Scalar(point[0] * point[1])},
			Attempts: []state.Attempt{{
				Executor: plugins.Directory, Name: fmt.Sprintf("codriver-%v-%x", id, time.Now().UnixNano()),
				Created: time.Now(), Started: time.Now(), Worker: "node:12345", Seconds: 1 + point[2], Outcome: state.Success,
			}},
		})
		if err := os.MkdirAll(filepath.Join(c.RunsDir, id.String()), 0o777); err != nil {
			return nil, err
		}
	}
	return c, state.Write(c.StoreFile(), stored)
}
