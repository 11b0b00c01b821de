package campaign

import (
	"maps"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/placeholder"
)

// round returns a value that each of the input's formats writes exactly, and
// whether it has found one.
func (c *Campaign) round(in problem.Input, value float64) (float64, bool) {
	for range 3 {
		before := value
		for _, format := range c.formats[in.Name] {
			value = format.Round(value)
		}
		if value == before {
			return value, !slices.ContainsFunc(c.formats[in.Name], func(format placeholder.Format) bool { return format.Round(value) != value })
		}
	}
	return value, false
}

// Values returns those that the simulator is given at a point: a formula's is rounded to its formats.
func (c *Campaign) Values(point []float64) map[string]any {
	values := c.Given(point)
	_ = c.Derive(values, func(in problem.Input, value float64) float64 { // it holds at a feasible point
		value, _ = c.round(in, value)
		return value
	})
	return values
}

// Rounding returns the function that moves a point to what the simulator would
// be given, or to nil if that is not one value or breaks a constraint. It is nil if no digit is lost.
func (c *Campaign) Rounding() func([]float64) []float64 {
	varying := c.Varying()
	if !slices.ContainsFunc(c.Inputs, func(in problem.Input) bool {
		return in.Continuous() && slices.ContainsFunc(c.formats[in.Name], func(format placeholder.Format) bool { return format != "" })
	}) {
		return nil
	}
	return func(point []float64) []float64 {
		point = slices.Clone(point)
		for k, in := range varying {
			ok := true
			if in.Continuous() {
				point[k], ok = c.round(in, point[k])
			}
			if !ok {
				return nil
			}
		}
		if c.Restricted() && !c.Feasible(c.Values(point)) {
			return nil
		}
		return point
	}
}

// Writable reports whether the simulator would be given exactly these values.
func (c *Campaign) Writable(values map[string]any) bool {
	point, ok := c.Point(values)
	round := c.Rounding()
	return ok && (round == nil || slices.Equal(round(point), point)) && c.OnSteps(values) && maps.Equal(c.Values(point), values)
}

// TrialValues returns values just below the middle that are as long to write as any run's.
// A solver that cuts long numbers, or long lines, then does so in the trial.
func (c *Campaign) TrialValues() map[string]any {
	const tries = 40
	point, _ := c.Point(c.Middle())
	for k, in := range c.Varying() {
		for i := 0; in.Continuous() && i < tries; i++ {
			value := in.Quantile(0.495 - math.Sqrt(float64(i)+0.5)/3000)
			if len(decimal.Format(value)) > len(decimal.Format(point[k])) {
				point[k] = value
			}
		}
	}
	if round := c.Rounding(); round != nil && round(point) != nil {
		point = round(point)
	}
	if values := c.Values(point); c.Within(values) && c.OnSteps(values) {
		return values
	}
	for _, point = range c.Central() {
		if round := c.Rounding(); round == nil {
			break
		} else if rounded := round(point); rounded != nil {
			return c.Values(rounded)
		}
	}
	return c.Values(point)
}
