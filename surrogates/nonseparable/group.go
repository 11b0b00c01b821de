package nonseparable

import (
	"cmp"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// group holds the outputs that share a correlation: the fields on the same axes, or
// one scalar.
type group struct {
	shape
	grid
	outputs []int
	runs    linalg.Matrix // their inputs
	nodes   linalg.Matrix // their coordinates
	values  linalg.Matrix // a column per output, and a row per run and node, nodes fastest
}

func newGroups(data fields.Data, rough bool) ([]*group, error) {
	runs, err := exact.Matrix(data.Inputs, len(data.Inputs[0]))
	if err != nil {
		return nil, err
	}
	var groups []*group
	for j, output := range data.Outputs {
		at := slices.IndexFunc(groups, func(g *group) bool { return len(output.Axes) > 0 && slices.Equal(g.axes, output.Axes) })
		if at < 0 {
			at, groups = len(groups), append(groups, newGroup(data, output.Axes, runs, rough))
		}
		groups[at].outputs = append(groups[at].outputs, j)
	}
	for _, g := range groups {
		g.values = array.Packed(runs.Rows*g.nodes.Rows, len(g.outputs))
		for j, output := range g.outputs {
			for run, values := range data.Outputs[output].Values {
				for node, value := range values {
					g.values.Set(run*g.nodes.Rows+node, j, value)
				}
			}
		}
	}
	return groups, nil
}

func newGroup(data fields.Data, axes []int, runs linalg.Matrix, rough bool) *group {
	g := &group{shape: shape{inputs: runs.Cols, rough: rough}, grid: grid{axes: slices.Clone(axes)}, runs: runs}
	for _, axis := range axes {
		if width := max(data.Axes[axis].Dimensions, 1); data.Axes[axis].Role == fields.Time {
			g.time += width
		} else {
			g.space += width
		}
	}
	next := map[bool]int{false: 0, true: g.space}
	own := make([][]float64, len(data.Axes))
	for _, index := range axes {
		axis, isTime := data.Axes[index], data.Axes[index].Role == fields.Time
		var placements []placement
		for _, values := range array.RowsOf(array.Transposed(linalg.FromSlice(axis.Nodes(), max(axis.Dimensions, 1), axis.Values))) {
			first, last := values[0], values[len(values)-1]
			if axis.Dimensions > 0 {
				first, last = slices.Min(values), slices.Max(values)
			}
			placements = append(placements, placement{column: next[isTime], origin: first, extent: cmp.Or(last-first, 1)})
			next[isTime]++
		}
		g.placements, own[index] = append(g.placements, placements), axis.Values
	}
	g.nodes = g.coordinates(own)
	return g
}

// grid turns values on a group's axes into coordinates: space before time, and each
// from 0 to 1 over the data's nodes.
type grid struct {
	axes       []int
	placements [][]placement // of each axis's coordinates
}

type placement struct {
	column         int
	origin, extent float64
}

// coordinates returns a row per node, given the values of each of the data's axes.
func (g grid) coordinates(values [][]float64) linalg.Matrix {
	count := 1
	for i, axis := range g.axes {
		count *= len(values[axis]) / len(g.placements[i])
	}
	nodes := array.Packed(count, len(slices.Concat(g.placements...)))
	for node := range count {
		rest := node
		for i, axis := range slices.Backward(g.axes) {
			width := len(g.placements[i])
			along := len(values[axis]) / width
			for k, p := range g.placements[i] {
				nodes.Set(node, p.column, (values[axis][rest%along*width+k]-p.origin)/p.extent)
			}
			rest /= along
		}
	}
	return nodes
}

// cross returns the points that join each run to each node, nodes fastest.
func cross(runs, nodes linalg.Matrix) linalg.Matrix {
	points := array.Packed(runs.Rows*nodes.Rows, runs.Cols+nodes.Cols)
	for i := range points.Rows {
		row := points.Row(i)
		copy(row[copy(row, runs.Row(i/nodes.Rows)):], nodes.Row(i%nodes.Rows))
	}
	return points
}

// varies reports whether a column holds different values.
func varies(values linalg.Matrix, column int) bool {
	for i := range values.Rows {
		if values.At(i, column) != values.At(0, column) {
			return true
		}
	}
	return false
}
