package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/state"
)

// These bound the table of runs.
const (
	reportRows, dashboardRows = 2000, 200
	mostColumns               = 12 // of inputs, and again of outputs
	longestCell               = 120
)

type table struct {
	Note   string
	Header []string
	Rows   []row
}

type row struct {
	Number int
	Status state.Status
	Cells  []string
	Reason string
}

// table lists the latest runs, the newest first.
func (f *Findings) table(most int) (t table) {
	inputs := f.leadingInputs(mostColumns)
	scalars := slices.DeleteFunc(slices.Concat(f.outputs, f.recorded), func(o output) bool { return len(o.Axes) > 0 })
	outputs := head(scalars, mostColumns)
	for _, i := range inputs {
		t.Header = append(t.Header, label(f.inputs[i].Name, f.inputs[i].Unit))
	}
	for _, o := range outputs {
		t.Header = append(t.Header, label(o.Name, o.Unit))
	}
	if fidelity, at := f.campaign.Fidelity(); at >= 0 {
		t.Header = slices.Insert(t.Header, 0, label(fidelity.Name, fidelity.Unit))
	}
	t.Header = append(t.Header, "seconds", "chosen by")
	for _, run := range slices.Backward(f.listed[max(0, len(f.listed)-most):]) {
		t.Rows = append(t.Rows, f.row(run, inputs, outputs))
	}

	var fixed []string
	for _, input := range f.campaign.Inputs {
		if input.Fixed != nil {
			fixed = append(fixed, input.Name+" = "+show(input.Fixed, inputDigits(input), input.Unit))
		}
	}
	t.Note = at(fixed)
	if len(t.Rows) < len(f.listed) {
		t.Note += fmt.Sprintf("These are the latest %d of %d runs. ", len(t.Rows), len(f.listed))
	}
	if len(inputs) < len(f.inputs) {
		t.Note += fmt.Sprintf("There is room for %d of %d inputs. ", len(inputs), len(f.inputs))
	}
	if len(outputs) < len(scalars) {
		t.Note += fmt.Sprintf("There is room for %d of %d outputs. ", len(outputs), len(scalars))
	}
	if len(scalars) < len(f.outputs)+len(f.recorded) {
		t.Note += "Fields are left out. "
	}
	t.Note += "Numbers are rounded; codriver runs --long prints everything in full."
	return t
}

func (f *Findings) row(run state.Run, inputs []int, outputs []output) row {
	reason, _, _ := strings.Cut(cmp.Or(run.Reason, trouble(run)), "\n")
	r := row{Number: run.Number, Status: run.Status, Reason: shorten(reason, longestCell)}
	if fidelity, at := f.campaign.Fidelity(); at >= 0 {
		r.Cells = append(r.Cells, shorten(show(run.Inputs[fidelity.Name], inputDigits(fidelity), ""), longestCell))
	}
	for _, i := range inputs {
		r.Cells = append(r.Cells, shorten(show(run.Inputs[f.inputs[i].Name], inputDigits(f.inputs[i]), ""), longestCell))
	}
	for _, o := range outputs {
		cell, digits := "", 5
		if o.found != nil {
			digits = 1 + digitsFor(max(o.found.Mean, -o.found.Mean), o.found.SD)
		}
		if numbers := run.Outputs[o.Name].Numbers; len(numbers) > 0 {
			cell = show(numbers[0], digits, "")
		}
		r.Cells = append(r.Cells, cell)
	}
	seconds := 0.0
	for _, attempt := range run.Attempts {
		seconds += attempt.Seconds
	}
	if r.Cells = append(r.Cells, "", run.Origin); seconds > 0 {
		r.Cells[len(r.Cells)-2] = fmt.Sprintf("%.3f", seconds)
	}
	return r
}

func shorten(text string, most int) string {
	if letters := []rune(text); len(letters) > most {
		return string(letters[:most-1]) + "…"
	}
	return text
}
