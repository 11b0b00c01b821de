package campaign

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/state"
)

// Rows reads a user's table in the campaign's terms, matching columns by name.
type Rows struct {
	campaign *Campaign
	table    *table.Reader
	closer   io.Closer
	inputs   []int // the column of each input; -1 for a fixed one that is left out
	outputs  []int
	status   int // the column that "codriver runs" writes, or -1
}

// A Row is one row of a table.
type Row struct {
	Inputs map[string]any
	// Outputs is nil if they were not asked for, or if Missing says why not.
	Outputs map[string]float64
	Missing string
	// Unfinished is set for a row of "codriver runs" that has not ended.
	Unfinished bool
}

// OpenRows opens a table, or standard input for "-", that has the inputs and,
// if asked for, the outputs.
func (c *Campaign) OpenRows(path string, withOutputs bool) (*Rows, error) {
	name, file := "standard input", os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, &table.Error{File: path, Problem: errors.Unwrap(err).Error()}
		}
		name = path
	}
	rows := &Rows{campaign: c, closer: file}
	if err := rows.readHeader(name, file, withOutputs); err != nil {
		rows.Close()
		return nil, err
	}
	return rows, nil
}

func (r *Rows) readHeader(name string, source io.Reader, withOutputs bool) (err error) {
	if r.table, err = table.NewReader(name, source); err != nil {
		return err
	}
	for _, in := range r.campaign.Inputs {
		column := -1
		if in.Fixed == nil || r.table.Has(in.Name) {
			if column, err = r.table.Column(in.Name); err != nil {
				return err
			}
		}
		r.inputs = append(r.inputs, column)
	}
	for i := 0; withOutputs && i < len(r.campaign.Outputs); i++ {
		column, err := r.table.Column(r.campaign.Outputs[i].Name)
		if err != nil {
			return err
		}
		r.outputs = append(r.outputs, column)
	}
	r.status = slices.Index(r.table.Header(), "status")
	return nil
}

// Close closes the file.
func (r *Rows) Close() { _ = r.closer.Close() }

// Ignored lists the columns that are neither read nor codriver's own.
func (r *Rows) Ignored() []string {
	var names []string
	for i, name := range r.table.Header() {
		if name != "" && !slices.Contains(r.inputs, i) && !slices.Contains(r.outputs, i) && !slices.Contains(ownColumns, name) {
			names = append(names, name)
		}
	}
	return names
}

// Next returns the next row, or io.EOF. Its inputs are a point of the
// campaign, though perhaps outside the bounds.
func (r *Rows) Next() (Row, error) {
	cells, err := r.table.Next()
	if err != nil {
		return Row{}, err
	}
	if r.outputs != nil && r.status >= 0 && cells[r.outputs[0]] == "" &&
		slices.Contains([]state.Status{state.Queued, state.Running, state.Cancelled}, state.Status(cells[r.status])) {
		return Row{Unfinished: true}, nil
	}
	row := Row{Inputs: make(map[string]any, len(r.inputs))}
	for i, in := range r.campaign.Inputs {
		row.Inputs[in.Name] = in.Fixed
		if r.inputs[i] >= 0 {
			cell := cells[r.inputs[i]]
			if row.Inputs[in.Name], err = in.parse(cell); err != nil {
				return Row{}, r.table.Errorf("column %q: %.60q %v", in.Name, cell, err)
			}
		}
	}
	if r.outputs != nil {
		row.Outputs, row.Missing, err = r.parseOutputs(cells)
	}
	return row, err
}

func (r *Rows) parseOutputs(cells []string) (outputs map[string]float64, missing string, err error) {
	outputs = make(map[string]float64, len(r.outputs))
	for i, out := range r.campaign.Outputs {
		cell := cells[r.outputs[i]]
		switch outputs[out.Name], err = table.ParseNumber(cell); {
		case errors.Is(err, table.ErrNotNumber):
			return nil, "", r.table.Errorf("column %q: %.60q %v; mend it, or empty the cell to mark a failed run", out.Name, cell, err)
		case err != nil && missing == "":
			missing = fmt.Sprintf("%s %v in the imported table", out.Name, err)
		}
	}
	if missing != "" {
		return nil, missing, nil
	}
	if err := r.campaign.Accept(outputs); err != nil {
		return nil, "", r.table.Errorf("%v; remove the row, or the transform", err)
	}
	return outputs, "", nil
}

// All returns the remaining rows.
func (r *Rows) All() ([]Row, error) {
	var rows []Row
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
}

// parse reads the input's value from a cell. Its errors follow the cell's text.
func (in Input) parse(cell string) (any, error) {
	var value any = cell
	number, err := table.ParseNumber(cell)
	if !in.text() {
		if err != nil {
			return nil, fmt.Errorf("%w; every input needs a value", err)
		}
		value = number
	}
	switch {
	case in.Fixed != nil && value != in.Fixed:
		return nil, fmt.Errorf("differs from %s, at which the campaign holds this input; remove the row, or let the input vary", show(in.Fixed))
	case in.Choices != nil && !slices.Contains(in.Choices, value):
		return nil, fmt.Errorf("is not one of the choices %s; mend it, or add it to the campaign", show(in.Choices))
	case in.Integer && number != math.Trunc(number):
		return nil, errors.New(`is not a whole number, and the input has type = "integer"`)
	case in.Log && number <= 0:
		return nil, errors.New(`is not above 0, and the input has scale = "log"`)
	}
	return value, nil
}

// ReadCandidates reads a table of the only inputs allowed, and returns those
// within the bounds as points.
func (c *Campaign) ReadCandidates(path string) ([][]float64, error) {
	rows, err := c.OpenRows(path, false)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	all, err := rows.All()
	var points [][]float64
	for _, row := range all {
		if point, ok := c.Point(row.Inputs); ok && c.Within(row.Inputs) {
			points = append(points, point)
		}
	}
	if err == nil && len(points) == 0 {
		err = &table.Error{File: path, Problem: "it has no candidate within the campaign's bounds; add rows, or widen the bounds"}
	}
	return points, err
}
