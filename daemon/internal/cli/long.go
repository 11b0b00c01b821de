package cli

import (
	"iter"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/internal/field"
)

// A longForm writes the axis and output columns of a table. For scalars alone
// that is one row.
type longForm struct {
	problem *problem.Problem
	layout  problem.Layout
	outputs []int
}

func newLongForm(c *problem.Problem, outputs []int) longForm {
	return longForm{problem: c, layout: c.Layout(outputs), outputs: outputs}
}

// header names the axes, and then each output once for each suffix.
func (l longForm) header(suffixes ...string) (names []string) {
	for _, k := range l.layout.Axes {
		names = append(names, l.problem.Axes[k].Name)
	}
	for _, j := range l.outputs {
		for _, suffix := range suffixes {
			names = append(names, l.problem.Outputs[j].Name+suffix)
		}
	}
	return names
}

// rows yields the cells of each grid node. Each quantity, one for each suffix of
// the header, holds values by output and node. An axis that is held at a value
// has that one node. The cells are reused from row to row.
func (l longForm) rows(held map[int]float64, quantities ...[][]float64) iter.Seq[[]any] {
	return func(yield func([]any) bool) {
		var cells []any
		for _, grid := range l.layout.Grids {
			values := l.problem.AxisValues(grid, held)
			shape := make(field.Shape, len(grid))
			for i := range grid {
				shape[i] = len(values[i])
			}
			for node := range shape.Size() {
				cells = append(cells[:0], make([]any, len(l.layout.Axes))...)
				for i, position := range shape.Index(node) {
					cells[slices.Index(l.layout.Axes, grid[i])] = values[i][position]
				}
				for _, j := range l.outputs {
					for _, quantity := range quantities {
						switch axes := l.problem.Outputs[j].Axes; {
						case len(axes) == 0:
							cells = append(cells, quantity[j][0])
						case slices.Equal(axes, grid):
							cells = append(cells, quantity[j][node])
						default:
							cells = append(cells, nil)
						}
					}
				}
				if !yield(cells) {
					return
				}
			}
		}
	}
}
