package problem

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/expression"
	"github.com/codriver-sim/codriver/internal/field"
)

// An output with a formula is never stored. It is computed from a run whenever that is
// used, so a formula may be added, changed or removed at any time, and holds for all runs.

// InputScope returns the inputs as expressions see them.
func (p *Problem) InputScope() expression.Scope {
	scope := expression.Scope{}
	for _, in := range p.Inputs {
		var t expression.Type
		if in.IsText() {
			t.Kind = expression.Text
		} else if in.Integer || in.Whole {
			t.Kind = expression.Whole
		}
		for _, choice := range in.Choices {
			if text, ok := choice.(string); ok {
				t.Choices = append(t.Choices, text)
			}
		}
		scope[in.Name] = t
	}
	return scope
}

// compileFormulas checks each formula against the inputs, the outputs before it and the
// axes. A field's formula has its own, and a scalar's those of the fields before it.
func (p *Problem) compileFormulas(r *settings.Report) {
	scope := p.InputScope()
	for i := range p.Outputs {
		out := &p.Outputs[i]
		own := expression.Type{Grid: strings.Join(out.AxisNames, " × ")}
		if out.Formula != "" {
			wider := maps.Clone(scope)
			over := p.Outputs[:i]
			if out.AxisNames != nil {
				over = []Output{*out}
			}
			out.grids = map[string][]int{}
			for _, other := range over {
				for _, k := range other.Axes {
					for _, name := range p.Axes[k].Columns() {
						wider[name], out.grids[name] = expression.Type{Grid: strings.Join(other.AxisNames, " × ")}, other.Axes
					}
				}
			}
			var err error
			if out.formula, err = p.compileFormula(i, wider, own); err != nil {
				r.Add(fmt.Sprintf("output.%d.formula", i), "the formula of %q %v", out.Name, err)
			}
		}
		scope[out.Name] = own
	}
}

func (p *Problem) compileFormula(i int, scope expression.Scope, own expression.Type) (*expression.Expression, error) {
	source := p.Outputs[i].Formula
	formula, err := expression.Compile(source, scope)
	if err != nil {
		for _, later := range p.Outputs[i:] {
			if strings.HasPrefix(err.Error(), "has "+later.Name+",") {
				return nil, fmt.Errorf("uses %s, and may use only the outputs above it", later.Name)
			}
		}
		return nil, err
	}
	switch {
	case !formula.Kind.IsNumber():
		return nil, fmt.Errorf(`gives %v, and should give a number; for a condition, write "CONDITION ? 1 : 0"`, formula.Kind)
	case formula.Grid != own.Grid && own.Grid == "":
		return nil, fmt.Errorf("gives a field on %s; give the output those axes, or make one number of it with max, min, maxabs, mean, sum, first or last", formula.Grid)
	case formula.Grid != own.Grid:
		return nil, fmt.Errorf("gives no field on the output's axes, %s; remove them, or use a field that has them", own.Grid)
	}
	return formula, nil
}

// Evaluate returns a run's outputs with those of the formulas, or the position of the
// output that has no value, and why.
func (p *Problem) Evaluate(inputs map[string]any, stored map[string]field.Value) (_ map[string]field.Value, at int, _ error) {
	if stored == nil || !slices.ContainsFunc(p.Outputs, func(out Output) bool { return out.formula != nil }) {
		return stored, 0, nil
	}
	outputs, values := maps.Clone(stored), expression.Values(maps.Clone(inputs))
	for i, out := range p.Outputs {
		if out.formula != nil {
			p.addAxes(values, out)
			result, err := out.formula.Evaluate(values)
			if err != nil {
				return nil, i, fmt.Errorf("the formula of %q %w", out.Name, err)
			}
			numbers, isField := result.([]float64)
			if !isField {
				numbers = []float64{result.(float64)}
			}
			if err := out.checkSign(numbers); err != nil {
				return nil, i, err
			}
			outputs[out.Name] = field.Value{Grid: out.Grid, Numbers: numbers}
		}
		switch numbers := outputs[out.Name].Numbers; {
		case len(numbers) != out.Shape.Size():
			return nil, i, fmt.Errorf("the run has no value for %q", out.Name)
		case len(out.Axes) > 0:
			values[out.Name] = numbers
		default:
			values[out.Name] = numbers[0]
		}
	}
	return outputs, 0, nil
}

// Uses reports whether an output's formula has a name in it.
func (out Output) Uses(name string) bool {
	return out.formula != nil && slices.Contains(out.formula.Names, name)
}

// addAxes gives each axis or coordinate that an output's formula uses its value at every node.
func (p *Problem) addAxes(values expression.Values, out Output) {
	for name, grid := range out.grids {
		if !out.Uses(name) {
			continue
		}
		shape := p.ShapeAt(grid, nil)
		at := slices.IndexFunc(grid, func(k int) bool { return slices.Contains(p.Axes[k].Columns(), name) })
		axis := p.Axes[grid[at]]
		numbers, stride, column := make([]float64, shape.Size()), shape[at+1:].Size(), slices.Index(axis.Columns(), name)
		for node := range numbers {
			numbers[node] = axis.At(node / stride % len(axis.Values))[column]
		}
		values[name] = numbers
	}
}
