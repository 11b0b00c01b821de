package cli

import (
	"iter"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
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
		names = append(names, l.problem.Axes[k].Columns()...)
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
func (l longForm) rows(held problem.Place, quantities ...[][]float64) iter.Seq[[]any] {
	return func(yield func([]any) bool) {
		var cells []any
		for _, grid := range l.layout.Grids {
			shape := l.problem.ShapeAt(grid, held)
			for node := range shape.Size() {
				cells = l.appendPlace(cells[:0], grid, shape.Index(node), held)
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

// appendPlace appends the axes' cells for a node of a grid.
func (l longForm) appendPlace(cells []any, grid, index []int, held problem.Place) []any {
	for _, k := range l.layout.Axes {
		axis, at := &l.problem.Axes[k], slices.Index(grid, k)
		if at < 0 {
			cells = append(cells, make([]any, len(axis.At(0)))...)
			continue
		}
		point := axis.At(index[at])
		if held.Holds(k) {
			point = held[k]
		}
		for _, value := range point {
			cells = append(cells, value)
		}
	}
	return cells
}
