// Package rows reads a user's table as the runs, or the points, of a problem.
package rows

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/state"
)

// The limits on a table. docs/limits.md states them.
const (
	maxRuns         = 1_000_000
	maxTableValues  = 1 << 26 // of outputs, in one import
	maxTableEntries = 1 << 24 // its runs times its inputs and outputs
)

// A Reader reads a user's table in the campaign's terms, matching columns by name.
type Reader struct {
	problem  *problem.Problem
	table    *table.Reader
	closer   io.Closer
	inputs   []int // the column of each input; -1 for an optional one that is left out
	outputs  []int // -1 for one that its formula gives
	axes     []axisColumns
	placing  []int // all their columns
	gathered []Row // what is left of a long table, once it has been read
	runSize  int   // the values of a run's outputs
	statuses []int // the columns that say how a run ended
	// Words adds to the status words that are known, or overrules them.
	Words StatusWords
}

// A Row is one row of a table or, with the outputs of a campaign that has
// fields, all the rows of one run.
type Row struct {
	// Run is done or failed if outputs were asked for, or cancelled if its status says
	// that it has no result. Its outputs are those that a run stores.
	state.Run
	Line int
	// At holds what the row gives for axes.
	At problem.Place
}

// Open opens a table, or standard input for "-", that has the inputs and,
// if asked for, the outputs.
func Open(p *problem.Problem, path string, withOutputs bool) (*Reader, error) {
	name, file := "standard input", os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, &table.Error{File: path, Problem: errors.Unwrap(err).Error()}
		}
		name = path
	}
	rows := &Reader{problem: p, closer: file, runSize: p.Size()}
	if err := rows.readHeader(name, file, withOutputs); err != nil {
		rows.Close()
		return nil, err
	}
	return rows, nil
}

func (r *Reader) readHeader(name string, source io.Reader, withOutputs bool) (err error) {
	var wanted []table.Heading
	for _, in := range r.problem.Inputs {
		wanted = append(wanted, table.Heading{Name: in.Name, Unit: in.Unit, Text: in.IsText()})
	}
	for _, out := range r.problem.Outputs {
		wanted = append(wanted, table.Heading{Name: out.Name, Unit: out.Unit})
	}
	for _, axis := range r.problem.Axes {
		for _, name := range axis.Columns() {
			wanted = append(wanted, table.Heading{Name: name, Unit: axis.Unit})
		}
		if axis.Points != nil {
			wanted = append(wanted, table.Heading{Name: axis.Name})
		}
	}
	if r.table, err = table.NewReader(name, source, wanted); err != nil {
		return err
	}
	for _, in := range r.problem.Inputs {
		column := -1
		if !in.Optional() || r.table.Has(in.Name) {
			if column, err = r.table.Column(in.Name); err != nil {
				return err
			}
		}
		r.inputs = append(r.inputs, column)
	}
	for i := 0; withOutputs && i < len(r.problem.Outputs); i++ {
		column := -1
		if out := r.problem.Outputs[i]; out.Formula == "" {
			if column, err = r.table.Column(out.Name); err != nil {
				return err
			}
		}
		r.outputs = append(r.outputs, column)
	}
	for k, axis := range r.problem.Axes {
		needed := slices.ContainsFunc(r.problem.Outputs, func(out problem.Output) bool { return slices.Contains(out.Axes, k) })
		found, err := r.findAxis(axis, withOutputs && needed)
		if err != nil {
			return err
		}
		r.axes, r.placing = append(r.axes, found), append(r.placing, found.columns...)
	}
	if withOutputs {
		r.findStatusColumns()
	}
	return nil
}

// Close closes the file.
func (r *Reader) Close() { _ = r.closer.Close() }

// Has reports whether the table has a column.
func (r *Reader) Has(name string) bool { return r.table.Has(name) }

// Ignored lists the columns that are neither read nor codriver's own.
func (r *Reader) Ignored() []string {
	var names []string
	if r.table.RowNames() {
		names = []string{"the first, which has no name"}
	}
	for i, name := range r.table.Header() {
		if name != "" && !slices.Contains(slices.Concat(r.inputs, r.outputs, r.placing, r.statuses), i) && !slices.Contains(problem.OwnColumns, name) {
			names = append(names, name)
		}
	}
	return names
}

// Next returns the next row, or io.EOF. Its inputs are a point of the
// campaign, though perhaps outside the bounds.
func (r *Reader) Next() (row Row, err error) {
	if r.outputs != nil && r.problem.HasFields() {
		if r.gathered == nil {
			if r.gathered, err = r.gather(); err != nil {
				return Row{}, err
			}
		}
		if len(r.gathered) == 0 {
			return Row{}, io.EOF
		}
		row, r.gathered = r.gathered[0], r.gathered[1:]
		return row, nil
	}
	row, cells, err := r.nextInputs()
	if err != nil || r.outputs == nil || row.Status == state.Cancelled {
		return row, err
	}
	run := &gathering{Row: row}
	if err := r.place(run, row, cells); err != nil {
		return Row{}, err
	}
	return r.finish(run)
}

// nextInputs reads the next row, as far as its inputs and axes.
func (r *Reader) nextInputs() (row Row, cells []string, err error) {
	if cells, err = r.table.Next(); err != nil {
		return row, nil, err
	}
	switch verdict, word, err := r.status(cells); {
	case err != nil:
		return row, nil, err
	case verdict == skipRow:
		return Row{Run: state.Run{Status: state.Cancelled}}, cells, nil
	case verdict == failedRow:
		row.Reason = "the imported table marks it as " + word
	}
	row.Line, row.Inputs = r.table.Line(), make(map[string]any, len(r.inputs))
	for i, in := range r.problem.Inputs {
		row.Inputs[in.Name] = in.Default()
		if r.inputs[i] >= 0 {
			cell := cells[r.inputs[i]]
			if row.Inputs[in.Name], err = parseInput(in, cell, r.table.Number); err != nil {
				return row, nil, r.table.Errorf("column %q: %.60q %v", in.Name, cell, err)
			}
		}
	}
	if err := r.problem.Derive(row.Inputs, nil); err != nil {
		return row, nil, r.table.Errorf("%v; mend or remove the row", err)
	}
	row.At, err = r.readPlace(cells)
	return row, cells, err
}

// All returns the remaining rows.
func (r *Reader) All() ([]Row, error) {
	var rows []Row
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		rows = append(rows, row)
		if err := r.checkSize(len(rows)); err != nil {
			return nil, err
		}
	}
}

// checkSize refuses to hold so many runs, if they are past a limit.
func (r *Reader) checkSize(runs int) error {
	switch entries := len(r.inputs) + len(r.outputs); {
	case runs > maxRuns:
		return r.table.Errorf("the table has over %d runs, which is the limit; use a part of it", maxRuns)
	case runs*entries > maxTableEntries:
		return r.table.Errorf("the table has over %d runs, which is the limit with %d inputs and outputs; use a part of it", maxTableEntries/entries, entries)
	case r.outputs != nil && runs*r.runSize > maxTableValues:
		return r.table.Errorf("the table's runs have over %d values in all, which is the limit; import it in parts", maxTableValues)
	}
	return nil
}

// parseInput reads an input's value from a cell. Its errors follow the cell's text.
func parseInput(in problem.Input, cell string, readNumber func(string) (float64, error)) (any, error) {
	var value any = cell
	number, err := readNumber(cell)
	if !in.IsText() {
		if errors.Is(err, decimal.ErrMissing) || errors.Is(err, decimal.ErrNotFinite) {
			return nil, fmt.Errorf("%w; every input needs a value, so mend the row or remove it", err)
		} else if err != nil {
			return nil, err
		}
		value = number
	} else if alike := slices.DeleteFunc(slices.Clone(in.Choices), func(choice any) bool {
		return !strings.EqualFold(norm.NFC.String(choice.(string)), norm.NFC.String(cell))
	}); len(alike) == 1 {
		value = alike[0]
	}
	if err := in.Admit(value); err != nil {
		return nil, fmt.Errorf("%w; mend or remove the row, or change the input in the campaign", err)
	}
	return value, nil
}

// Candidates reads a table of the only inputs allowed, and returns those
// within the bounds as points.
func Candidates(p *problem.Problem, path string) ([][]float64, error) {
	rows, err := Open(p, path, false)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var points [][]float64
	for count := 1; ; count++ {
		row, err := rows.Next()
		if err == nil {
			err = rows.checkSize(count)
		}
		switch {
		case errors.Is(err, io.EOF) && points == nil:
			return nil, rows.table.ErrorAt(0, "it has no candidate within the campaign's bounds; add rows, or widen the bounds")
		case errors.Is(err, io.EOF):
			return points, nil
		case err != nil:
			return nil, err
		case p.Within(row.Inputs) && p.OnSteps(row.Inputs):
			point, _ := p.Point(row.Inputs)
			points = append(points, point)
		}
	}
}
