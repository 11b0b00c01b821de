package extract

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// An axis is one of a field's, with its column in the file, if that has one.
type axis struct {
	rundir.Axis
	nodes    []float64
	position int
	cells    []table.Cell // on scattered points, each value is the row's node
	points   *field.Points
}

func (a axis) String() string {
	return fmt.Sprintf("%s (%d values from %s to %s)", a.Name, len(a.nodes), decimal.Format(a.nodes[0]), decimal.Format(a.nodes[len(a.nodes)-1]))
}

// node returns the node at which a cell lies.
func (a axis) node(cell table.Cell) (int, bool) {
	if a.points != nil {
		return int(cell.Value), true
	}
	return field.Node(a.nodes, cell.Value, cell.Rounding)
}

// place puts a column's cells on the field's nodes, and says how.
func (s *source) place(listing *table.Listing, own table.Column, cells []table.Cell) (_ []float64, how string, _ error) {
	axes, err := s.findAxes(listing, listing.Positions(own)[0])
	if err != nil {
		return nil, "", err
	}
	var used []string
	for _, a := range axes {
		if a.cells != nil {
			used = append(used, describe(listing, a.position))
		}
	}
	var numbers []float64
	switch {
	case s.Resample:
		numbers, err = s.resample(axes, cells)
		how = "resampled along " + strings.Join(used, " and ")
	case used != nil:
		numbers, err = s.placeByAxes(axes, cells)
		how = "placed by " + strings.Join(used, " and ")
	default:
		numbers, how = valuesOf(cells), "in their order, as no column is known to hold an axis"
		if s.output.AxisColumns == nil && len(cells) == s.output.Shape.Size() {
			err = s.checkOrder(listing, axes, listing.Positions(own)[0])
		}
	}
	return numbers, how, err
}

// findAxes returns the field's axes, with the columns that are named for them.
func (s *source) findAxes(listing *table.Listing, own int) (axes []axis, _ error) {
	for k, name := range s.output.Axes {
		at := slices.IndexFunc(s.job.Axes, func(a rundir.Axis) bool { return a.Name == name })
		if at < 0 || k >= len(s.output.Shape) || len(s.job.Axes[at].Values) != 8*s.output.Shape[k] {
			return nil, nil // a job of format 1 need not have the values
		}
		a := axis{Axis: s.job.Axes[at], nodes: field.Decode(s.job.Axes[at].Values)}
		column, found := table.Column{Name: name}, false
		switch {
		case len(a.Coordinates) > 0:
			if err := s.findMesh(&a, listing, k); err != nil {
				return nil, err
			}
		case s.output.AxisColumns == nil:
			column, found = s.columnFor(a, listing, own)
		case k < len(s.output.AxisColumns):
			column, found = s.output.AxisColumns[k], true
		}
		if found {
			var err error
			if a.cells, err = listing.Read(column, s.job.Units[name]); err != nil {
				return nil, err
			}
			a.position = listing.Positions(column)[0]
		}
		axes = append(axes, a)
	}
	return axes, nil
}

// otherNames are the headings that solvers have for the commonest axes.
var otherNames = map[string][]string{
	"t": {"time"}, "time": {"t"}, "f": {"frequency", "freq", "freq."}, "freq": {"frequency", "freq."}, "frequency": {"freq", "freq."},
}

// columnFor returns the column that has an axis's name. Resampling cannot do without one,
// so there any time, and the first column of a table without a header, will do.
func (s *source) columnFor(a axis, listing *table.Listing, own int) (table.Column, bool) {
	names := append([]string{a.Name}, otherNames[a.Name]...)
	if s.Resample && a.Time {
		names = append(names, "time", "t")
	}
	for _, name := range names {
		column := table.Column{Name: name}
		positions := slices.DeleteFunc(listing.Positions(column), func(position int) bool {
			// T is a temperature, and t a time.
			heading := listing.Heading(position)
			return position == own || (strings.EqualFold(name, "t") && !strings.HasPrefix(heading, name))
		})
		if len(positions) == 1 && len(listing.Positions(column)) > 1 {
			return table.Column{Position: positions[0]}, true
		} else if len(positions) > 0 {
			return column, true
		}
	}
	first := table.Column{Position: 1}
	if !s.Resample || len(s.output.Axes) > 1 || own == 1 || listing.Heading(1) != "" {
		return first, false
	}
	// A count of steps in the first column would leave the axis to another.
	cells, err := listing.Read(first, "")
	return first, err == nil && (listing.Width() == 2 || !isCount(cells))
}

func isCount(cells []table.Cell) bool {
	for i, cell := range cells {
		if cell.Value != math.Trunc(cell.Value) || cell.Rounding > 0 || (i > 0 && cell.Value <= cells[i-1].Value) {
			return false
		}
	}
	return true
}

// placeByAxes puts each row where its axis columns say. Along axes without a column, the
// rows are taken in their order.
func (s *source) placeByAxes(axes []axis, cells []table.Cell) ([]float64, error) {
	shape := s.output.Shape
	var unnamed field.Shape
	for k, a := range axes {
		if a.cells == nil {
			unnamed = append(unnamed, shape[k])
		}
	}
	numbers := slices.Repeat([]float64{math.NaN()}, shape.Size())
	rowsAt := make([]int, shape.Size()) // by the node at which each axis without a column starts
	for row, cell := range cells {
		index := make([]int, len(axes))
		for k, a := range axes {
			if a.cells == nil {
				continue
			}
			var onAxis bool
			if index[k], onAxis = a.node(a.cells[row]); !onAxis {
				return nil, s.errorOn(cell, "%s = %s is not on the axis %v; mend the axis, or set resample = true in from",
					a.Name, decimal.Format(a.cells[row].Value), a)
			}
		}
		start := shape.Offset(index)
		rest := unnamed.Index(rowsAt[start])
		rowsAt[start]++
		for k, a := range axes {
			if a.cells == nil {
				index[k], rest = rest[0], rest[1:]
			}
		}
		node := shape.Offset(index)
		if earlier := numbers[node]; !math.IsNaN(earlier) && (earlier != cell.Value || unnamed != nil) {
			return nil, s.errorOn(cell, "this is a second row for %s; if the table is printed again, set from.after", where(axes, index))
		}
		numbers[node] = cell.Value
	}
	if gap := field.FirstNotFinite(numbers); gap >= 0 && slices.ContainsFunc(axes, func(a axis) bool { return a.points != nil }) {
		return nil, fmt.Errorf("%s: there is no row for %s; have the solver write every node, or remove it from the points", s.file, where(axes, shape.Index(gap)))
	} else if gap >= 0 {
		return nil, fmt.Errorf("%s: there is no row for %s; mend the axis, or set resample = true in from", s.file, where(axes, shape.Index(gap)))
	}
	return numbers, nil
}

func where(axes []axis, index []int) string {
	parts := make([]string, len(axes))
	for k, a := range axes {
		parts[k] = a.Name + " = " + decimal.Format(a.nodes[index[k]])
		if a.points != nil {
			parts[k] += " (" + a.points.Describe(a.points.At(index[k])) + ")"
		}
	}
	return strings.Join(parts, ", ")
}

func (s *source) errorOn(cell table.Cell, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", s.file, cell.Line, fmt.Sprintf(format, args...))
}

// checkOrder returns an error if one of the first columns spans an axis from end to end,
// though it is not named for it, and no such column agrees with the order of the rows.
func (s *source) checkOrder(listing *table.Listing, axes []axis, own int) error {
	var columns [][]table.Cell
	for position := 1; position <= min(len(axes)+1, listing.Width()); position++ {
		cells, _ := listing.Read(table.Column{Position: position}, "")
		if position == own {
			cells = nil
		}
		columns = append(columns, cells)
	}
	for k, a := range axes {
		var doubt error
		for i, cells := range columns {
			// With several axes of equal values, the columns are taken to be in their order.
			if !a.spannedBy(cells, len(axes) == 1) || (i < len(axes) && i != k && slices.Equal(axes[i].nodes, a.nodes)) {
				continue
			}
			row := s.firstOutOfOrder(a, k, cells)
			if row < 0 {
				doubt = nil
				break
			} else if doubt == nil {
				doubt = s.errorOn(cells[row], "%s spans the axis %v, and has %s where the axis has %s; mend the axis (is its scale \"log\"?), "+
					"or give the axes' columns as axis_columns in from, where [] takes the rows as they come",
					describe(listing, i+1), a, decimal.Format(cells[row].Value), decimal.Format(a.nodes[s.output.Shape.Index(row)[k]]))
			}
		}
		if doubt != nil {
			return doubt
		}
	}
	return nil
}

// spannedBy reports whether a column's least and largest values are the ends of the axis.
// A count of the rows may do so by chance.
func (a axis) spannedBy(cells []table.Cell, alone bool) bool {
	if cells == nil || a.points != nil || (alone && isCount(cells) && cells[len(cells)-1].Value-cells[0].Value == float64(len(cells)-1)) {
		return false
	}
	low, high := extremes(cells)
	first, onFirst := a.node(low)
	last, onLast := a.node(high)
	return onFirst && onLast && max(first, last)-min(first, last) == len(a.nodes)-1
}

func (s *source) firstOutOfOrder(a axis, k int, cells []table.Cell) int {
	for row, cell := range cells {
		if node, onAxis := a.node(cell); !onAxis || node != s.output.Shape.Index(row)[k] {
			return row
		}
	}
	return -1
}

func extremes(cells []table.Cell) (low, high table.Cell) {
	low, high = cells[0], cells[0]
	for _, cell := range cells {
		if cell.Value < low.Value {
			low = cell
		} else if cell.Value > high.Value {
			high = cell
		}
	}
	return low, high
}
