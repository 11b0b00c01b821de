package problem

import (
	"slices"

	"github.com/codriver-sim/codriver/internal/field"
)

// A Layout is the shape of a long table of some outputs.
type Layout struct {
	// Axes are the positions of the axes that have a column.
	Axes []int
	// Grids are the distinct lists of axes. For scalars alone it is one empty list.
	Grids [][]int
}

// Layout returns the layout for the outputs at these positions.
func (p *Problem) Layout(outputs []int) (layout Layout) {
	for _, j := range outputs {
		axes := p.Outputs[j].Axes
		if len(axes) > 0 && !slices.ContainsFunc(layout.Grids, func(grid []int) bool { return slices.Equal(grid, axes) }) {
			layout.Grids = append(layout.Grids, axes)
		}
		for _, axis := range axes {
			if !slices.Contains(layout.Axes, axis) {
				layout.Axes = append(layout.Axes, axis)
			}
		}
	}
	if layout.Grids == nil {
		layout.Grids = [][]int{nil}
	}
	return layout
}

// ShapeAt returns the length of each of some axes. One that is held has one node.
func (p *Problem) ShapeAt(axes []int, held Place) field.Shape {
	shape := make(field.Shape, len(axes))
	for i, k := range axes {
		shape[i] = len(p.Axes[k].Values)
		if held.Holds(k) {
			shape[i] = 1
		}
	}
	return shape
}

// Size returns the number of values that a run gives.
func (p *Problem) Size() (size int) {
	for _, out := range p.Outputs {
		size += out.Shape.Size()
	}
	return size
}

// SizeAt returns the number of those values at a place.
func (p *Problem) SizeAt(held Place) (size int) {
	for _, out := range p.Outputs {
		size += p.ShapeAt(out.Axes, held).Size()
	}
	return size
}

// Of returns the output's part of a row of all outputs' values.
func (out Output) Of(row []float64) []float64 { return row[out.First : out.First+out.Shape.Size()] }

// Split cuts a row of all outputs' values, in which some axes are held at one
// value, into those of each output.
func (p *Problem) Split(row []float64, held Place) [][]float64 {
	values := make([][]float64, len(p.Outputs))
	for j, out := range p.Outputs {
		size := p.ShapeAt(out.Axes, held).Size()
		values[j], row = row[:size], row[size:]
	}
	return values
}
