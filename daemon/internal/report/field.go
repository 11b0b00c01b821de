package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/report/chart"
)

const (
	// mostNodes bounds the points of a series, and mostSeries the runs behind one.
	mostNodes, mostSeries = 300, 30
)

// A field plots an output over its axes. Those that a plot does not show are held
// at the output's focus.
type field struct {
	output
	axes []problem.Axis
	// orders has, for an axis that was straightened, the position of each of its nodes.
	orders [][]int
	runs   []emulator.Run // that were fitted
}

func (f *Findings) fieldOf(o output) field {
	d := field{output: o}
	for _, i := range f.surrogate.CountedRuns() {
		d.runs = append(d.runs, f.surrogate.Runs()[i])
	}
	for _, k := range o.Axes {
		axis, order := straighten(f.problem.Axes[k])
		d.axes, d.orders = append(d.axes, axis), append(d.orders, order)
	}
	return d
}

// seriesAxis returns the position of time, or else of the first axis that is no mesh, or −1.
func (d field) seriesAxis() int {
	if time := slices.IndexFunc(d.axes, func(axis problem.Axis) bool { return axis.Time }); time >= 0 {
		return time
	}
	return slices.IndexFunc(d.axes, func(axis problem.Axis) bool { return axis.Points == nil })
}

// mapAxes returns the first two axes, and passes over time if that leaves two.
func (d field) mapAxes() (across, up int) {
	switch {
	case len(d.axes) > 2 && d.axes[0].Time:
		return 1, 2
	case len(d.axes) > 2 && d.axes[1].Time:
		return 0, 2
	}
	return 0, 1
}

// heldAxes names the focus on the axes that are not shown.
func (d field) heldAxes(shown ...int) (held []string) {
	for k, node := range d.Shape.Index(d.focus) {
		if d.orders[k] != nil {
			node = slices.Index(d.orders[k], node)
		}
		switch axis := d.axes[k]; {
		case slices.Contains(shown, k):
		case axis.Points != nil:
			for i, value := range axis.At(node) {
				held = append(held, axis.Points.Names[i]+" = "+show(value, 4, axis.Unit))
			}
		default:
			held = append(held, axis.Name+" = "+show(axis.Values[node], digitsFor(math.Abs(axis.Values[node]), math.Abs(axis.Values[len(axis.Values)-1]-axis.Values[0])), axis.Unit))
		}
	}
	return held
}

// cut returns the values along some axes, of which the last runs fastest.
func (d field) cut(values []float64, shown ...int) []float64 {
	nodes, focus := []int{d.focus}, d.Shape.Index(d.focus)
	for _, k := range shown {
		stride := d.Shape[k+1:].Size()
		var moved []int
		for _, node := range nodes {
			for i := range d.Shape[k] {
				if d.orders[k] != nil {
					i = d.orders[k][i]
				}
				moved = append(moved, node+(i-focus[k])*stride)
			}
		}
		nodes = moved
	}
	cut := make([]float64, len(nodes))
	for i, node := range nodes {
		cut[i] = values[node]
	}
	return cut
}

func (d field) gridAxis(k int) chart.Axis {
	return chart.Axis{Label: label(d.axes[k].Name, d.axes[k].Unit), Log: d.axes[k].Log}.Spanning(d.axes[k].Values)
}

// series returns values along the series axis, and times returns their places on it.
func (d field) series(values []float64) []float64 {
	return thin(d.cut(values, d.seriesAxis()), mostNodes)
}

func (d field) times() []float64 { return thin(d.axes[d.seriesAxis()].Values, mostNodes) }

// fieldMap colours the map axes by values, on an axis that it widens to them.
func (d field) fieldMap(title, caption string, ramp chart.Ramp, z chart.Axis, values []float64) figure {
	if d.meshAxis() >= 0 {
		return d.meshMap(title, caption, ramp, z, values)
	}
	across, up := d.mapAxes()
	values = d.cut(values, across, up)
	plot := chart.New(chart.Frame{X: d.gridAxis(across), Y: d.gridAxis(up), Ramp: ramp, Z: z.Including(values)})
	plot.Surface(d.axes[across].Values, d.axes[up].Values, values, nil)
	return figure{title, at(d.heldAxes(across, up)) + caption, plot.SVG()}
}

// banded plots a series within its band, in front of some runs.
func (d field) banded(title, caption string, means, deviations []float64, runs []emulator.Run) figure {
	lows, highs := d.band(d.series(means), d.series(deviations))
	var behind [][]float64
	for _, run := range runs {
		behind = append(behind, d.series(run.Outputs[d.Name].Numbers))
	}
	plot := chart.New(chart.Frame{X: d.gridAxis(d.seriesAxis()), Y: d.axis().Spanning(lows, highs).Including(behind...)})
	for _, values := range behind {
		plot.Hairline(d.times(), values)
	}
	plot.Estimate(d.times(), d.series(means), lows, highs, chart.Blue)
	return figure{title, at(d.heldAxes(d.seriesAxis())) + caption, plot.SVG()}
}

// predicted plots the prediction at the inputs that holding names.
func (d field) predicted(means, deviations []float64, holding string) (figures []figure) {
	if len(d.axes) > 1 || d.meshAxis() >= 0 {
		doubts, doubtAxis := d.doubt(means, deviations)
		figures = []figure{
			d.fieldMap("Predicted field", holding, chart.Values, d.axis().Spanning(), means),
			d.fieldMap("Its uncertainty", holding, chart.Doubt, doubtAxis, doubts),
		}
	}
	if d.seriesAxis() < 0 {
		return figures
	}
	runs := thin(d.runs, mostSeries)
	caption := holding + fmt.Sprintf("The band is 95%%. Grey lines are %d of the runs.", len(runs))
	return append(figures, d.banded("Over "+d.axes[d.seriesAxis()].Name, caption, means, deviations, runs))
}

// influences plots where the field varies with the inputs, and with which.
func (d field) influences(inputs []string) []figure {
	nodes := d.found.Nodes
	share := chart.Axis{Label: "share of the variance", Max: 1, Percent: true}
	if len(d.axes) > 1 || d.meshAxis() >= 0 {
		share.Max = 0
		return []figure{
			d.fieldMap("Where it varies", "Its spread over all inputs.", chart.Values, chart.Axis{Label: label("spread of "+d.Name, d.Unit)}, nodes.SD),
			d.fieldMap("Where "+inputs[0]+" matters", "Its "+nodes.Measure()+".", chart.Values, share, nodes.Influence(inputs[0])),
		}
	}
	frame := chart.Frame{X: d.gridAxis(0), Y: share}
	for i, name := range inputs {
		frame.Keys = append(frame.Keys, chart.Key{Label: name, Colour: chart.Series(i)})
	}
	plot := chart.New(frame)
	for i, name := range inputs {
		plot.Line(d.times(), d.series(nodes.Influence(name)), chart.Series(i))
	}
	return []figure{
		d.banded("How much it varies", "Its mean over all inputs. The band is about twice its spread to each side.", nodes.Mean, nodes.SD, nil),
		{"Influence over " + d.axes[0].Name, "The " + nodes.Measure() + " of each leading input.", plot.SVG()},
	}
}
