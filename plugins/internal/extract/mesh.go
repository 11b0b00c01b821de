package extract

import (
	"fmt"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
)

// findMesh gives an axis of scattered nodes the node of each row. It goes by a column of the nodes'
// numbers if from gives one, and else by the coordinates, or by a column that is named as the axis.
func (s *source) findMesh(a *axis, listing *table.Listing, k int) error {
	a.points, _, _ = field.NewPoints(a.Coordinates, field.Decode(a.Points))
	numbers, _, _ := field.NewPoints([]string{a.Name}, a.nodes)
	if a.points == nil || numbers == nil {
		return fmt.Errorf("the nodes of the axis %q are damaged", a.Name)
	}
	by, unit := numbers, ""
	has := func(name string) bool { return len(listing.Positions(table.Column{Name: name})) > 0 }
	var columns []table.Column
	switch {
	case k < len(s.output.AxisColumns):
		columns = s.output.AxisColumns[k : k+1]
	case s.output.AxisColumns != nil:
		return nil
	case slices.ContainsFunc(a.Coordinates, has):
		by, unit = a.points, s.job.Units[a.Name]
		for _, name := range a.Coordinates {
			columns = append(columns, table.Column{Name: name})
		}
	case has(a.Name):
		columns = []table.Column{{Name: a.Name}}
	default:
		return s.checkNumbering(listing, numbers)
	}
	read := make([][]table.Cell, len(columns))
	for i, column := range columns {
		var err error
		if read[i], err = listing.Read(column, unit); err != nil {
			return err
		}
	}
	a.position = listing.Positions(columns[0])[0]
	for row, cell := range read[0] {
		point, rounding := make([]float64, len(read)), 0.0
		for i := range read {
			point[i], rounding = read[i][row].Value, math.Hypot(rounding, read[i][row].Rounding)
		}
		node, isNode := by.Node(point, rounding)
		if !isNode {
			return s.errorOn(cell, "%s is no node of the axis %s; every run needs the mesh of its points. "+
				"If the nodes move with the inputs, give the column of their numbers as axis_columns in from", by.Describe(point), a.Name)
		}
		cell.Value = float64(node)
		a.cells = append(a.cells, cell)
	}
	return nil
}

// checkNumbering refuses to take rows in their order if the first column has the nodes' numbers in another.
func (s *source) checkNumbering(listing *table.Listing, numbers *field.Points) error {
	cells, _ := listing.Read(table.Column{Position: 1}, "")
	if listing.Width() < 2 || len(cells) != numbers.Count() ||
		!slices.Equal(slices.Sorted(slices.Values(valuesOf(cells))), slices.Sorted(slices.Values(numbers.Coordinates))) {
		return nil
	}
	for row, cell := range cells {
		if cell.Value != numbers.Coordinates[row] {
			return s.errorOn(cell, "column 1 has the nodes' numbers, with %s where the axis has %s; "+
				"set axis_columns = [1] in from to go by them, or [] to take the rows as they come",
				decimal.Format(cell.Value), decimal.Format(numbers.Coordinates[row]))
		}
	}
	return nil
}
