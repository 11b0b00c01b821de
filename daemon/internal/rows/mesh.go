package rows

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
)

// numberHeadings are those of a column that numbers the nodes, beside the axis's own name.
var numberHeadings = []string{"node", "id", "nodeid", "nodenumber", "nid", "number", "label", "nodelabel", "index", "pointid", ""}

// ReadPoints gives an axis the scattered nodes in a table. A column that numbers them becomes its values.
func ReadPoints(axis *problem.Axis, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return &table.Error{File: path, Problem: errors.Unwrap(err).Error()}
	}
	defer file.Close()
	names := axis.Points.Names
	var wanted []table.Heading
	for _, name := range names {
		wanted = append(wanted, table.Heading{Name: name, Unit: axis.Unit})
	}
	reader, err := table.NewReader(path, file, wanted)
	if err != nil {
		return err
	}
	names, columns, err := pointColumns(reader, axis.Name, names)
	if err != nil {
		return err
	}
	var coordinates, numbers []float64
	var lines []int
	for len(lines) <= problem.MaxPoints {
		cells, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		for k, column := range columns {
			value, err := reader.Number(cells[column])
			if err != nil {
				return reader.Errorf("column %q: %.60q %v; every node needs all its coordinates, so mend the row", reader.Header()[column], cells[column], err)
			}
			if k < len(names) {
				coordinates = append(coordinates, value)
			} else {
				numbers = append(numbers, value)
			}
		}
		lines = append(lines, reader.Line())
	}
	if err := axis.Scatter(names, coordinates, func(node int) string { return fmt.Sprint("line ", lines[node]) }); err != nil {
		return reader.ErrorAt(0, "%v", err)
	}
	if numbers == nil {
		return nil
	}
	if distinct, first, second := field.NewPoints([]string{axis.Name}, numbers); distinct == nil {
		return reader.ErrorAt(lines[second], "this node has the same number as that on line %d; give each its own", lines[first])
	}
	axis.Values = numbers
	return nil
}

// pointColumns returns the coordinates' names, and their columns and then any that numbers the nodes.
func pointColumns(reader *table.Reader, axis string, given []string) (names []string, columns []int, _ error) {
	number := -1
	for column, heading := range reader.Header() {
		isNumber := strings.EqualFold(heading, axis) || slices.Contains(numberHeadings, foldStatus(heading))
		if isNumber && heading != "" && !slices.Contains(given, heading) && number < 0 {
			number = column
		} else if given == nil && !isNumber {
			names, columns = append(names, heading), append(columns, column)
		}
	}
	for _, name := range given {
		column, err := reader.Column(name)
		if err != nil {
			return nil, nil, err
		}
		names, columns = append(names, name), append(columns, column)
	}
	if len(names) == 0 || len(names) > field.MostDimensions {
		return nil, nil, reader.ErrorAt(0, `it has the columns %.200q, and a node has 1 to %d coordinates; name them in [[axis]], as in coordinates = ["x", "y"]`,
			reader.Header(), field.MostDimensions)
	}
	if number >= 0 && !slices.Contains(columns, number) {
		columns = append(columns, number)
	}
	return names, columns, nil
}
