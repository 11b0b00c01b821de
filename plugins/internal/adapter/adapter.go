// Package adapter defines how a worker calls a simulator.
package adapter

import (
	"context"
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
	// the job. An error is a failure on this input, unless it is a StartError
	// or guardian.ErrInterrupted. When the context ends, Evaluate ends the
	// simulator's processes before it returns.
	Evaluate(context.Context, Call) (map[string]field.Value, error)
	// Close ends whatever was kept alive between runs.
	Close()
}

// A Call is one attempt, as an adapter sees it.
type Call struct {
	Job            rundir.Job
	Folder         *rundir.Folder
	Stdout, Stderr *os.File
	Progress       func(rundir.Progress)
}

// A StartError means that the simulator never saw its input.
type StartError struct{ Err error }

func (e StartError) Error() string { return e.Err.Error() }
func (e StartError) Unwrap() error { return e.Err }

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
