package rows

import (
	"errors"
	"io"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
)

// maxMeasurements is stated in docs/limits.md.
const maxMeasurements = 10_000

// A Measurement is of one output at one node, with the standard deviation of its error.
type Measurement struct {
	Output, Node int
	Value, SD    float64
}

// Measurements reads a table with the columns NAME and NAME_sd for some outputs. An empty cell was not
// measured. Each row is another measurement, but beside a field a scalar may repeat on every row.
func Measurements(p *problem.Problem, path string) (all []Measurement, _ error) {
	// The reader is to know the headings of the deviations and the inputs, and to insist on none.
	described := *p
	described.Inputs = nil
	for _, out := range p.Outputs {
		described.Inputs = append(described.Inputs, problem.Input{Name: out.Name + problem.DeviationSuffix, Unit: out.Unit, Fixed: 0.0})
	}
	for _, in := range p.Varying() {
		described.Inputs = append(described.Inputs, problem.Input{Name: in.Name, Fixed: in.Value(0)})
	}
	r, err := Open(&described, path, false)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	if err := r.findMeasured(p); err != nil {
		return nil, err
	}
	seen := map[Measurement]bool{}
	for {
		cells, err := r.table.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		for j, column := range r.outputs {
			if column < 0 || cells[column] == "" {
				continue
			}
			m, err := r.measurement(j, cells)
			if err != nil {
				return nil, err
			} else if !seen[m] || len(r.placing) == 0 {
				all, seen[m] = append(all, m), true
			}
		}
		if len(all) > maxMeasurements {
			return nil, r.table.Errorf("the table has over %d measurements, which is the limit; average them, or use a part", maxMeasurements)
		}
	}
	if all == nil {
		return nil, r.table.ErrorAt(0, "it has no measurement; give it the columns NAME and NAME_sd for one of %s, and a row", strings.Join(p.OutputNames(), ", "))
	}
	return all, nil
}

func (r *Reader) findMeasured(p *problem.Problem) (err error) {
	for _, in := range p.Varying() {
		if r.table.Has(in.Name) {
			return r.table.ErrorAt(0, "it has a column for the input %q, and all measurements must be of one set of inputs; remove it, or fix that input with value = …", in.Name)
		}
	}
	for j, out := range p.Outputs {
		column := -1
		if r.table.Has(out.Name) || r.inputs[j] >= 0 {
			if column, err = r.table.Column(out.Name); err != nil {
				return err
			} else if r.inputs[j] < 0 {
				return r.table.ErrorAt(0, "it has no column %q; add it, with the standard deviation of each measurement's error", out.Name+problem.DeviationSuffix)
			}
			for _, k := range out.Axes {
				if _, err := r.findAxis(p.Axes[k], true); err != nil {
					return err
				}
			}
		}
		r.outputs = append(r.outputs, column)
	}
	return nil
}

func (r *Reader) measurement(output int, cells []string) (m Measurement, _ error) {
	out, value, sd := r.problem.Outputs[output], cells[r.outputs[output]], cells[r.inputs[output]]
	at, err := r.readPlace(cells)
	if err != nil {
		return m, err
	} else if m.Value, err = r.table.Number(value); err != nil {
		return m, r.table.Errorf("column %q: %.60q %v; mend it, or leave it empty", out.Name, value, err)
	} else if m.SD, err = r.table.Number(sd); err != nil || m.SD <= 0 {
		return m, r.table.Errorf("column %q: %.60q should be a number above 0", out.Name+problem.DeviationSuffix, sd)
	}
	m.Output = output
	m.Node, err = r.node(out, at)
	return m, err
}
