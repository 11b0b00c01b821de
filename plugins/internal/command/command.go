// Package command is the adapter that starts one process for each run.
package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// An Adapter runs the job's command in its run folder.
type Adapter struct {
	CampaignDir string
	launcher    *adapter.Launcher
}

// Prepare has nothing to do.
func (*Adapter) Prepare(context.Context, adapter.Call) error { return nil }

// Close ends the guardian.
func (a *Adapter) Close() {
	if a.launcher != nil {
		a.launcher.Close()
		a.launcher = nil
	}
}

// Line returns the job's command line with its inputs filled in.
func Line(job rundir.Job) []string {
	variables := rundir.Variables(job)
	args := make([]string, len(job.Simulator.Command))
	for i, arg := range job.Simulator.Command {
		args[i], _ = variables.Fill(arg) // an error has failed the attempt as it was published
	}
	if job.Simulator.Format != "" {
		args = append(args, rundir.ParametersFile, rundir.ResultsFile)
	}
	return args
}

// Evaluate runs the command to its end, and reads what it left.
func (a *Adapter) Evaluate(ctx context.Context, call adapter.Call) (map[string]field.Value, error) {
	env := append(adapter.Environment(a.CampaignDir, call.Job.Simulator), "PWD="+call.Folder.Path(),
		fmt.Sprint("CODRIVER_RUN=", call.Job.Run), fmt.Sprint("CODRIVER_SEED=", call.Job.Seed))
	if call.Job.Simulator.Format != "" {
		env = append(env, "DAKOTA_PARAMETERS_FILE="+rundir.ParametersFile, "DAKOTA_RESULTS_FILE="+rundir.ResultsFile)
		if err := call.Folder.Write(rundir.ParametersFile, parameters(call.Job)); err != nil {
			return nil, adapter.Blameless(rundir.Lost, err)
		}
	}
	args := Line(call.Job)
	// A script that is a template, or in a copied folder, is run as the run's own.
	if !rundir.HasCopy(call.Job.Simulator, args[0]) {
		args = adapter.Resolve(a.CampaignDir, args)
	}
	spec := guardian.Spec{Args: args, Dir: call.Folder.Path(), Env: env, Stdin: call.Job.Simulator.Stdin}
	switch exit, declared := a.execute(ctx, spec, call), call.Folder.Declared(); {
	case exit != nil && declared != nil:
		return nil, fmt.Errorf("%w (%w)", declared, exit)
	case exit != nil || declared != nil:
		return nil, errors.Join(exit, declared)
	}
	// A file that a full disk has cut short may still hold numbers. JSON cannot.
	if plain := call.Job.Simulator.Format == "" && !slices.ContainsFunc(call.Job.Outputs, func(o rundir.Output) bool { return o.From != nil }); !plain && call.Folder.Full() {
		return nil, errors.New("its files may be incomplete")
	}
	return readOutputs(call.Folder, call.Job)
}

// execute runs a process, and returns once all its output is in the logs.
func (a *Adapter) execute(ctx context.Context, spec guardian.Spec, call adapter.Call) (err error) {
	if a.launcher == nil {
		if a.launcher, err = adapter.NewLauncher(io.Discard, io.Discard); err != nil {
			return adapter.Blameless(rundir.Lost, err)
		}
	}
	a.launcher.Redirect(call.Stdout, call.Stderr)
	defer func() {
		if a.launcher.Redirect(io.Discard, io.Discard); errors.Is(err, guardian.ErrInterrupted) {
			a.Close()
		}
	}()
	process, err := a.launcher.Start(spec)
	if err != nil {
		return adapter.Blameless(rundir.Unstartable, err)
	}
	select {
	case <-process.Done():
	case <-ctx.Done():
		process.Stop()
	}
	return process.Wait()
}
