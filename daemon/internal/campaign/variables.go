package campaign

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
)

// DeviationSuffix ends the name of the column with an output's standard deviation.
const DeviationSuffix = "_sd"

// FailureColumn is the name of the column with the chance that a run fails.
const FailureColumn = "p_fail"

// ownColumns are the names that codriver's tables use for themselves.
var ownColumns = []string{"run", "status", "started", "seconds", "attempts", "reason", FailureColumn}

// tidy reports whether text reads back the same from a table's cell.
func tidy(text string) bool {
	return text != "" && text == strings.TrimSpace(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func readName(s section) string {
	if !s.has("name") {
		s.report.add(s.path, `this [[%s]] has no name; add a line such as name = "pressure"`, s.name)
	}
	return s.text("name", "")
}

func readInput(s section) Input {
	const values = "a number, or text with no space at either end"
	before := len(s.report.problems)
	input := Input{
		Name: readName(s), Unit: s.text("unit", ""),
		Min: s.number("min"), Max: s.number("max"),
		Log:     s.oneOf("scale", "linear", "log") == "log",
		Integer: s.oneOf("type", "continuous", "integer") == "integer",
		Choices: get(s, "choices", nil, `a list such as ["steel", "inconel"], each `+values, listOf(asValue)),
		Fixed:   get(s, "value", nil, values, asValue),
	}
	written, _ := s.values["choices"].([]any)
	if s.has("value") {
		written = []any{s.values["value"]}
	}
	input.Whole = len(written) > 0 && !slices.ContainsFunc(written, func(value any) bool {
		whole, ok := value.(int64)
		return !ok || whole > 1<<53 || whole < -1<<53
	})
	switch bounded := s.has("min") || s.has("max"); {
	case len(s.report.problems) > before:
	case s.has("choices") && (bounded || s.has("value") || s.has("scale") || s.has("type")):
		s.fail("choices", "take the place of min, max, value, scale and type; remove those from %q", input.Name)
	case s.has("value") && bounded:
		s.fail("value", "holds %q fixed; remove it, or remove min and max", input.Name)
	case !s.has("choices") && !s.has("value") && (!s.has("min") || !s.has("max")):
		s.report.add(s.path, "input %q needs both min and max, or choices, or a fixed value", input.Name)
	default:
		if key, err := input.check(); err != nil {
			s.report.add(join(s.path, key), "input %q %v", input.Name, err)
		}
	}
	return input
}

// check returns what is wrong with an input, and the key at fault.
func (in Input) check() (key string, err error) {
	whole := func(x float64) bool { return x == math.Trunc(x) && math.Abs(x) <= 1<<52 }
	switch {
	case in.Fixed != nil:
		if number, ok := in.Fixed.(float64); in.Integer && (!ok || !whole(number)) {
			return "value", errors.New("is an integer, so its value must be a whole number")
		}
	case in.Choices != nil:
		return "choices", checkChoices(in.Choices)
	case in.Min == in.Max:
		return "max", fmt.Errorf("has min equal to max; to hold it fixed, write value = %s in their place", show(in.Min))
	case !(in.Min < in.Max):
		return "max", fmt.Errorf("has min %s above max %s; swap them", show(in.Min), show(in.Max))
	case math.IsInf(in.Max-in.Min, 0):
		return "max", errors.New("has a range too wide for a float64; narrow it")
	case in.Log && in.Min <= 0:
		return "min", fmt.Errorf("is on a log scale, so min must be above 0, and it is %s", show(in.Min))
	case in.Integer && (!whole(in.Min) || !whole(in.Max)):
		return "min", errors.New("is an integer, so min and max must be whole numbers below 4e15")
	}
	return "", nil
}

func checkChoices(choices []any) error {
	if len(choices) < 2 || len(choices) > maxChoices {
		return fmt.Errorf("needs 2 to %d choices; to hold it fixed, write value = … in their place", maxChoices)
	}
	for i, choice := range choices {
		if isText(choice) != isText(choices[0]) {
			return errors.New("mixes text and numbers in its choices; put all or none in quotes")
		}
		if slices.Contains(choices[:i], choice) {
			return fmt.Errorf("has the choice %s twice; remove one", show(choice))
		}
	}
	return nil
}

func isText(value any) bool {
	_, ok := value.(string)
	return ok
}

// text reports whether the input's values are strings.
func (in Input) text() bool { return isText(in.Fixed) || (in.Choices != nil && isText(in.Choices[0])) }

// checkVariables checks what depends on all inputs and outputs being known.
func (c *Campaign) checkVariables(r *report) {
	for kind, size := range map[string][2]int{"input": {len(c.Inputs), maxInputs}, "output": {len(c.Outputs), maxOutputs}, "axis": {len(c.Axes), maxAxes}} {
		if size[0] > size[1] {
			r.add(kind, "there are %d of [[%s]], and the limit is %d", size[0], kind, size[1])
			return
		}
	}
	switch {
	case len(c.Varying()) == 0:
		r.add("input", "there is no input to vary; add an [[input]] with a name, min and max")
	case c.Design.Criterion.UsesGradient() && !slices.ContainsFunc(c.Inputs, func(in Input) bool { return in.Fixed == nil && in.Choices == nil }):
		r.add("design.criterion", `design.criterion %q follows the gradient, which choices do not have; give an input a min and max, or use "alc"`, c.Design.Criterion)
	case c.Design.Criterion.UsesGradient() && slices.Contains(fieldModels, c.Model.Kind):
		r.add("design.criterion", `design.criterion %q follows the gradient, which the model %q does not give; use "alc", or another model`, c.Design.Criterion, c.Model.Kind)
	}
	if len(c.Outputs) == 0 {
		r.add("output", "there is no output; add an [[output]] with a name")
	} else if !slices.ContainsFunc(c.Outputs, func(out Output) bool { return !out.Unmodelled }) {
		r.add("output", "every output has model = false, which leaves nothing to learn; remove that from one")
	}

	owners := map[string]string{}
	for _, name := range ownColumns {
		owners[name] = "a column of codriver's tables"
	}
	for _, output := range c.Outputs {
		owners[output.Name+DeviationSuffix] = fmt.Sprintf("the column for the standard deviation of %q", output.Name)
	}
	take := func(kind string, names []string) {
		for i, name := range names {
			path := fmt.Sprintf("%s.%d.name", kind, i)
			if !tidy(name) {
				r.add(path, "the %s name %q is empty, or has a space at one end or a control character; rename it", kind, name)
			} else if owner, taken := owners[name]; taken {
				r.add(path, "the %s name %q is already that of %s; rename it", kind, name, owner)
			}
			owners[name] = "an " + kind
		}
	}
	take("input", c.InputNames())
	take("output", c.OutputNames())
	take("axis", c.AxisNames())
	if c.placeOutputs(r); len(r.problems) == 0 && c.Size() > maxRunSize {
		r.add("output", "the outputs have %d values a run, and the limit is %d; use coarser grids", c.Size(), maxRunSize)
	}
	if len(r.problems) == 0 {
		c.compileFormulas(r)
	}
	c.checkAdapter(r)
}
