package problem

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/field"
)

// An Axis is one direction of the grid on which fields are given.
type Axis struct {
	Name, Unit string
	Values     []float64 // strictly ascending or descending
	Time       bool
	// Log is set if the axis is plotted, and modelled, by the logarithm of its values.
	Log bool
	// Points is nil unless the nodes are scattered. Values are then their numbers, in any order.
	// If PointsFile is not empty, Points has at most its Names until that has been read.
	Points     *field.Points
	PointsFile string
}

// A Place holds some axes, by their position, at a value or at a point. It may be nil.
type Place [][]float64

// Holds reports whether the place has an axis.
func (p Place) Holds(axis int) bool { return p != nil && p[axis] != nil }

// OnGrid reports whether a place is a node of each axis that it holds.
func (p *Problem) OnGrid(place Place) bool {
	for k, point := range place {
		if point == nil {
			continue
		} else if _, isNode := p.Axes[k].Find(point); !isNode {
			return false
		}
	}
	return true
}

// readAxes makes no values if they would be too many.
func readAxes(top settings.Section) (axes []Axis) {
	sections, values := top.Tables("axis"), 0.0
	for _, s := range sections {
		count, _ := settings.AsNumber(s.Values["count"])
		if values += max(0, min(count, maxFieldSize)); values > maxRunSize {
			s.Report.Add(s.Path, "the axes have over %d values in all, which is the limit; use coarser grids", maxRunSize)
			return nil
		}
	}
	for _, s := range sections {
		axes = append(axes, readAxis(s))
	}
	return axes
}

func readAxis(s settings.Section) Axis {
	if s.Has("points") {
		return readMesh(s)
	} else if s.Has("coordinates") {
		s.Fail("coordinates", "names those of points; add points, or remove it")
	}
	before := len(s.Report.Problems)
	axis := Axis{
		Name: readName(s), Unit: s.Text("unit", ""),
		Values: settings.Get(s, "values", nil, "a list of numbers, such as [1, 2, 3]", settings.ListOf(settings.AsNumber)),
	}
	axis.Log = s.OneOf("scale", "linear", "log") == "log"
	name := strings.ToLower(axis.Name)
	axis.Time = s.OneOf("role", "space", "time") == "time" || (!s.Has("role") && (name == "t" || name == "time"))
	low, high, count := s.Number("min"), s.Number("max"), s.Count("count", 0, 2, maxFieldSize)
	switch {
	case len(s.Report.Problems) > before:
	case s.Has("values") && (s.Has("min") || s.Has("max") || s.Has("count")):
		s.Fail("values", "take the place of min, max and count; remove those from %q", axis.Name)
	case !s.Has("values") && (!s.Has("min") || !s.Has("max") || !s.Has("count")):
		s.Report.Add(s.Path, "axis %q needs values, or points, or all of min, max and count", axis.Name)
	case axis.Log && !s.Has("values") && min(low, high) <= 0:
		s.Fail("scale", `is "log", so min and max of %q must be above 0`, axis.Name)
	default:
		axis.Values = slices.Grow(axis.Values, count)
		for i := range count {
			axis.Values = append(axis.Values, axis.spaced(low, high, i, count-1))
		}
		if err := axis.Check(); err != nil {
			s.Report.Add(s.Path+".values", "axis %q %v", axis.Name, err)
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

// ForModel returns where values of the axis lie for a model.
func (a Axis) ForModel(values []float64) []float64 {
	values = slices.Clone(values)
	for i := 0; a.Log && i < len(values); i++ {
		values[i] = math.Log(values[i])
	}
	return values
}

// Check returns what is wrong with an axis.
func (a Axis) Check() error {
	if len(a.Values) < 2 || field.FirstNotFinite(a.Values) >= 0 {
		return errors.New("needs at least 2 finite values; for one, leave the axis out")
	}
	if a.Log && slices.Min(a.Values) <= 0 {
		return errors.New("is on a log scale, so its values must be above 0")
	}
	for i := 1; i < len(a.Values); i++ {
		if a.Values[i] == a.Values[i-1] || (a.Values[i] > a.Values[i-1]) != a.ascending() {
			return fmt.Errorf("must rise or fall throughout, and has %s after %s", settings.Show(a.Values[i]), settings.Show(a.Values[i-1]))
		}
	}
	return nil
}

func (a Axis) ascending() bool { return a.Values[1] > a.Values[0] }

// Node returns the position of a value on the axis, allowing for the digits
// that a table may have dropped.
func (a Axis) Node(value float64) (int, bool) { return field.Node(a.Values, value, 0) }

// Columns returns the names of the columns that place a row on the axis.
func (a Axis) Columns() []string {
	if a.Points != nil {
		return a.Points.Names
	}
	return []string{a.Name}
}

// At returns what those columns hold for a node.
func (a *Axis) At(node int) []float64 {
	if a.Points != nil {
		return a.Points.At(node)
	}
	return a.Values[node : node+1 : node+1]
}

// Find is the inverse of At, and is as lenient as Node.
func (a *Axis) Find(point []float64) (int, bool) {
	if a.Points != nil {
		return a.Points.Node(point, 0)
	}
	return a.Node(point[0])
}

// Describe writes what those columns hold as "x = 1, y = 2".
func (a Axis) Describe(point []float64) string {
	return (&field.Points{Names: a.Columns()}).Describe(point)
}

// Coordinates returns At of each node in turn.
func (a Axis) Coordinates() []float64 {
	if a.Points != nil {
		return a.Points.Coordinates
	}
	return a.Values
}

func (a Axis) String() string {
	if a.Points != nil {
		return fmt.Sprintf("%s (%d points in %s)", a.Name, len(a.Values), strings.Join(a.Points.Names, ", "))
	}
	return fmt.Sprintf("%s (%d values from %s to %s)", a.Name, len(a.Values), settings.Show(a.Values[0]), settings.Show(a.Values[len(a.Values)-1]))
}

// AxisNames returns the names of the axes, in order.
func (p *Problem) AxisNames() []string {
	names := make([]string, len(p.Axes))
	for i, axis := range p.Axes {
		names[i] = axis.Name
	}
	return names
}

// HasFields reports whether any output is a field.
func (p *Problem) HasFields() bool {
	return slices.ContainsFunc(p.Outputs, func(out Output) bool { return len(out.Axes) > 0 })
}

// placeOutputs finds each field's axes.
func (p *Problem) placeOutputs(r *settings.Report) {
	names := p.AxisNames()
	for i := range p.Outputs {
		out, path := &p.Outputs[i], fmt.Sprintf("output.%d.axes", i)
		out.First = (&Problem{Outputs: p.Outputs[:i]}).Size()
		var described []string
		hash, size, times, meshes := sha256.New(), 1.0, 0, 0
		for _, name := range out.AxisNames {
			at := slices.Index(names, name)
			if at < 0 || slices.Contains(out.Axes, at) {
				r.Add(path, "output %q lists the axis %q, which needs an [[axis]] of that name, and may be listed once", out.Name, name)
				break
			}
			axis := p.Axes[at]
			out.Axes, out.Shape = append(out.Axes, at), append(out.Shape, len(axis.Values))
			described, size = append(described, axis.String()), size*float64(len(axis.Values))
			hash.Write(field.Encode(axis.Coordinates()))
			if axis.Time {
				times++
			} else if axis.Points != nil {
				meshes++
			}
		}
		switch {
		case size > maxFieldSize:
			r.Add(path, "output %q has %.0f values a run, and the limit is %d; use a coarser grid", out.Name, size, maxFieldSize)
		case meshes > 1:
			r.Add(path, "output %q has %d axes with points; give it one, with all the coordinates", out.Name, meshes)
		case times > 1:
			r.Add(path, `output %q has %d axes with role = "time"; give all but one the role "space"`, out.Name, times)
		case len(described) > 0:
			out.Grid = fmt.Sprintf("%s #%x", strings.Join(described, " × "), hash.Sum(nil)[:4])
		}
	}
}

// DescribeGrid completes "the output is".
func DescribeGrid(grid string) string {
	if grid == "" {
		return "a scalar"
	}
	return "on " + grid
}
