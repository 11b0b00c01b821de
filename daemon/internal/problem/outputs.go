package problem

import (
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/field"
)

func readOutput(s settings.Section) Output {
	out := Output{
		Name: readName(s), Unit: s.Text("unit", ""), Log: s.OneOf("transform", "none", "log") == "log",
		AxisNames: settings.Get(s, "axes", nil, `a list of the names of axes, such as ["t"]`, settings.ListOf(settings.AsText)),
		Formula:   s.Text("formula", ""), Unmodelled: !s.Flag("model", true), Tolerance: s.Positive("tolerance"),
	}
	// A transform is how an output is modelled, so it must not fail the runs of one that is not.
	out.Log = out.Log && !out.Unmodelled
	switch {
	case s.Has("formula") && s.Has("from"):
		s.Fail("formula", "takes the place of from; remove one of the two from %q", out.Name)
	case s.Values["formula"] == "":
		s.Fail("formula", `is empty; write one such as "250 - peak", or remove it`)
	}
	return out
}

// Simulated returns the outputs that the simulator gives, and a run stores.
func (p *Problem) Simulated() []Output {
	return slices.DeleteFunc(slices.Clone(p.Outputs), func(out Output) bool { return out.Formula != "" })
}

// Modelled returns the campaign with only the outputs that a surrogate has. One whose
// formula needs another that is gone is then an output like any.
func (p *Problem) Modelled() *Problem {
	if !slices.ContainsFunc(p.Outputs, func(out Output) bool { return out.Unmodelled }) {
		return p
	}
	modelled, gone := *p, map[string]bool{}
	modelled.Outputs = nil
	for _, out := range p.Outputs {
		if out.formula != nil && slices.ContainsFunc(out.formula.Names, func(name string) bool { return gone[name] }) {
			out.Formula, out.formula = "", nil
		}
		gone[out.Name] = out.Unmodelled
		if !out.Unmodelled {
			out.First = modelled.Size()
			modelled.Outputs = append(modelled.Outputs, out)
		}
	}
	return &modelled
}

// Accept returns why a run's outputs cannot be data, or nil.
func (p *Problem) Accept(inputs map[string]any, outputs map[string]field.Value) error {
	for _, out := range p.Outputs {
		switch value, ok := outputs[out.Name]; {
		case out.Formula != "":
		case !ok:
			return fmt.Errorf("the result has no output %q", out.Name)
		case value.Grid != out.Grid || len(value.Numbers) != out.Shape.Size():
			return fmt.Errorf("the result's %s is %s, and the campaign's is %s", out.Name, DescribeGrid(value.Grid), DescribeGrid(out.Grid))
		default:
			if err := out.checkSign(value.Numbers); err != nil {
				return err
			}
		}
	}
	_, _, err := p.Evaluate(inputs, outputs)
	return err
}

func (out Output) checkSign(numbers []float64) error {
	if out.Log && slices.Min(numbers) <= 0 {
		return fmt.Errorf(`%s comes to %s, and transform = "log" needs a value above 0`, out.Name, settings.Show(slices.Min(numbers)))
	}
	return nil
}
