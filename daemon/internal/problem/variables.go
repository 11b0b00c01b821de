package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
)

// DeviationSuffix ends the name of the column with an output's standard deviation.
const DeviationSuffix = "_sd"

// FailureColumn is the name of the column with the chance that a run fails.
const FailureColumn = "p_fail"

// OwnColumns are the names that codriver's tables use for themselves.
var OwnColumns = []string{"run", "status", "started", "seconds", "attempts", "reason", FailureColumn}

// tidy reports whether text reads back the same from a table's cell.
func tidy(text string) bool {
	return text != "" && text == strings.TrimSpace(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func readName(s settings.Section) string {
	if !s.Has("name") {
		s.Report.Add(s.Path, `this [[%s]] has no name; add a line such as name = "pressure"`, s.Name)
	}
	return s.Text("name", "")
}

func readInput(s settings.Section) Input {
	const values = "a number, or text with no space at either end"
	before := len(s.Report.Problems)
	input := Input{
		Name: readName(s), Unit: s.Text("unit", ""),
		Min: s.Number("min"), Max: s.Number("max"),
		Log:     s.OneOf("scale", "linear", "log") == "log",
		Integer: s.OneOf("type", "continuous", "integer") == "integer",
		Choices: settings.Get(s, "choices", nil, `a list such as ["steel", "inconel"], each `+values, settings.ListOf(asValue)),
		Fixed:   settings.Get(s, "value", nil, values, asValue),
		Step:    s.Positive("step"), Formula: s.Text("formula", ""),
	}
	if checkKeys(s, input.Name); len(s.Report.Problems) > before {
		return input
	}
	input.readDistribution(s)
	written, _ := s.Values["choices"].([]any)
	if s.Has("value") {
		written = []any{s.Values["value"]}
	} else if s.Has("levels") {
		written, _ = s.Values["levels"].([]any)
		input.readLevels(s)
	}
	input.Whole = len(written) > 0 && !slices.ContainsFunc(written, func(value any) bool {
		whole, ok := value.(int64)
		return !ok || whole > 1<<53 || whole < -1<<53
	})
	switch bounded := s.Has("min") || s.Has("max"); {
	case len(s.Report.Problems) > before:
	case s.Has("choices") && (bounded || s.Has("value") || s.Has("scale") || s.Has("type")):
		s.Fail("choices", "take the place of min, max, value, scale and type; remove those from %q", input.Name)
	case s.Has("value") && bounded:
		s.Fail("value", "holds %q fixed; remove it, or remove min and max", input.Name)
	case input.Varies() && input.Choices == nil && input.Distribution == nil && (!s.Has("min") || !s.Has("max")):
		s.Report.Add(s.Path, "input %q needs both min and max, or choices, or a fixed value; or else a distribution, a formula or levels", input.Name)
	default:
		if key, err := input.Check(); err != nil {
			s.Report.Add(s.Path+"."+key, "input %q %v", input.Name, err)
		}
	}
	return input
}

// checkKeys refuses the keys that have no meaning beside a formula, levels, choices or a value.
func checkKeys(s settings.Section, name string) {
	takes := map[string]string{"formula": "", "levels": "cost", "choices": "min max value scale type", "value": "min max choices scale type"}
	for _, kind := range []string{"formula", "levels", "choices", "value"} {
		for _, key := range settings.Keys["input"] {
			if s.Has(kind) && s.Has(key) && !slices.Contains(strings.Fields("name unit "+kind+" "+takes[kind]), key) {
				s.Fail(key, "has no meaning beside %s; remove one of the two from %q", kind, name)
				return
			}
		}
	}
	if s.Has("cost") && !s.Has("levels") {
		s.Fail("cost", "is that of levels, and %q has none; add them, or remove it", name)
	}
}

// Check returns what is wrong with an input, and the key at fault.
func (in Input) Check() (key string, err error) {
	whole := func(x float64) bool { return x == math.Trunc(x) && math.Abs(x) <= 1<<52 }
	switch {
	case in.Fixed != nil:
		if number, ok := in.Fixed.(float64); in.Integer && (!ok || !whole(number)) {
			return "value", errors.New("is an integer, so its value must be a whole number")
		}
	case in.Formula != "":
	case in.Fidelity:
		return "levels", checkChoices(in.Choices)
	case in.Choices != nil:
		return "choices", checkChoices(in.Choices)
	case in.Min == in.Max:
		return "max", fmt.Errorf("has min equal to max; to hold it fixed, write value = %s in their place", settings.Show(in.Min))
	case !(in.Min < in.Max):
		return "max", fmt.Errorf("has min %s above max %s; swap them", settings.Show(in.Min), settings.Show(in.Max))
	case math.IsInf(in.Max-in.Min, 0):
		return "max", errors.New("has a range too wide for a float64; narrow it")
	case in.Log && in.Min <= 0:
		return "min", fmt.Errorf("is on a log scale, so min must be above 0, and it is %s", settings.Show(in.Min))
	case in.Integer && (!whole(in.Min) || !whole(in.Max)):
		return "min", errors.New("is an integer, so min and max must be whole numbers below 4e15")
	case in.Step > in.Max-in.Min || (in.Step > 0 && in.Step <= 1e-10*max(-in.Min, in.Max)):
		return "step", errors.New("has a step that is larger than its range, or too small for its size; mend it")
	case in.Integer && !whole(in.Step):
		return "step", errors.New("is an integer, so its step must be a whole number")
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
			return fmt.Errorf("has the choice %s twice; remove one", settings.Show(choice))
		}
	}
	return nil
}

func isText(value any) bool {
	_, ok := value.(string)
	return ok
}

// IsText reports whether the input's values are strings.
func (in Input) IsText() bool {
	return isText(in.Fixed) || (in.Choices != nil && isText(in.Choices[0]))
}

// Check checks what depends on all inputs and outputs being known.
func (p *Problem) Check(r *settings.Report) {
	for kind, size := range map[string][2]int{"input": {len(p.Inputs), maxInputs}, "output": {len(p.Outputs), maxOutputs}, "axis": {len(p.Axes), maxAxes}} {
		if size[0] > size[1] {
			r.Add(kind, "there are %d of [[%s]], and the limit is %d", size[0], kind, size[1])
			return
		}
	}
	if len(p.Varying()) == 0 {
		r.Add("input", "there is no input to vary; add an [[input]] with a name, min and max")
	}
	if len(p.Outputs) == 0 {
		r.Add("output", "there is no output; add an [[output]] with a name")
	} else if !slices.ContainsFunc(p.Outputs, func(out Output) bool { return !out.Unmodelled }) {
		r.Add("output", "every output has model = false, which leaves nothing to learn; remove that from one")
	}

	owners := map[string]string{}
	for _, name := range OwnColumns {
		owners[name] = "a column of codriver's tables"
	}
	for _, output := range p.Outputs {
		owners[output.Name+DeviationSuffix] = fmt.Sprintf("the column for the standard deviation of %q", output.Name)
	}
	take := func(kind string, names []string) {
		for i, name := range names {
			path := fmt.Sprintf("%s.%d.name", kind, i)
			if !tidy(name) {
				r.Add(path, "the %s name %q is empty, or has a space at one end or a control character; rename it", kind, name)
			} else if owner, taken := owners[name]; taken {
				r.Add(path, "the %s name %q is already that of %s; rename it", kind, name, owner)
			}
			owners[name] = "an " + kind
		}
	}
	take("input", p.InputNames())
	take("output", p.OutputNames())
	take("axis", p.AxisNames())
	for i, axis := range p.Axes {
		for k := 0; axis.Points != nil && k < len(axis.Points.Names); k++ {
			name := axis.Points.Names[k]
			if owner, taken := owners[name]; taken || !tidy(name) {
				r.Add(fmt.Sprintf("axis.%d.points", i), "the coordinate %q has the name of %s; rename one of them", name, cmp.Or(owner, "no column"))
			}
			owners[name] = "a coordinate"
		}
	}
	p.placeOutputs(r)
	if len(r.Problems) == 0 && p.Size() > maxRunSize {
		r.Add("output", "the outputs have %d values a run, and the limit is %d; use coarser grids", p.Size(), maxRunSize)
	}
	for _, check := range []func(*settings.Report){p.checkLevels, p.checkCorrelations, p.compileInputs, p.compileFormulas} {
		if len(r.Problems) == 0 {
			check(r)
		}
	}
}

// asValue takes the value of an input: a number, or text that a table can hold.
func asValue(value any) (any, bool) {
	if text, ok := settings.AsText(value); ok {
		return text, tidy(text)
	}
	return settings.AsNumber(value)
}

// Continuous reports whether the input has a range of real numbers.
func (in Input) Continuous() bool {
	return (in.Min < in.Max && !in.Integer) || (in.Formula != "" && !in.Whole)
}

// Admit returns why the input cannot take a value of its type. Its errors follow the value.
func (in Input) Admit(value any) error {
	switch number, _ := value.(float64); {
	case math.IsNaN(number - number):
		return errors.New("is not finite")
	case in.Fixed != nil && value != in.Fixed:
		return fmt.Errorf("differs from %s, at which the campaign holds this input", settings.Show(in.Fixed))
	case in.Choices != nil && !slices.Contains(in.Choices, value):
		return fmt.Errorf("is not one of the choices %s", settings.Show(in.Choices))
	case in.Integer && number != math.Trunc(number):
		return errors.New(`is not a whole number, and the input has type = "integer"`)
	case in.Log && number <= 0:
		return errors.New(`is not above 0, and the input has scale = "log"`)
	}
	return nil
}
