package extract

import (
	"fmt"

	"github.com/codriver-sim/codriver/internal/table"
)

// readColumn returns a field in the order of its nodes, or what a column reduces to.
func (s *source) readColumn(reading *Reading) (numbers []float64, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%q: %s", s.output.Name, err.Error()) // which is no fault in a user's table
		}
	}()
	query := table.Query{File: s.file, Column: table.Column{Name: s.Column, Position: s.Position}, Extent: s.extent(), Skipped: s.skipped}
	text := s.text
	if s.After != "" {
		text, query.Marked, query.Skipped = s.marker+"\n"+text, true, max(0, s.skipped-1)
	}
	listing, err := table.FindListing(text, query)
	if err != nil {
		return nil, err
	}
	cells, err := listing.Read(query.Column, s.job.Units[s.output.Name])
	if err != nil {
		return nil, err
	}
	position, account := len(cells)-1, s.account(len(cells), "row", "rows")
	if s.isField() {
		var how string
		numbers, how, err = s.place(listing, query.Column, cells)
		account += ", " + how
	} else {
		numbers, position, err = s.reduce(valuesOf(cells))
	}
	if err != nil {
		return nil, err
	}
	if listing.Count > 1 && (query.Extent == table.LastRow || query.Extent == table.FirstRow) {
		account += fmt.Sprintf(" in the %s of %d tables", s.Reduce, listing.Count)
	}
	reading.Line, reading.Text = cells[position].Line, listing.Line(cells[position])
	reading.Account = describe(listing, listing.Positions(query.Column)[0]) + ", " + account
	return numbers, nil
}

func (s *source) extent() table.Extent {
	switch {
	case s.isField():
		return table.AllTables
	case s.Reduce == "last":
		return table.LastRow
	case s.Reduce == "first":
		return table.FirstRow
	}
	return table.OneTable
}

func describe(listing *table.Listing, position int) string {
	if heading := listing.Heading(position); heading != "" {
		return fmt.Sprintf("column %d %q", position, heading)
	}
	return fmt.Sprint("column ", position)
}

func valuesOf(cells []table.Cell) []float64 {
	values := make([]float64, len(cells))
	for i, cell := range cells {
		values[i] = cell.Value
	}
	return values
}
