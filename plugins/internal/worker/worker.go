// Package worker claims run folders, runs the simulator in them, and publishes
// the results. It needs no daemon for any of that.
package worker

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"syscall"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/internal/durable"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/command"
	"github.com/codriver-sim/codriver/plugins/internal/goplugin"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
	"github.com/codriver-sim/codriver/plugins/internal/umbridge"
)

var (
	errCancelled = errors.New("cancelled")
	errTimedOut  = errors.New("timed out")
)

// A Worker runs one attempt at a time.
type Worker struct {
	CampaignDir, RunsDir string // absolute
	// SlotDir, if not empty, is where the workers of one machine share out their slots.
	SlotDir string
	Log     zerolog.Logger
	// Preempted, under a scheduler, asks it whether this job is being preempted.
	Preempted func(ctx context.Context, executor string) (preempted, known bool)

	adapter  adapter.Adapter
	settings rundir.Simulator // those for which the adapter was made
	slot     int              // the last that it held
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
	var claim *rundir.Claim
	err = w.insist(ctx, func() (err error) {
		claim, err = folder.Claim()
		return err
	})
	if errors.Is(err, rundir.ErrClaimed) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer claim.Release()
	crashpoint.Claimed.Pass()
	w.Log.Debug().Stringer("folder", id).Msg("claimed")

	result := w.simulate(ctx, job, folder, claim)
	w.excuseFullDisk(&result, id, folder)
	excuseLicence(&result, job, folder)
	result.Worker, result.Started = claim.String(), claim.Started
	if result.Outcome != rundir.Success {
		result.Reason, result.Stderr = rundir.OneLine(result.Reason), folder.Tail(rundir.StderrFile)
	}
	crashpoint.Simulated.Pass()
	if err := w.insist(ctx, func() error { return claim.Publish(result) }); err != nil {
		return &result, err
	}
	if result.Outcome == rundir.Success && job.Simulator.Clean {
		if err := folder.Clean(job); err != nil {
			w.Log.Warn().Err(err).Stringer("folder", id).Msg("cannot delete the simulator's files")
			folder.Remark("simulator.clean could not delete everything: " + rundir.OneLine(err.Error()))
		}
	}
	return &result, nil
}

// insist repeats a write for as long as the disk is full or away.
func (w *Worker) insist(ctx context.Context, write func() error) error {
	for warned := false; ; warned = true {
		err := write()
		if !durable.Full(err) && !errors.Is(err, syscall.EIO) {
			return err
		} else if !warned {
			w.Log.Warn().Err(err).Msg("cannot write in the run folder; will keep trying")
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(time.Second):
		}
	}
}

func (w *Worker) simulate(ctx context.Context, job rundir.Job, folder *rundir.Folder, claim *rundir.Claim) rundir.Result {
	if folder.Cancelled() {
		return rundir.Result{Outcome: rundir.Withdrawn, Reason: errCancelled.Error()}
	}
	stdout, stdoutErr := folder.OpenLog(rundir.StdoutFile, job.Simulator.LogLimit)
	stderr, stderrErr := folder.OpenLog(rundir.StderrFile, job.Simulator.LogLimit)
	defer stdout.Close()
	defer stderr.Close()
	if err := errors.Join(stdoutErr, stderrErr); err != nil {
		return rundir.Result{Outcome: rundir.Lost, Reason: err.Error()}
	}

	ctx, cancel := context.WithCancelCause(ctx)
	report, attended := attend(ctx, cancel, folder, claim, job.Lease/rundir.BeatsPerLease)
	defer func() {
		cancel(nil)
		<-attended
	}()
	call := adapter.Call{Job: job, Folder: folder, Stdout: stdout, Stderr: stderr, Progress: report}
	settings, release, err := w.takeSlot(ctx, job)
	if err != nil {
		return judge(ctx, adapter.Blameless(rundir.Lost, err))
	}
	defer release()
	call.Job.Simulator = settings
	rules := newFailRules(job.Simulator.FailOn)
	stdout.Dropping, stderr.Dropping = rules.searcher(rundir.StdoutFile), rules.searcher(rundir.StderrFile)
	simulator := w.adapterFor(settings)
	if err := simulator.Prepare(ctx, call); err != nil {
		return judge(ctx, adapter.Blameless(rundir.Unstartable, err))
	}
	if limit := job.Simulator.Timeout; limit > 0 {
		await := func(context.Context) {}
		if queuer, ok := simulator.(adapter.Queuer); ok {
			await = queuer.Queue(call)
		}
		go timeOut(ctx, cancel, await, limit)
	}
	linked := w.surveyLinks(folder, job)
	began := time.Now()
	outputs, err := simulator.Evaluate(ctx, call)
	seconds := time.Since(began).Seconds()
	result := judge(ctx, err)
	result.Outputs, result.Seconds = outputs, seconds
	result.Warning = linked.compare(w.surveyLinks(folder, job))
	if ctx.Err() == nil && !rules.apply(&result, folder) {
		addMessage(&result, err, folder, job)
	}
	w.excusePreemption(ctx, &result, err, job, folder)
	return result
}

// timeOut ends the context once the run has had its turn for so long.
func timeOut(ctx context.Context, cancel context.CancelCauseFunc, awaitTurn func(context.Context), limit time.Duration) {
	awaitTurn(ctx)
	select {
	case <-ctx.Done():
	case <-time.After(limit):
		cancel(fmt.Errorf("%w after %v (simulator.timeout)", errTimedOut, limit))
	}
}

// judge decides whose fault an error is.
func judge(ctx context.Context, err error) rundir.Result {
	var (
		exit   *guardian.ExitError
		excuse adapter.Excuse
	)
	if errors.As(err, &exit) && (terminated(err) || exit.Signal == syscall.SIGINT || exit.Signal == syscall.SIGKILL) {
		// A shutdown or a scheduler signals every process, and may reach the simulator first.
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

// adapterFor keeps the adapter, and so a live plugin, while the settings stay.
func (w *Worker) adapterFor(settings rundir.Simulator) adapter.Adapter {
	if w.adapter != nil && reflect.DeepEqual(settings, w.settings) {
		return w.adapter
	}
	w.Close()
	w.settings = settings
	switch {
	case settings.IsPlugin() || rundir.IsBridged(settings):
		w.adapter = &goplugin.Adapter{CampaignDir: w.CampaignDir}
	case settings.UMBridge != nil:
		w.adapter = &umbridge.Adapter{}
	default:
		w.adapter = &command.Adapter{CampaignDir: w.CampaignDir}
	}
	return w.adapter
}
