// Package testfunc is a registry of analytic functions that stand in for
// simulators in examples, tests and benchmarks.
package testfunc

import (
	"fmt"
	"slices"
	"strings"
)

// Input is a continuous input with its bounds.
type Input struct {
	Name     string
	Min, Max float64
}

// Function is a test function.
type Function struct {
	Name        string
	Description string // one line, with the source
	Inputs      []Input
	Outputs     []string

	// Noise is the standard deviation of the Gaussian noise with which the
	// problem is posed. Eval does not add it.
	Noise float64

	// Eval takes a value per input, in the user's units, and returns a value
	// per output. It is pure.
	Eval func(x []float64) []float64
}

// All returns every function, sorted by name.
func All() []Function {
	all := slices.Concat(scalarFunctions(), abruptFunctions(), multiOutputFunctions())
	slices.SortFunc(all, func(a, b Function) int { return strings.Compare(a.Name, b.Name) })
	return all
}

// Lookup returns the function of that name, and whether there is one.
func Lookup(name string) (Function, bool) {
	for _, f := range All() {
		if f.Name == name {
			return f, true
		}
	}
	return Function{}, false
}

// FromUnit maps a point of the unit cube to the function's bounds.
func (f Function) FromUnit(unit []float64) []float64 {
	x := make([]float64, len(f.Inputs))
	for i, in := range f.Inputs {
		x[i] = in.Min + unit[i]*(in.Max-in.Min)
	}
	return x
}

// cube returns count inputs with the same bounds.
func cube(count int, lower, upper float64) []Input {
	inputs := make([]Input, count)
	for i, name := range numbered("x", count) {
		inputs[i] = Input{name, lower, upper}
	}
	return inputs
}

// numbered returns prefix1, prefix2 and so on, or the bare prefix if count is 1.
func numbered(prefix string, count int) []string {
	if count == 1 {
		return []string{prefix}
	}
	names := make([]string, count)
	for i := range names {
		names[i] = fmt.Sprint(prefix, i+1)
	}
	return names
}

func square(x float64) float64 { return x * x }
