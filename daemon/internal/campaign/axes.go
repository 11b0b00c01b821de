package campaign

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/codriver-sim/codriver/internal/field"
)

// An Axis is one direction of the grid on which fields are given.
type Axis struct {
	Name, Unit string
	Values     []float64 // strictly ascending or descending
	Time       bool
	// Log is set if the axis is plotted, and modelled, by the logarithm of its values.
	Log bool
}

// readAxes makes no values if they would be too many.
func readAxes(top section) (axes []Axis) {
	sections, values := top.tables("axis"), 0.0
	for _, s := range sections {
		count, _ := asNumber(s.values["count"])
		if values += max(0, min(count, maxFieldSize)); values > maxRunSize {
			s.report.add(s.path, "the axes have over %d values in all, which is the limit; use coarser grids", maxRunSize)
			return nil
		}
	}
	for _, s := range sections {
		axes = append(axes, readAxis(s))
	}
	return axes
}

func readAxis(s section) Axis {
	before := len(s.report.problems)
	axis := Axis{
		Name: readName(s), Unit: s.text("unit", ""),
		Values: get(s, "values", nil, "a list of numbers, such as [1, 2, 3]", listOf(asNumber)),
	}
	axis.Log = s.oneOf("scale", "linear", "log") == "log"
	name := strings.ToLower(axis.Name)
	axis.Time = s.oneOf("role", "space", "time") == "time" || (!s.has("role") && (name == "t" || name == "time"))
	low, high, count := s.number("min"), s.number("max"), s.count("count", 0, 2, maxFieldSize)
	switch {
	case len(s.report.problems) > before:
	case s.has("values") && (s.has("min") || s.has("max") || s.has("count")):
		s.fail("values", "take the place of min, max and count; remove those from %q", axis.Name)
	case !s.has("values") && (!s.has("min") || !s.has("max") || !s.has("count")):
		s.report.add(s.path, "axis %q needs values, or all of min, max and count", axis.Name)
	case axis.Log && !s.has("values") && min(low, high) <= 0:
		s.fail("scale", `is "log", so min and max of %q must be above 0`, axis.Name)
	default:
		axis.Values = slices.Grow(axis.Values, count)
		for i := range count {
			axis.Values = append(axis.Values, axis.spaced(low, high, i, count-1))
		}
		if err := axis.check(); err != nil {
			s.report.add(s.path+".values", "axis %q %v", axis.Name, err)
		}
	}
	return axis
}

// spaced returns the value so many steps from low. Rounding makes 0.3 of what would be
// 0.30000000000000004.
func (a Axis) spaced(low, high float64, step, steps int) float64 {
	between := func(low, high float64) float64 {
		return (low*float64(steps-step) + high*float64(step)) / float64(steps)
	}
	value, digits := between(low, high), 15
	if a.Log && step > 0 && step < steps {
		// Powers differ in their last digits between processors, and a stored field is
		// known by its axis's values.
		value, digits = math.Pow(10, between(math.Log10(low), math.Log10(high))), 10
	}
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64)
	return value
}

// Coordinate returns where a value of the axis lies for a model.
func (a Axis) Coordinate(value float64) float64 {
	if a.Log {
		return math.Log(value)
	}
	return value
}

func (a Axis) check() error {
	if len(a.Values) < 2 || field.FirstNotFinite(a.Values) >= 0 {
		return errors.New("needs at least 2 finite values; for one, leave the axis out")
	}
	if a.Log && slices.Min(a.Values) <= 0 {
		return errors.New("is on a log scale, so its values must be above 0")
	}
	for i := 1; i < len(a.Values); i++ {
		if a.Values[i] == a.Values[i-1] || (a.Values[i] > a.Values[i-1]) != a.ascending() {
			return fmt.Errorf("must rise or fall throughout, and has %s after %s", show(a.Values[i]), show(a.Values[i-1]))
		}
	}
	return nil
}

func (a Axis) ascending() bool { return a.Values[1] > a.Values[0] }

// Node returns the position of a value on the axis, allowing for the digits
// that a table may have dropped.
func (a Axis) Node(value float64) (int, bool) { return field.Node(a.Values, value, 0) }

func (a Axis) String() string {
	return fmt.Sprintf("%s (%d values from %s to %s)", a.Name, len(a.Values), show(a.Values[0]), show(a.Values[len(a.Values)-1]))
}

// AxisNames returns the names of the axes, in order.
func (c *Campaign) AxisNames() []string {
	names := make([]string, len(c.Axes))
	for i, axis := range c.Axes {
		names[i] = axis.Name
	}
	return names
}

// HasFields reports whether any output is a field.
func (c *Campaign) HasFields() bool {
	return slices.ContainsFunc(c.Outputs, func(out Output) bool { return len(out.Axes) > 0 })
}

// placeOutputs finds each field's axes.
func (c *Campaign) placeOutputs(r *report) {
	names := c.AxisNames()
	for i := range c.Outputs {
		out, path := &c.Outputs[i], fmt.Sprintf("output.%d.axes", i)
		var described []string
		hash, size, times := sha256.New(), 1.0, 0
		for _, name := range out.AxisNames {
			at := slices.Index(names, name)
			if at < 0 || slices.Contains(out.Axes, at) {
				r.add(path, "output %q lists the axis %q, which needs an [[axis]] of that name, and may be listed once", out.Name, name)
				break
			}
			axis := c.Axes[at]
			out.Axes, out.Shape = append(out.Axes, at), append(out.Shape, len(axis.Values))
			described, size = append(described, axis.String()), size*float64(len(axis.Values))
			if hash.Write(field.Encode(axis.Values)); axis.Time {
				times++
			}
		}
		switch {
		case size > maxFieldSize:
			r.add(path, "output %q has %.0f values a run, and the limit is %d; use a coarser grid", out.Name, size, maxFieldSize)
		case times > 1:
			r.add(path, `output %q has %d axes with role = "time"; give all but one the role "space"`, out.Name, times)
		case len(described) > 0:
			out.Grid = fmt.Sprintf("%s #%x", strings.Join(described, " × "), hash.Sum(nil)[:4])
		}
	}
}

// describeGrid completes "the output is".
func describeGrid(grid string) string {
	if grid == "" {
		return "a scalar"
	}
	return "on " + grid
}
