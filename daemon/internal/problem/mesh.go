package problem

import (
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/field"
)

// MaxPoints is the most scattered nodes on an axis. docs/limits.md states it.
const MaxPoints = 1 << 21

// readMesh reads an axis of scattered nodes. If they are in a file, the caller reads that.
func readMesh(s settings.Section) Axis {
	axis := Axis{Name: readName(s), Unit: s.Text("unit", "")}
	names := settings.Get(s, "coordinates", nil, `a list of 1 to 3 names, such as ["x", "y"]`, func(value any) ([]string, bool) {
		names, ok := settings.ListOf(settings.AsText)(value)
		return names, ok && len(names) > 0 && len(names) <= field.MostDimensions
	})
	for _, key := range []string{"min", "max", "count", "scale"} {
		if s.Has(key) {
			s.Fail(key, "is for an axis without points; remove one of the two from %q", axis.Name)
		}
	}
	if s.OneOf("role", "space", "time") == "time" {
		s.Fail("role", "is time, and points lie in space; give time an axis of its own")
	}
	if path, ok := settings.AsText(s.Values["points"]); ok && path != "" {
		if s.Has("values") {
			s.Fail("values", "of %q would number the nodes in %s; give that file a column node instead", axis.Name, path)
		}
		axis.PointsFile, axis.Points = path, &field.Points{Names: names}
		return axis
	}
	points := settings.Get(s, "points", nil, `a file such as "nodes.csv", or a list of points such as [[0, 0], [1, 0.5]]`,
		settings.ListOf(settings.ListOf(settings.AsNumber)))
	odd := slices.IndexFunc(points, func(point []float64) bool { return len(point) != len(names) })
	switch {
	case points == nil:
	case names == nil:
		s.Fail("points", `need names; add a line such as coordinates = ["x", "y"]`)
	case odd >= 0:
		s.Fail("points", "has %d coordinates in point %d, and there are %d names; give each point all of them", len(points[odd]), odd+1, len(names))
	default:
		if err := axis.Scatter(names, slices.Concat(points...), func(node int) string { return fmt.Sprint("point ", node+1) }); err != nil {
			s.Fail("points", "of %q: %v", axis.Name, err)
		}
		axis.Values = settings.Get(s, "values", axis.Values, "a different number for each of the points", func(value any) ([]float64, bool) {
			numbers, ok := settings.ListOf(settings.AsNumber)(value)
			return numbers, ok && len(numbers) == len(points) && len(slices.Compact(slices.Sorted(slices.Values(numbers)))) == len(points)
		})
	}
	return axis
}

// Scatter gives the axis scattered nodes, numbered from 1. An error names a node as where does.
func (a *Axis) Scatter(names []string, coordinates []float64, where func(node int) string) error {
	count := len(coordinates) / len(names)
	if count < 2 || count > MaxPoints || len(names) > field.MostDimensions || count*len(names) != len(coordinates) || field.FirstNotFinite(coordinates) >= 0 {
		return fmt.Errorf("there should be 2 to %d nodes, each with the same 1 to %d finite coordinates", MaxPoints, field.MostDimensions)
	}
	points, first, second := field.NewPoints(names, coordinates)
	if points == nil {
		return fmt.Errorf("%s and %s are both at %s; keep one, or add a coordinate that tells them apart", where(first), where(second),
			(&field.Points{Names: names}).Describe(coordinates[first*len(names):][:len(names)]))
	}
	a.Points, a.Values = points, make([]float64, count)
	for node := range a.Values {
		a.Values[node] = float64(node + 1)
	}
	return nil
}
