package campaign

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/state"
)

// Accept returns why a run's outputs cannot be data, or nil.
func (c *Campaign) Accept(run state.Run) error {
	r := settings.NewReport(c.source)
	c.compareUnits(r, run)
	if len(r.Problems) > 0 {
		return errors.New(r.Problems[0].Text)
	}
	return c.Problem.Accept(run.Inputs, run.Outputs)
}

// WithFormulas returns a run with the outputs that formulas give. One that is not done,
// or that the campaign does not accept, stays as it is.
func (c *Campaign) WithFormulas(run state.Run) state.Run {
	if outputs, _, err := c.Evaluate(run.Inputs, run.Outputs); err == nil {
		run.Outputs = outputs
	}
	return run
}

// Compatible returns an error if the file has changed so that runs which are
// done, or under way, would no longer be data.
func (c *Campaign) Compatible(runs []state.Run) error {
	simulated := len(c.Simulated())
	for _, run := range runs {
		r := settings.NewReport(c.source)
		if run.Status == state.Queued {
			c.compareUnits(r, run) // which it has once its folder is published
		}
		if len(r.Problems) == 0 && run.Status != state.Done && run.Status != state.Running {
			continue
		}
		if at, strays := c.Strays(run.Inputs); strays && len(run.Attempts) > 0 && run.Status != state.Queued {
			name := c.Inputs[at].Name
			r.Add(fmt.Sprintf("input.%d.formula", at), "run %d was made with %s = %s, which this formula does not give", run.Number, name, settings.Show(run.Inputs[name]))
		} else if _, ok := c.Point(run.Inputs); ok && len(run.Outputs) == simulated && c.Accept(run) == nil {
			continue
		}
		if run.Status != state.Queued {
			c.compareInputs(r, run)
			c.compareUnits(r, run)
		}
		if run.Status == state.Done {
			c.compareOutputs(r, run)
		}
		if len(r.Problems) > 0 {
			r.Add("", "Undo the change. Or start a new campaign in another folder, and bring the runs along: "+
				"with the change undone, codriver runs > runs.csv; edit its columns; then codriver import NEW runs.csv")
			return r.Err()
		}
	}
	return nil
}

// reportRemoved reports the inputs or outputs of a run that are not among the names.
func reportRemoved[V any](r *settings.Report, kind string, run int, values map[string]V, names []string) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(names, name) {
			r.Add(kind, "run %d has an %s %q, which is no longer here", run, kind, name)
		}
	}
}

func (c *Campaign) compareInputs(r *settings.Report, run state.Run) {
	reportRemoved(r, "input", run.Number, run.Inputs, c.InputNames())
	for i, in := range c.Inputs {
		path := fmt.Sprintf("input.%d", i)
		value, ok := run.Inputs[in.Name]
		_, isText := value.(string)
		switch {
		case !ok:
			r.Add(path+".name", "input %q is new: run %d was made without it", in.Name, run.Number)
		case in.Fixed != nil && value != in.Fixed:
			r.Add(path+".value", "input %q is held at %s, and run %d was made with %s", in.Name, settings.Show(in.Fixed), run.Number, settings.Show(value))
		case in.IsText() != isText:
			r.Add(path, "input %q has changed between text and numbers: run %d was made with %s", in.Name, run.Number, settings.Show(value))
		}
	}
}

func (c *Campaign) compareOutputs(r *settings.Report, run state.Run) {
	reportRemoved(r, "output", run.Number, run.Outputs, c.OutputNames())
	for i, out := range c.Outputs {
		path := fmt.Sprintf("output.%d", i)
		switch value, ok := run.Outputs[out.Name]; {
		case out.Formula != "" && ok:
			r.Add(path+".formula", "output %q has a formula, and run %d has it from the simulator; give the formula another name", out.Name, run.Number)
		case out.Formula != "":
		case !ok:
			r.Add(path+".name", "output %q is new: run %d does not have it", out.Name, run.Number)
		case value.Grid != out.Grid:
			r.Add(path+".axes", "the axes of output %q have changed: it is %s, and in run %d it is %s",
				out.Name, problem.DescribeGrid(out.Grid), run.Number, problem.DescribeGrid(value.Grid))
		case out.Log && slices.Min(value.Numbers) <= 0:
			r.Add(path+".transform", `output %q has transform = "log", and run %d gave %s`, out.Name, run.Number, settings.Show(slices.Min(value.Numbers)))
		}
	}
	if _, at, err := c.Evaluate(run.Inputs, run.Outputs); err != nil && len(r.Problems) == 0 {
		r.Add(fmt.Sprintf("output.%d.formula", at), "in run %d, %v; mend the formula, or undo the change and withdraw the run", run.Number, err)
	}
}

// compareUnits reports each unit that a run has recorded, and that is now another text.
// One that was not given then, or is not now, is only a label that came or went.
func (c *Campaign) compareUnits(r *settings.Report, run state.Run) {
	if run.Setup == nil {
		return
	}
	c.eachUnit(func(kind string, i int, name, unit string) {
		if before := run.Setup.Units[name]; before != "" && before != unit {
			r.Add(fmt.Sprintf("%s.%d.unit", kind, i), "%s %q has the unit %s, and run %d was made in %s; nothing is converted", kind, name, unit, run.Number, before)
		}
	})
}
