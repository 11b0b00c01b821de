package rows

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/state"
)

// A table of fields is in long form: a row for each run and grid node, with a
// column for each axis. Scalars repeat on every row. Fields on other axes have
// rows of their own, in which the cells that do not apply are empty.

// A gathering is a run whose rows are being collected.
type gathering struct {
	Row
	numbers [][]float64 // by output; NaN until a row gives the value
}

// gather reads the whole table, and joins the rows of each run: those with the
// same inputs, and the same number if there is a column "run".
func (r *Reader) gather() ([]Row, error) {
	var runs []*gathering
	var last map[string]any
	var inputsKey string
	byKey, number := map[string]*gathering{}, slices.Index(r.table.Header(), "run")
	for {
		row, cells, err := r.nextInputs()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if row.Inputs == nil || !maps.Equal(row.Inputs, last) {
			last, inputsKey = row.Inputs, fmt.Sprintf("%#v", row.Inputs)
		}
		key := inputsKey
		if number >= 0 {
			key += cells[number]
		}
		if byKey[key] == nil {
			byKey[key] = &gathering{Row: Row{Run: row.Run, Line: row.Line}}
			runs = append(runs, byKey[key])
			if err := r.checkSize(len(runs)); err != nil {
				return nil, err
			}
		}
		if row.Status != state.Cancelled {
			if err := r.place(byKey[key], row, cells); err != nil {
				return nil, err
			}
		}
	}
	rows := make([]Row, len(runs))
	for i, run := range runs {
		var err error
		if rows[i], err = r.finish(run); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

// place takes the outputs of one row.
func (r *Reader) place(run *gathering, row Row, cells []string) error {
	if run.numbers == nil {
		run.numbers = make([][]float64, len(r.outputs))
	}
	// Whatever a failed run has left in its cells is not data.
	if row.Reason != "" {
		run.Reason = row.Reason
		return nil
	}
	for j, out := range r.problem.Outputs {
		if r.outputs[j] < 0 {
			continue
		}
		cell := cells[r.outputs[j]]
		value, err := r.table.Number(cell)
		switch {
		case errors.Is(err, decimal.ErrNotNumber) && strings.HasPrefix(cell, "="):
			return r.table.Errorf("column %q: %.60q %v", out.Name, cell, err)
		case errors.Is(err, decimal.ErrNotNumber):
			return r.table.Errorf("column %q: %.60q %v. An empty cell marks a failed run", out.Name, cell, err)
		case errors.Is(err, decimal.ErrNotFinite) && run.Reason == "":
			run.Reason = fmt.Sprintf("%s %v in the imported table", out.Name, err)
		}
		if err != nil {
			continue
		}
		node, err := r.node(out, row.At)
		if err != nil {
			return err
		}
		if run.numbers[j] == nil {
			run.numbers[j] = slices.Repeat([]float64{math.NaN()}, out.Shape.Size())
		}
		if earlier := run.numbers[j][node]; earlier != value && !math.IsNaN(earlier) {
			return r.table.Errorf(`column %q: the run that starts on line %d already has %s here; `+
				`if these are different runs, number them in a column "run"`, out.Name, run.Line, settings.Show(earlier))
		}
		run.numbers[j][node] = value
	}
	return nil
}

// finish returns a run as done, or as failed if an output has no value at all.
// A field with gaps is more likely a cut table, and is an error.
func (r *Reader) finish(run *gathering) (Row, error) {
	run.Status = cmp.Or(run.Status, state.Failed)
	if run.Status == state.Cancelled || run.Reason != "" {
		return run.Row, nil
	}
	outputs := make(map[string]field.Value, len(run.numbers))
	for j, out := range r.problem.Outputs {
		if r.outputs[j] < 0 {
			continue
		} else if run.numbers[j] == nil {
			run.Reason = out.Name + " is empty in the imported table"
			return run.Row, nil
		}
		if gap := field.FirstNotFinite(run.numbers[j]); gap >= 0 {
			where := ""
			for k, position := range out.Shape.Index(gap) {
				axis := r.problem.Axes[out.Axes[k]]
				where += ", " + axis.Describe(axis.At(position))
			}
			return Row{}, r.table.ErrorAt(run.Line, "the run that starts here has no %q at%s; add that row, or write NaN to mark a failed run", out.Name, where[1:])
		}
		outputs[out.Name] = field.Value{Grid: out.Grid, Numbers: run.numbers[j]}
	}
	if err := r.problem.Accept(run.Inputs, outputs); err != nil {
		return Row{}, r.table.ErrorAt(run.Line, "%v; remove the run, or change that output", err)
	}
	run.Status, run.Outputs = state.Done, outputs
	return run.Row, nil
}
