package report

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/report/chart"
)

// straighten turns nodes with one coordinate into an ordinary axis. It returns where each of that
// one's nodes is among the scattered ones, or nil if the axis is as it was.
func straighten(axis problem.Axis) (problem.Axis, []int) {
	if axis.Points == nil || len(axis.Points.Names) > 1 {
		return axis, nil
	}
	line := problem.Axis{Name: axis.Points.Names[0], Unit: axis.Unit, Values: axis.Points.Along(0)}
	order := make([]int, len(line.Values))
	floats.Argsort(line.Values, order)
	return line, order
}

// meshAxis returns the position of the axis whose nodes are scattered in a plane or in space, or −1.
func (d field) meshAxis() int {
	return slices.IndexFunc(d.axes, func(axis problem.Axis) bool { return axis.Points != nil })
}

// meshMap is fieldMap for such nodes. A body is seen along the coordinate in which it is thinnest.
func (d field) meshMap(title, caption string, ramp chart.Ramp, z chart.Axis, values []float64) figure {
	axis := d.axes[d.meshAxis()]
	points, order := axis.Points, []int{0, 1, 2}[:len(axis.Points.Names)]
	extent := func(k int) float64 { return slices.Max(points.Along(k)) - slices.Min(points.Along(k)) }
	var depths []float64
	if len(order) == 3 {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(extent(b), extent(a)) })
		depths = points.Along(order[2])
		caption = "Seen from low " + points.Names[order[2]] + ". " + caption
	}
	along := func(k int) chart.Axis {
		return chart.Axis{Label: label(points.Names[k], axis.Unit)}.Spanning(points.Along(k))
	}
	values = d.cut(values, d.meshAxis())
	plot := chart.New(chart.Frame{X: along(order[0]), Y: along(order[1]), Ramp: ramp, Z: z.Including(values)})
	plot.Scatter(points.Along(order[0]), points.Along(order[1]), depths, values)
	return figure{title, at(d.heldAxes(d.meshAxis())) + caption, plot.SVG()}
}
