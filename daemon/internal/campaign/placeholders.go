package campaign

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/expression"
	"github.com/codriver-sim/codriver/internal/placeholder"
	"github.com/codriver-sim/codriver/plugins"
)

// sending is what the placeholders have shown of how inputs reach the simulator.
type sending struct {
	used     map[string]bool // by the input's name
	warnings []string
	warned   map[string]bool // by the cause
}

// warn adds a warning, unless there is one for its cause.
func (s *sending) warn(cause, format string, args ...any) {
	if !s.warned[cause] {
		s.warned[cause] = true
		s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
	}
}

// A place is a placeholder with what is needed to check it.
type place struct {
	placeholder.Placeholder
	where    string // for a warning
	calculix bool
	scope    expression.Scope
}

// takePlaceholders notes how a template, or for no name the command line, writes the
// inputs. It returns each fault once, with the line where it first occurs.
func (c *Campaign) takePlaceholders(text, template string) (problems []settings.Problem) {
	if c.sent.used == nil {
		c.sent.used, c.sent.warned = map[string]bool{}, map[string]bool{}
	}
	variables := plugins.Variables(plugins.Job{Inputs: c.jobInputs(c.Middle())})
	scope := variables.Scope()
	maps.Copy(scope, c.InputScope())
	seen, filled := map[placeholder.Placeholder]bool{}, false
	for _, found := range variables.Find(text) {
		p := place{Placeholder: found, where: "simulator.command", scope: scope, calculix: strings.EqualFold(filepath.Ext(template), ".inp")}
		if template != "" {
			p.where = fmt.Sprint(template, ":", found.Line)
		}
		found.Line = 0
		if seen[found] {
			continue
		}
		seen[found], filled = true, filled || p.Kind == placeholder.Name || p.Kind == placeholder.Expression
		if err := c.takePlaceholder(p); err != nil {
			if p.Kind == placeholder.Misspelt {
				p.Format = "" // so that it is listed once
			}
			fault := settings.Problem{Line: p.Line, Text: fmt.Sprintf("%v, %v", p.Placeholder, err)}
			if !slices.ContainsFunc(problems, func(other settings.Problem) bool { return other.Text == fault.Text }) {
				problems = append(problems, fault)
			}
		}
	}
	if template != "" && !filled {
		c.sent.warn(template, "the template %s has no {{name}} of an input; it could go under simulator.files", template)
	}
	return problems
}

// takePlaceholder returns what is wrong with a placeholder, in words that follow it.
func (c *Campaign) takePlaceholder(p place) error {
	if p.Kind == placeholder.Name {
		return c.takeName(p)
	}
	e, err := placeholder.Compile(p.Text, p.scope)
	forgotten := err == nil && len(e.Names) > 0
	mended := p.Placeholder
	mended.Kind = placeholder.Expression
	switch {
	case p.Kind == placeholder.Expression && err != nil:
		return fmt.Errorf("which %w", err)
	case p.Kind == placeholder.Expression:
		return c.takeExpression(p, e)
	case p.Kind == placeholder.Misspelt && forgotten:
		return fmt.Errorf("which is not an input; for arithmetic, write %v", mended)
	case p.Kind == placeholder.Misspelt:
		return fmt.Errorf("which is not an input; did you mean {{%s}}?", settings.Nearest(p.Text, c.InputNames())) //nolint:staticcheck // a question
	case forgotten:
		c.sent.warn(p.Text, "%s: %v stays as it is; to have it worked out, write %v", p.where, p.Placeholder, mended)
	}
	return nil
}

func (c *Campaign) takeName(p place) error {
	at := slices.Index(c.InputNames(), p.Text)
	if at < 0 { // the run's number, or its seed
		largest := float64(map[string]int{"run": c.Stop.Runs, "seed": maxSeed}[p.Text])
		if err := p.Format.Check(false, true); err != nil {
			return fmt.Errorf("where %s %w", p.Format, err)
		} else if p.Format.Round(largest-1) != largest-1 {
			return fmt.Errorf("where %s drops digits; use %%d", p.Format)
		}
		return c.checkWidth(p, "the value", []any{largest}, false)
	}
	in := c.Inputs[at]
	c.sent.used[in.Name] = true
	if in.Formula != "" {
		in = c.withRange(in)
	}
	if err := c.takeFormat(in, p.Format); err != nil {
		return err
	}
	switch {
	case in.Choices != nil:
		c.warnOfLostPoint(p, in, in.Choices)
		return c.checkWidth(p, "the choice", in.Choices, false)
	case in.Fixed != nil:
		c.warnOfLostPoint(p, in, []any{in.Fixed})
		return c.checkWidth(p, "the value", []any{in.Fixed}, false)
	}
	if err := c.checkWidth(p, "the bound", []any{in.Min, in.Max}, in.Continuous()); err != nil {
		return err
	}
	// %g writes more digits between the bounds.
	inner := []any{in.At(1 / math.Pi), in.At(1 - 1/math.Pi), in.At(1e-4 / math.Pi)}
	if in.Continuous() && in.Min < 0 && in.Max > 0 { // and most beside zero
		inner = append(inner, in.Min*1e-4/math.Pi, in.Max*1e-4/math.Pi)
	}
	c.warnOfLongNumber(p, inner, in.Continuous())
	return c.checkWidth(p, "a value such as", inner, in.Continuous())
}

// withRange returns an input with a formula as one with the bounds that it has at some feasible points.
func (c *Campaign) withRange(in problem.Input) problem.Input {
	values := []float64{}
	for _, point := range c.Central() {
		values = append(values, c.Problem.Values(point)[in.Name].(float64))
	}
	if len(values) > 0 {
		in.Min, in.Max = slices.Min(values), slices.Max(values)
	}
	in.Formula, in.Integer = "", in.Whole
	if in.Min == in.Max && !in.Whole {
		in.Min, in.Max = min(in.Min, 0), max(in.Max, 0)
	}
	return in
}

// takeFormat notes a format in which an input will be written, or returns what is wrong with it.
func (c *Campaign) takeFormat(in problem.Input, format placeholder.Format) error {
	// A continuous input is rounded to its format. Any other must pass unchanged.
	exact := slices.Concat(in.Choices, []any{in.Fixed})
	if in.Integer && in.Fixed == nil {
		exact = append(exact, in.Min, in.Min+1, in.Max-1, in.Max)
	}
	for steps := 0.0; in.Step > 0 && steps < 3 && in.Min+steps*in.Step <= in.Max; steps++ {
		exact = append(exact, placeholder.Format("%.11g").Round(in.Min+steps*in.Step))
	}
	whole := in.Min == in.Max || in.Integer
	for _, value := range exact {
		if number, ok := value.(float64); ok {
			whole = whole && number == math.Trunc(number)
		}
	}
	err := format.Check(in.IsText(), whole)
	for _, value := range exact {
		if number, ok := value.(float64); ok && err == nil && format.Round(number) != number {
			err = fmt.Errorf("would turn %s into %s; give it more digits", settings.Show(number), strings.TrimSpace(format.Apply(number)))
		}
	}
	if err == nil && in.Continuous() && in.Step == 0 && format.Round(in.Quantile(1.0/3)) == format.Round(in.Quantile(2.0/3)) {
		err = errors.New("has too few digits to tell the input's values apart; give it more")
	}
	if err != nil {
		return fmt.Errorf("where %s %w", format, err)
	}
	if c.formats == nil {
		c.formats = map[string][]placeholder.Format{}
	}
	if !slices.Contains(c.formats[in.Name], format) {
		c.formats[in.Name] = append(c.formats[in.Name], format)
	}
	return nil
}

// takeExpression tries an expression at corners of the bounds, and between them.
func (c *Campaign) takeExpression(p place, e *expression.Expression) error {
	if err := p.Format.Check(e.Kind == expression.Text, e.Kind == expression.Whole); err != nil && strings.HasSuffix(string(p.Format), "d") && e.Kind == expression.Real {
		return fmt.Errorf("where %s is for whole numbers; use one such as %%.12e, or write round(…) around the expression", p.Format)
	} else if err != nil {
		return fmt.Errorf("where %s %w", p.Format, err)
	}
	for _, name := range e.Names {
		c.sent.used[name] = true
	}
	var results []any
	var undefined error
	low, high, lost := math.Inf(1), math.Inf(-1), 0.0
	for _, values := range c.probes(e.Names) {
		result, err := e.Evaluate(values)
		if err != nil {
			undefined = err
			continue
		}
		results = append(results, result)
		if number, ok := result.(float64); ok {
			low, high, lost = min(low, number), max(high, number), max(lost, math.Abs(p.Format.Round(number)-number))
		}
	}
	if results == nil {
		return fmt.Errorf("which %w", undefined)
	} else if undefined != nil {
		c.sent.warn(p.Text, "%s: %v %v; a run there fails", p.where, p.Placeholder, undefined)
	}
	// An input is rounded to its own formats only, so here the stored value is not quite the one sent.
	if size := high - low; lost > size/1000 && (size > 0 || lost > math.Abs(high)/1e6) {
		c.sent.warn(p.String(), "%s: %v rounds its value by up to %.2g, and the stored inputs are not rounded with it; give it more digits", p.where, p.Placeholder, lost)
	}
	c.warnOfLongNumber(p, results, e.Kind == expression.Real)
	return c.checkWidth(p, "the value", results, e.Kind == expression.Real)
}

// probes returns values of some names, half of them at corners of the bounds, unless those may not be feasible.
func (c *Campaign) probes(names []string) (probes []expression.Values) {
	const count = 256
	random := rand.New(rand.NewPCG(1, 1))
	inputs := slices.DeleteFunc(slices.Clone(c.Inputs), func(in problem.Input) bool { return !slices.Contains(names, in.Name) })
	var feasible [][]float64
	if c.Restricted() {
		feasible = c.Central()
	}
	for i := range count {
		share := func() float64 {
			if i < 2 {
				return float64(i)
			} else if i < count/2 {
				return float64(random.IntN(2))
			}
			return random.Float64()
		}
		values := expression.Values{
			"run":  problem.Input{Min: 1, Max: float64(max(c.Stop.Runs, 2)), Integer: true}.At(share()),
			"seed": problem.Input{Min: 1, Max: maxSeed, Integer: true}.At(share()),
		}
		for _, in := range inputs {
			switch {
			case in.Fixed != nil:
				values[in.Name] = in.Fixed
			case in.Choices != nil:
				values[in.Name] = in.Choices[random.IntN(len(in.Choices))]
			default:
				values[in.Name] = in.At(share())
			}
		}
		if i < len(feasible) {
			maps.Copy(values, c.Problem.Values(feasible[i]))
		}
		probes = append(probes, values)
	}
	return probes
}

func (p place) write(value any, continuous bool) string {
	if number, ok := value.(float64); ok && continuous {
		return placeholder.Pointed(p.Format, number)
	}
	return p.Format.Apply(value)
}

// checkWidth looks for a value that outgrows its format. That shifts the rest of the line,
// which is sure to do harm if nothing else marks the end of the field.
func (c *Campaign) checkWidth(p place, what string, values []any, continuous bool) error {
	width := placeholder.Width(p.Format)
	for _, value := range values {
		text := p.write(value, continuous)
		fills := len([]rune(text))
		if width == 0 || fills <= width {
			continue
		}
		fault := fmt.Sprintf("where %s %s does not fit the width %d, as it is written %q", what, settings.Show(value), width, text)
		if p.Crowded {
			return fmt.Errorf("%s; widen the field, or give it fewer decimals", fault)
		}
		c.sent.warn(p.String()+" width", "%s has %v, %s; if the solver reads fixed columns, widen the field or give it fewer decimals", p.where, p.Placeholder, fault)
	}
	return nil
}

// warnOfLostPoint tells of a value that the file has with a decimal point, and that is sent without.
func (c *Campaign) warnOfLostPoint(p place, in problem.Input, values []any) {
	for _, value := range values {
		number, isNumber := value.(float64)
		text := p.Format.Apply(value)
		if !isNumber || in.Whole || in.Integer || p.Format != "" || strings.Contains(text, ".") {
			continue
		}
		format := "%.1f"
		for digits := 1; slices.ContainsFunc(values, func(v any) bool { return placeholder.Format(format).Round(v.(float64)) != v }) || math.Abs(number) >= 1e16; digits++ {
			format, number = fmt.Sprintf("%%.%de", digits), 0
		}
		c.sent.warn(in.Name+" point", "%s: %v is written %s, with no decimal point, which Fortran's F6.1, FreeFem++ and YAML read as something else; write {{%s:%s}}",
			p.where, p.Placeholder, text, in.Name, format)
	}
}

func (c *Campaign) warnOfLongNumber(p place, values []any, continuous bool) {
	const longest = 20
	tooLong := func(value any) bool { return p.Format == "" || len(strings.TrimSpace(p.Format.Apply(value))) > longest }
	if p.calculix && continuous && slices.ContainsFunc(values, tooLong) {
		safe := p.Placeholder
		safe.Format = "%.12e"
		c.sent.warn("CalculiX", "%s: %s may take over %d characters, and CalculiX cuts such a number without a word; write %v", p.where, p.Text, longest, safe)
	}
}
