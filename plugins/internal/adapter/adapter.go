// Package adapter defines how a worker calls a simulator.
package adapter

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// An Adapter calls one simulator, for one attempt at a time.
type Adapter interface {
	// Prepare makes the simulator ready. Its time does not count against the
	// run's time-out, and its error says nothing about the input.
	Prepare(context.Context, Call) error
	// Evaluate makes the run, and returns a finite value for every output of
	// the job. An error is a failure on this input, unless it is an Excuse,
	// guardian.ErrInterrupted or an exit with guardian.BusyCode.
	// When the context ends, Evaluate ends the
	// simulator's processes before it returns.
	Evaluate(context.Context, Call) (map[string]field.Value, error)
	// Close ends whatever was kept alive between runs.
	Close()
}

// A Queuer is an [Adapter] whose runs may have to wait behind others, unseen.
type Queuer interface {
	// Queue is called just before Evaluate, if the run has a time-out. That counts from when
	// await returns, which runs beside Evaluate.
	Queue(Call) (await func(context.Context))
}

// A Call is one attempt, as an adapter sees it.
type Call struct {
	Job            rundir.Job
	Folder         *rundir.Folder
	Stdout, Stderr io.Writer
	Progress       func(rundir.Progress)
}

// An Excuse is an error that says nothing about the input.
type Excuse struct {
	Outcome rundir.Outcome
	Err     error
}

func (e Excuse) Error() string { return e.Err.Error() }
func (e Excuse) Unwrap() error { return e.Err }

// Blameless gives an error the outcome that it leads to, unless it has one.
func Blameless(outcome rundir.Outcome, err error) error {
	if errors.As(err, new(Excuse)) {
		return err
	}
	return Excuse{Outcome: outcome, Err: err}
}

// Resolve returns the command line with a relative path to the program made
// absolute, from the campaign's folder. A bare name is left to PATH.
func Resolve(campaignDir string, args []string) []string {
	if program := args[0]; strings.Contains(program, "/") && !filepath.IsAbs(program) {
		return append([]string{filepath.Join(campaignDir, program)}, args[1:]...)
	}
	return args
}

// Environment returns the worker's environment with the campaign's on top.
func Environment(campaignDir string, simulator rundir.Simulator) []string {
	env := os.Environ()
	for name, value := range simulator.Env {
		env = append(env, name+"="+value)
	}
	return append(env, "CODRIVER_CAMPAIGN="+campaignDir)
}
