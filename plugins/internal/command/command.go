// Package command is the adapter that starts one process for each run.
package command

import (
	"context"
	"errors"
	"fmt"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/placeholder"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// An Adapter runs the job's command in its run folder.
type Adapter struct {
	CampaignDir string
}

// Prepare has nothing to do.
func (Adapter) Prepare(context.Context, adapter.Call) error { return nil }

// Close has nothing to do.
func (Adapter) Close() {}

// Line returns the job's command line with its inputs filled in.
func Line(job rundir.Job) []string {
	values := job.Values()
	args := make([]string, len(job.Simulator.Command))
	for i, arg := range job.Simulator.Command {
		args[i] = placeholder.Fill(arg, values)
	}
	return args
}

// Evaluate runs the command to its end, and reads what it left.
func (a Adapter) Evaluate(ctx context.Context, call adapter.Call) (map[string]field.Value, error) {
	process, err := guardian.Start(guardian.Spec{
		Args: adapter.Resolve(a.CampaignDir, Line(call.Job)),
		Dir:  call.Folder.Path(),
		Env: append(adapter.Environment(a.CampaignDir, call.Job.Simulator), "PWD="+call.Folder.Path(),
			fmt.Sprint("CODRIVER_RUN=", call.Job.Run), fmt.Sprint("CODRIVER_SEED=", call.Job.Seed)),
		Stdout: call.Stdout, Stderr: call.Stderr,
	})
	if err != nil {
		return nil, adapter.StartError{Err: err}
	}
	select {
	case <-process.Done():
	case <-ctx.Done():
		process.Stop()
	}
	exit := process.Wait()
	answer, err := call.Folder.Answer(call.Job.Outputs)
	switch {
	case errors.Is(exit, guardian.ErrInterrupted):
		return nil, exit
	case answer != nil && answer.Declared:
		return nil, answer.Err
	case exit != nil:
		return nil, exit
	case err != nil:
		return nil, err
	case answer == nil:
		return nil, fmt.Errorf("the command ended without writing %s in its run folder", rundir.OutputsFile)
	}
	return answer.Outputs, answer.Err
}
