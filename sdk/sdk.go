// Package sdk turns a Go function into a simulator that codriver can drive.
//
// A program that calls [Serve] is a plugin. Name it in a campaign file as
//
//	[simulator]
//	plugin = ["./my-plugin"]
//
// It is started once for each worker, stays alive between runs, and is started
// again if it dies. What it prints goes to the logs of the current run.
package sdk

import (
	"context"
	"errors"
)

// ErrBusy says "not now", as when no licence is free, if Evaluate returns it or
// wraps it. The run is tried again later, and spends no budget.
var ErrBusy = errors.New("not now")

// A Simulator is what a plugin serves.
type Simulator struct {
	// Describe lists the inputs and outputs, so that the campaign file can
	// leave them out. It may be nil.
	Describe func(Options) (Description, error)
	// Evaluate makes one run. An error or a panic fails that run, and the
	// plugin goes on to the next. Calls never overlap.
	Evaluate func(context.Context, *Run) (Outputs, error)
}

// Options holds simulator.options from the campaign file, with the types of
// encoding/json: every number is a float64.
type Options map[string]any

// A Description lists a simulator's inputs and outputs.
type Description struct {
	Inputs  []Input
	Outputs []Output
	Axes    []Axis
}

// An Axis is one direction of the grid on which fields are given.
type Axis struct {
	Name, Unit string
	Values     []float64 // at least two, ascending or descending
	Time       bool      // it is time rather than space
	// Coordinates, if there are any, make the axis a set of scattered nodes. It has 1 to 3 names,
	// and Values holds so many numbers for each node in turn.
	Coordinates []string
}

// An Input has either Min and Max, or Choices.
type Input struct {
	Name, Unit string
	Min, Max   float64
	Log        bool // spread the runs evenly in the logarithm
	Integer    bool
	Choices    []string
}

// An Output is one result of a run.
type Output struct {
	Name, Unit string
	Log        bool // model the logarithm; Evaluate still returns the plain value
	// Axes names the axes of a field, the slowest first. A scalar has none.
	Axes []string
}

// Outputs holds the results of a run by name. Those that the campaign does not
// ask for are ignored.
type Outputs map[string]Array

// An Array holds values in row-major order: the last index varies fastest.
type Array struct {
	Shape  []int // empty for a scalar
	Values []float64
}

// Scalar returns a single number as an output.
func Scalar(value float64) Array { return Array{Values: []float64{value}} }

// Field returns values on a grid as an output. The shape is the length of each
// of the output's axes, and may be left out if there is one axis.
func Field(values []float64, shape ...int) Array {
	if len(shape) == 0 {
		shape = []int{len(values)}
	}
	return Array{Shape: shape, Values: values}
}
