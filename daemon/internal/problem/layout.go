package problem

import "slices"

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

// AxisValues returns the values along each of some axes. One that is held has
// only that value.
func (p *Problem) AxisValues(axes []int, held map[int]float64) [][]float64 {
	values := make([][]float64, len(axes))
	for i, k := range axes {
		values[i] = p.Axes[k].Values
		if value, ok := held[k]; ok {
			values[i] = []float64{value}
		}
	}
	return values
}

// Size returns the number of values that a run gives.
func (p *Problem) Size() (size int) {
	for _, out := range p.Outputs {
		size += out.Shape.Size()
	}
	return size
}

// Of returns the output's part of a row of all outputs' values.
func (out Output) Of(row []float64) []float64 { return row[out.First : out.First+out.Shape.Size()] }

// Split cuts a row of all outputs' values, in which some axes are held at one
// value, into those of each output.
func (p *Problem) Split(row []float64, held map[int]float64) [][]float64 {
	values := make([][]float64, len(p.Outputs))
	for j, out := range p.Outputs {
		size := 1
		for _, along := range p.AxisValues(out.Axes, held) {
			size *= len(along)
		}
		values[j], row = row[:size], row[size:]
	}
	return values
}
