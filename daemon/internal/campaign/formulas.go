package campaign

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/expression"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/state"
)

// An output with a formula is never stored. It is computed from a run whenever that is
// used, so a formula may be added, changed or removed at any time, and holds for all runs.

// inputScope returns the inputs as expressions see them.
func (c *Campaign) inputScope() expression.Scope {
	scope := expression.Scope{}
	for _, in := range c.Inputs {
		var t expression.Type
		if in.text() {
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

// compileFormulas checks each formula against the inputs, the outputs before it and, for
// a field, its own axes.
func (c *Campaign) compileFormulas(r *report) {
	scope := c.inputScope()
	for i := range c.Outputs {
		out := &c.Outputs[i]
		own := expression.Type{Grid: strings.Join(out.AxisNames, " × ")}
		if out.Formula != "" {
			wider := maps.Clone(scope)
			for _, axis := range out.AxisNames {
				wider[axis] = own
			}
			var err error
			if out.formula, err = c.compileFormula(i, wider, own); err != nil {
				r.add(fmt.Sprintf("output.%d.formula", i), "the formula of %q %v", out.Name, err)
			}
		}
		scope[out.Name] = own
	}
}

func (c *Campaign) compileFormula(i int, scope expression.Scope, own expression.Type) (*expression.Expression, error) {
	source := c.Outputs[i].Formula
	formula, err := expression.Compile(source, scope)
	if err != nil {
		for _, later := range c.Outputs[i:] {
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

// evaluate returns a run's outputs with those of the formulas, or the position of the
// output that has no value, and why.
func (c *Campaign) evaluate(run state.Run) (_ map[string]field.Value, at int, _ error) {
	if !slices.ContainsFunc(c.Outputs, func(out Output) bool { return out.formula != nil }) {
		return run.Outputs, 0, nil
	}
	outputs, values := maps.Clone(run.Outputs), expression.Values(maps.Clone(run.Inputs))
	for i, out := range c.Outputs {
		if out.formula != nil {
			c.addAxes(values, out)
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
		if numbers := outputs[out.Name].Numbers; len(out.Axes) > 0 {
			values[out.Name] = numbers
		} else {
			values[out.Name] = numbers[0]
		}
	}
	return outputs, 0, nil
}

// addAxes gives each axis that an output's formula uses its value at every node.
func (c *Campaign) addAxes(values expression.Values, out Output) {
	for k, position := range out.Axes {
		axis := c.Axes[position]
		if !slices.Contains(out.formula.Names, axis.Name) {
			continue
		}
		numbers, stride := make([]float64, out.Shape.Size()), out.Shape[k+1:].Size()
		for node := range numbers {
			numbers[node] = axis.Values[node/stride%len(axis.Values)]
		}
		values[axis.Name] = numbers
	}
}

// WithFormulas returns a run with the outputs that formulas give. One that is not done,
// or that the campaign does not accept, stays as it is.
func (c *Campaign) WithFormulas(run state.Run) state.Run {
	if slices.ContainsFunc(c.Outputs, func(out Output) bool {
		return out.formula == nil && len(run.Outputs[out.Name].Numbers) != out.Shape.Size()
	}) || run.Outputs == nil {
		return run
	}
	if outputs, _, err := c.evaluate(run); err == nil {
		run.Outputs = outputs
	}
	return run
}

// WithoutFormulas returns the outputs that a run stores.
func (c *Campaign) WithoutFormulas(outputs map[string]field.Value) map[string]field.Value {
	for _, out := range c.Outputs {
		if _, has := outputs[out.Name]; has && out.Formula != "" {
			outputs = maps.Clone(outputs)
			delete(outputs, out.Name)
		}
	}
	return outputs
}
