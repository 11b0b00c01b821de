package rows

import (
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/field"
)

// axisColumns are the columns that place a row on an axis. There may be none.
type axisColumns struct {
	names   []string
	columns []int
	// numbers is not nil if the one column holds the numbers of scattered nodes.
	numbers *field.Points
}

func (r *Reader) findAxis(axis problem.Axis, needed bool) (found axisColumns, _ error) {
	found.names = axis.Columns()
	if !slices.ContainsFunc(found.names, r.table.Has) {
		if r.table.Has(axis.Name) {
			found.names = []string{axis.Name}
			found.numbers, _, _ = field.NewPoints(found.names, axis.Values)
		} else if !needed {
			return axisColumns{}, nil
		}
	}
	for _, name := range found.names {
		column, err := r.table.Column(name)
		if err != nil {
			return found, fmt.Errorf("%w. Fields come in long form, as codriver runs --long writes them", err)
		}
		found.columns = append(found.columns, column)
	}
	return found, nil
}

// readPlace returns what a row gives for the axes.
func (r *Reader) readPlace(cells []string) (place problem.Place, _ error) {
	for k, found := range r.axes {
		if !slices.ContainsFunc(found.columns, func(column int) bool { return cells[column] != "" }) {
			continue
		}
		axis, point := r.problem.Axes[k], make([]float64, len(found.columns))
		for i, column := range found.columns {
			var err error
			if point[i], err = r.table.Number(cells[column]); err != nil {
				return nil, r.table.Errorf("column %q: %.60q %v", found.names[i], cells[column], err)
			} else if axis.Log && point[i] <= 0 {
				return nil, r.table.Errorf(`column %q: %s is not above 0, and the axis has scale = "log"`, axis.Name, cells[column])
			}
		}
		if found.numbers != nil {
			node, ok := found.numbers.Node(point, 0)
			if !ok {
				return nil, r.table.Errorf("column %q: no node has the number %s; mend it, or remove the row", axis.Name, cells[found.columns[0]])
			}
			point = axis.At(node)
		}
		if place == nil {
			place = make(problem.Place, len(r.axes))
		}
		place[k] = point
	}
	return place, nil
}

func (r *Reader) node(out problem.Output, at problem.Place) (node int, _ error) {
	for _, k := range out.Axes {
		axis := &r.problem.Axes[k]
		if !at.Holds(k) {
			return 0, r.table.Errorf("column %q is empty, and %q needs it", r.axes[k].names[0], out.Name)
		}
		position, onGrid := axis.Find(at[k])
		if !onGrid && axis.Points == nil {
			return 0, r.table.Errorf("column %q: %s is not on the axis %v; mend it, or remove the row", axis.Name, settings.Show(at[k][0]), axis)
		} else if !onGrid {
			return 0, r.table.Errorf("%s is no node of the axis %v; mend it, or remove the row", axis.Describe(at[k]), axis)
		}
		node = node*len(axis.Values) + position
	}
	return node, nil
}
