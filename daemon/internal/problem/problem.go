// Package problem holds a campaign's inputs, outputs, axes and formulas. It knows
// nothing of how the simulator is run, or of where runs are kept.
package problem

import (
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/expression"
	"github.com/codriver-sim/codriver/internal/field"
)

// The limits on a problem. docs/limits.md states them.
const (
	maxInputs    = 500
	maxChoices   = 1000 // of one input
	maxOutputs   = 1000
	maxAxes      = 100
	maxFieldSize = 1 << 24 // values of one output in one run
	maxRunSize   = 1 << 25 // values of all outputs in one run
)

// A Problem is what a campaign varies and what it observes, in the user's units.
type Problem struct {
	Name    string
	Seed    int64
	Inputs  []Input
	Outputs []Output
	Axes    []Axis

	Correlations []Correlation
	Constraints  []string
	constraints  []*expression.Expression
	space        func() (*designs.Space, error) // if it is worth keeping
}

// Read reads a problem from the top level of a campaign file. A plugin may add to it,
// and [Problem.Check] must follow.
func Read(top settings.Section, name string) Problem {
	p := Problem{Name: top.Text("name", name), Seed: settings.Get(top, "seed", 1, "a whole number", settings.Is[int64])}
	for _, s := range top.Tables("input") {
		p.Inputs = append(p.Inputs, readInput(s))
	}
	for _, s := range top.Tables("output") {
		p.Outputs = append(p.Outputs, readOutput(s))
	}
	p.Axes = readAxes(top)
	for _, s := range top.Tables("correlation") {
		p.Correlations = append(p.Correlations, readCorrelation(s))
	}
	p.Constraints = settings.Get(top, "constraints", nil, `a list such as ["fibre + resin <= 0.9"]`, settings.ListOf(settings.AsText))
	return p
}

// An Input has bounds, or choices, or a fixed value, or a formula. Choices and fixed values
// are float64s or strings.
type Input struct {
	Name, Unit   string
	Min, Max     float64
	Log, Integer bool
	Choices      []any
	Fixed        any
	// Whole is set if the file has the choices, or the fixed value, as integers.
	Whole bool

	Distribution *Distribution // nil if it is uniform
	Step         float64
	Formula      string
	formula      *expression.Expression
	// Fidelity makes the choices levels, the cheapest first. Costs is nil unless the file gives them.
	Fidelity bool
	Costs    []float64
}

// Varies reports whether the input is one of a point.
func (in Input) Varies() bool { return in.Fixed == nil && in.Formula == "" }

// Optional reports whether a table or a program may leave the input out.
func (in Input) Optional() bool { return !in.Varies() || in.Fidelity }

// Default returns the value of an input that is left out, or nil if a formula gives it.
func (in Input) Default() any {
	if in.Fidelity {
		return in.LastLevel()
	}
	return in.Fixed
}

// An Output is one result of a run.
type Output struct {
	Name, Unit string
	Log        bool
	// AxisNames are the axes of a field, the slowest first. The rest follows
	// from them: their positions in the campaign's Axes, their lengths, and the
	// Grid of the output's values.
	AxisNames []string
	Axes      []int
	Shape     field.Shape
	Grid      string
	// Tolerance, if positive, is an RMSE that is good enough whatever the output's spread.
	Tolerance float64
	// First is where its values start in a row of those of all outputs.
	First int
	// Formula, if not empty, computes the output, and the simulator is not asked for it.
	Formula string
	formula *expression.Expression
	// grids has, for each axis that the formula may name, the axes of the field that it stands for.
	grids map[string][]int
	// Unmodelled is set for an output that is only recorded.
	Unmodelled bool
}

// InputNames returns the names of all inputs, fixed ones too, in order.
func (p *Problem) InputNames() []string {
	names := make([]string, len(p.Inputs))
	for i, input := range p.Inputs {
		names[i] = input.Name
	}
	return names
}

// Varying returns the inputs that are neither fixed nor computed, which are those of a point.
func (p *Problem) Varying() []Input {
	return slices.DeleteFunc(slices.Clone(p.Inputs), func(in Input) bool { return !in.Varies() })
}

// OutputNames returns the names of the outputs, in order.
func (p *Problem) OutputNames() []string {
	names := make([]string, len(p.Outputs))
	for i, output := range p.Outputs {
		names[i] = output.Name
	}
	return names
}
