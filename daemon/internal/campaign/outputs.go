package campaign

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// maxPosition is the last column that can be asked for.
const maxPosition = 100_000

func readOutput(s section) Output {
	out := Output{
		Name: readName(s), Unit: s.text("unit", ""), Log: s.oneOf("transform", "none", "log") == "log",
		AxisNames: get(s, "axes", nil, `a list of the names of axes, such as ["t"]`, listOf(asText)),
		Formula:   s.text("formula", ""), Unmodelled: !s.flag("model", true),
	}
	// A transform is how an output is modelled, so it must not fail the runs of one that is not.
	out.Log = out.Log && !out.Unmodelled
	switch {
	case s.has("formula") && s.has("from"):
		s.fail("formula", "takes the place of from; remove one of the two from %q", out.Name)
	case s.values["formula"] == "":
		s.fail("formula", `is empty; write one such as "250 - peak", or remove it`)
	case s.has("from"):
		readSource(s, &out)
	}
	return out
}

func readSource(output section, out *Output) {
	s := output.table("from")
	if s.values == nil {
		return
	}
	out.From = &plugins.Source{
		File: readRunFile(s), Pattern: s.text("pattern", ""), After: readLinePattern(s, "after"), Before: readLinePattern(s, "before"),
		Reduce:   strings.TrimPrefix(s.oneOf("reduce", "last", "first", "min", "max", "maxabs", "mean", "sum"), "last"),
		Resample: s.flag("resample", false),
	}
	column := get(s, "column", table.Column{}, fmt.Sprintf("a name in quotes, or a position from 1 to %d", maxPosition), asColumn)
	out.From.Column, out.From.Position = column.Name, column.Position
	out.AxisColumns = get(s, "axis_columns", nil, `a list with a column's name or position for each axis, such as ["Time"] or [1]`, listOf(asColumn))

	switch pattern, err := regexp.Compile(out.From.Pattern); {
	case s.has("pattern") == s.has("column"):
		output.fail("from", "needs either a pattern or a column")
	case err != nil:
		s.fail("pattern", "is no regular expression: %v", err)
	case s.has("pattern") && pattern.NumSubexp() != 1:
		s.fail("pattern", `has %d groups, and needs one around the number, such as 'stress\s+(\S+)'; write others as (?:…)`, pattern.NumSubexp())
	}
	axes := len(out.AxisNames)
	switch {
	case s.has("reduce") && axes > 0:
		s.fail("reduce", "makes one number of several, and %q is a field; remove it, or remove the axes", out.Name)
	case out.From.Resample && (axes == 0 || s.has("pattern")):
		s.fail("resample", "is for a field that is read from a column; give %q axes and a column, or remove it", out.Name)
	case s.has("axis_columns") && (axes == 0 || s.has("pattern")):
		s.fail("axis_columns", "is for a field that is read from a column; give %q axes and a column, or remove it", out.Name)
	case out.AxisColumns != nil && len(out.AxisColumns) != axes && (len(out.AxisColumns) > 0 || out.From.Resample):
		s.fail("axis_columns", "has %d columns, and needs one for each axis of %q", len(out.AxisColumns), out.Name)
	}
}

func asColumn(value any) (table.Column, bool) {
	if name, ok := asText(value); ok {
		return table.Column{Name: name}, name != ""
	}
	position, ok := asNumber(value)
	return table.Column{Position: int(position)}, ok && position == float64(int(position)) && position >= 1 && position <= maxPosition
}

func readRunFile(s section) string {
	file := s.text("file", "")
	if !filepath.IsLocal(file) {
		s.fail("file", `is %q, and should be a path inside the run folder, or "stdout"`, file)
	}
	return file
}

// readLinePattern reads a pattern by which lines are found.
func readLinePattern(s section, key string) string {
	pattern := s.text(key, "")
	if compiled, err := regexp.Compile(pattern); err != nil {
		s.fail(key, "is no regular expression: %v", err)
	} else if s.has(key) && compiled.MatchString("") && compiled.MatchString("\x00") {
		s.fail(key, "is %q, which matches every line", pattern)
	}
	return pattern
}

// simulated returns the outputs that the simulator gives, and a run stores.
func (c *Campaign) simulated() []Output {
	return slices.DeleteFunc(slices.Clone(c.Outputs), func(out Output) bool { return out.Formula != "" })
}

// Modelled returns the campaign with only the outputs that a surrogate has. One whose
// formula needs another that is gone is then an output like any.
func (c *Campaign) Modelled() *Campaign {
	if !slices.ContainsFunc(c.Outputs, func(out Output) bool { return out.Unmodelled }) {
		return c
	}
	modelled, gone := *c, map[string]bool{}
	modelled.Outputs = nil
	for _, out := range c.Outputs {
		if out.formula != nil && slices.ContainsFunc(out.formula.Names, func(name string) bool { return gone[name] }) {
			out.Formula, out.formula = "", nil
		}
		gone[out.Name] = out.Unmodelled
		if !out.Unmodelled {
			modelled.Outputs = append(modelled.Outputs, out)
		}
	}
	return &modelled
}

// Accept returns why a run's outputs cannot be data, or nil.
func (c *Campaign) Accept(run state.Run) error {
	for _, out := range c.Outputs {
		switch value, ok := run.Outputs[out.Name]; {
		case out.Formula != "":
		case !ok:
			return fmt.Errorf("the result has no output %q", out.Name)
		case value.Grid != out.Grid || len(value.Numbers) != out.Shape.Size():
			return fmt.Errorf("the result's %s is %s, and the campaign's is %s", out.Name, describeGrid(value.Grid), describeGrid(out.Grid))
		default:
			if err := out.checkSign(value.Numbers); err != nil {
				return err
			}
		}
	}
	r := &report{source: c.source}
	if c.compareUnits(r, run); len(r.problems) > 0 {
		return fmt.Errorf("%s", r.problems[0].Text)
	}
	_, _, err := c.evaluate(run)
	return err
}

func (out Output) checkSign(numbers []float64) error {
	if out.Log && slices.Min(numbers) <= 0 {
		return fmt.Errorf(`%s comes to %s, and transform = "log" needs a value above 0`, out.Name, show(slices.Min(numbers)))
	}
	return nil
}
