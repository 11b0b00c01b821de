package campaign

import (
	"slices"

	"github.com/codriver-sim/codriver/internal/placeholder"
)

func (in Input) continuous() bool { return in.Min < in.Max && !in.Integer }

// round returns a value that each of the input's formats writes exactly, and
// whether it has found one.
func (c *Campaign) round(in Input, value float64) (float64, bool) {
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

// Rounding returns the function that moves a point to what the simulator would
// be given, or to nil if that is not one value. It is nil if no digit is lost.
func (c *Campaign) Rounding() func([]float64) []float64 {
	varying := c.Varying()
	if !slices.ContainsFunc(varying, func(in Input) bool {
		return in.continuous() && slices.ContainsFunc(c.formats[in.Name], func(format placeholder.Format) bool { return format != "" })
	}) {
		return nil
	}
	return func(point []float64) []float64 {
		point = slices.Clone(point)
		for k, in := range varying {
			ok := true
			if in.continuous() {
				point[k], ok = c.round(in, point[k])
			}
			if !ok {
				return nil
			}
		}
		return point
	}
}

// Writable reports whether the simulator would be given exactly these values.
func (c *Campaign) Writable(values map[string]any) bool {
	point, ok := c.Point(values)
	round := c.Rounding()
	return ok && (round == nil || slices.Equal(round(point), point))
}
