// Package worker claims run folders, runs the simulator in them, and publishes
// the results. It needs no daemon for any of that.
package worker

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/command"
	"github.com/codriver-sim/codriver/plugins/internal/goplugin"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
	"github.com/codriver-sim/codriver/plugins/internal/umbridge"
)

// attendInterval is how often a worker looks for a request to cancel, and at
// most how often it publishes progress.
const attendInterval = 500 * time.Millisecond

var (
	errCancelled = errors.New("cancelled")
	errTimedOut  = errors.New("timed out")
)

// A Worker runs one attempt at a time.
type Worker struct {
	CampaignDir, RunsDir string // absolute
	Log                  zerolog.Logger

	adapter  adapter.Adapter
	settings rundir.Simulator // those for which the adapter was made
}

// Close ends a simulator that was kept alive.
func (w *Worker) Close() {
	if w.adapter != nil {
		w.adapter.Close()
		w.adapter = nil
	}
}

// Attempt runs the attempt and publishes its result, which it also returns. It
// returns nil if the attempt is not, or no longer, there for a worker to take.
// When the context ends, the simulator is ended and the attempt is lost.
func (w *Worker) Attempt(ctx context.Context, id rundir.ID) (*rundir.Result, error) {
	folder, err := rundir.Open(w.RunsDir, id)
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	if !folder.Waiting() {
		return nil, nil
	}
	job, err := folder.Job()
	if err != nil || !job.Simulator.HasAdapter() {
		return nil, err
	}
	claim, err := folder.Claim()
	if errors.Is(err, rundir.ErrClaimed) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer claim.Release()
	crashpoint.Claimed.Pass()
	w.Log.Debug().Stringer("folder", id).Msg("claimed")

	result := w.simulate(ctx, job, folder, claim)
	result.Worker, result.Started = claim.String(), claim.Started
	if result.Outcome != rundir.Success {
		result.Reason, result.Stderr = rundir.OneLine(result.Reason), folder.Tail(rundir.StderrFile)
	}
	crashpoint.Simulated.Pass()
	return &result, w.publish(ctx, claim, result)
}

// publish holds on to a result for as long as the disk is full or away.
func (w *Worker) publish(ctx context.Context, claim *rundir.Claim, result rundir.Result) error {
	for {
		err := claim.Publish(result)
		if !errors.Is(err, syscall.ENOSPC) && !errors.Is(err, syscall.EDQUOT) && !errors.Is(err, syscall.EIO) {
			return err
		}
		w.Log.Warn().Err(err).Msg("cannot publish the result yet")
		select {
		case <-ctx.Done():
			return err
		case <-time.After(5 * time.Second):
		}
	}
}

func (w *Worker) simulate(ctx context.Context, job rundir.Job, folder *rundir.Folder, claim *rundir.Claim) rundir.Result {
	if folder.Cancelled() {
		return rundir.Result{Outcome: rundir.Withdrawn, Reason: errCancelled.Error()}
	}
	stdout, stdoutErr := folder.OpenLog(rundir.StdoutFile)
	stderr, stderrErr := folder.OpenLog(rundir.StderrFile)
	defer stdout.Close()
	defer stderr.Close()
	if err := errors.Join(stdoutErr, stderrErr); err != nil {
		return rundir.Result{Outcome: rundir.Lost, Reason: err.Error()}
	}

	ctx, cancel := context.WithCancelCause(ctx)
	report, attended := attend(ctx, cancel, folder, claim)
	defer func() {
		cancel(nil)
		<-attended
	}()
	call := adapter.Call{Job: job, Folder: folder, Stdout: stdout, Stderr: stderr, Progress: report}
	simulator := w.adapterFor(job.Simulator)
	if err := simulator.Prepare(ctx, call); err != nil {
		return judge(ctx, adapter.Blameless(rundir.Unstartable, err))
	}
	if limit := job.Simulator.Timeout; limit > 0 {
		timer := time.AfterFunc(limit, func() { cancel(fmt.Errorf("%w after %v (simulator.timeout)", errTimedOut, limit)) })
		defer timer.Stop()
	}
	began := time.Now()
	outputs, err := simulator.Evaluate(ctx, call)
	seconds := time.Since(began).Seconds()
	result := judge(ctx, err)
	result.Outputs, result.Seconds = outputs, seconds
	return result
}

// judge decides whose fault an error is.
func judge(ctx context.Context, err error) rundir.Result {
	var (
		exit   *guardian.ExitError
		excuse adapter.Excuse
	)
	if errors.As(err, &exit) && (exit.Signal == syscall.SIGTERM || exit.Code == 128+int(syscall.SIGTERM)) {
		// A shutdown signals every process, and may reach the simulator first.
		select {
		case <-ctx.Done():
		case <-time.After(200 * time.Millisecond):
		}
	}
	switch cause := context.Cause(ctx); {
	case err == nil:
		return rundir.Result{Outcome: rundir.Success}
	case errors.Is(cause, errTimedOut):
		return rundir.Result{Outcome: rundir.Failure, Reason: cause.Error()}
	case errors.Is(cause, errCancelled):
		return rundir.Result{Outcome: rundir.Withdrawn, Reason: cause.Error()}
	case cause != nil:
		return rundir.Result{Outcome: rundir.Lost, Reason: "the worker was told to stop"}
	case errors.Is(err, guardian.ErrInterrupted):
		return rundir.Result{Outcome: rundir.Lost, Reason: err.Error()}
	case exit != nil && exit.Code == guardian.BusyCode:
		return rundir.Result{Outcome: rundir.Busy, Reason: err.Error()}
	case errors.As(err, &excuse):
		return rundir.Result{Outcome: excuse.Outcome, Reason: err.Error()}
	}
	return rundir.Result{Outcome: rundir.Failure, Reason: err.Error()}
}

// attend keeps the heartbeat going and watches for a request to cancel, until
// the context ends. It returns the function that takes the simulator's
// progress, and a channel that closes when it has finished.
func attend(ctx context.Context, cancel context.CancelCauseFunc, folder *rundir.Folder, claim *rundir.Claim) (func(rundir.Progress), <-chan struct{}) {
	var latest atomic.Pointer[rundir.Progress]
	latest.Store(&rundir.Progress{})
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		ticker := time.NewTicker(attendInterval)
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
			if progress := *latest.Load(); progress != shown || time.Since(lastBeat) >= rundir.HeartbeatInterval {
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

// adapterFor keeps the adapter, and so a live plugin, while the settings stay.
func (w *Worker) adapterFor(settings rundir.Simulator) adapter.Adapter {
	if w.adapter != nil && reflect.DeepEqual(settings, w.settings) {
		return w.adapter
	}
	w.Close()
	w.settings = settings
	switch {
	case settings.IsPlugin() || settings.IsBridged():
		w.adapter = &goplugin.Adapter{CampaignDir: w.CampaignDir}
	case settings.UMBridge != nil:
		w.adapter = &umbridge.Adapter{}
	default:
		w.adapter = command.Adapter{CampaignDir: w.CampaignDir}
	}
	return w.adapter
}
