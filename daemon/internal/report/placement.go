package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/report/chart"
	"github.com/codriver-sim/codriver/state"
)

// radius returns that of each of so many marks.
func radius(marks int) float64 { return min(4, max(1.5, 28/math.Sqrt(float64(marks)))) }

// tip returns the tooltip of one of so many marks.
func tip(run, marks int) string {
	if marks > mostTips {
		return ""
	}
	return fmt.Sprint("run ", run)
}

// A coordinate places runs along one side of a plot.
type coordinate struct {
	name string
	axis chart.Axis
	of   func(placedRun) float64
}

// inputCoordinate spreads runs that share a discrete value, so that they do not
// hide each other. Its axis also holds runs from beyond the bounds.
func (f *Findings) inputCoordinate(i int) coordinate {
	input, axis := f.inputs[i], inputAxis(f.inputs[i])
	for _, run := range f.runs {
		axis = axis.Including(run.point[i : i+1])
	}
	return coordinate{input.Name, axis, func(run placedRun) float64 {
		if input.Choices == nil && (!input.Integer || input.Log) {
			return run.point[i]
		}
		_, offset := math.Modf(float64(run.Number) * math.Sqrt(float64(4*i+2)))
		return run.point[i] + 0.4*(offset-0.5)
	}}
}

// trouble returns why a run has failed. A halt queues its runs again, so a queued
// one counts if its last attempt failed.
func trouble(run state.Run) string {
	switch last := len(run.Attempts) - 1; {
	case run.Status == state.Failed:
		return cmp.Or(run.Reason, string(state.Failed))
	case run.Status == state.Queued && last >= 0 && run.Attempts[last].Outcome == state.Failure:
		return cmp.Or(run.Attempts[last].Reason, string(state.Failed))
	}
	return ""
}

// markRuns draws failed runs as crosses, on top of the others, and unfinished ones
// as rings.
func (f *Findings) markRuns(plot *chart.Plot, x, y coordinate, size float64, colour func(placedRun) chart.Colour) {
	runs := thin(f.runs, mostMarks)
	size *= radius(len(runs))
	for _, run := range runs {
		switch {
		case run.Status == state.Done && run.cheap:
			plot.Dot(x.of(run), y.of(run), size/2, colour(run), tip(run.Number, len(runs)))
		case run.Status == state.Done:
			plot.Dot(x.of(run), y.of(run), size, colour(run), tip(run.Number, len(runs)))
		case trouble(*run.Run) == "":
			plot.Dot(x.of(run), y.of(run), size, chart.White, fmt.Sprintf("run %d, %s", run.Number, run.Status))
		}
	}
	for _, run := range runs {
		if trouble(*run.Run) != "" {
			plot.Cross(x.of(run), y.of(run), size, tip(run.Number, len(runs)))
		}
	}
}

// placement plots each pair of the three leading inputs, and fills the row with
// inputs in the order of the runs.
func (f *Findings) placement() (figures []figure) {
	if len(f.runs) == 0 {
		return nil
	}
	order := coordinate{"run", chart.Axis{Label: "run", Min: 1, Max: float64(f.runs[len(f.runs)-1].Number), Integer: true}, func(run placedRun) float64 { return float64(run.Number) }}
	draw := func(title string, x, y coordinate) {
		plot := chart.New(chart.Frame{X: x.axis, Y: y.axis, Ramp: chart.Order, Z: order.axis})
		f.markRuns(plot, x, y, 1, func(run placedRun) chart.Colour { return plot.ColourOf(order.of(run)) })
		figures = append(figures, figure{Title: title, SVG: plot.SVG()})
	}
	var inputs []coordinate
	for _, i := range f.leadingInputs(3) {
		inputs = append(inputs, f.inputCoordinate(i))
	}
	for i, x := range inputs {
		for _, y := range inputs[i+1:] {
			draw(x.name+" and "+y.name, x, y)
		}
	}
	for _, y := range head(inputs, 3-len(figures)) {
		draw(y.name+", run by run", order, y)
	}
	return figures
}

func (f *Findings) placementNote() string {
	note := "Later runs are darker. A cross is a run that failed, and a ring one that is under way."
	if slices.ContainsFunc(f.runs, func(run placedRun) bool { return run.cheap }) {
		note += " Small dots are runs at a cheaper level."
	}
	inputs := f.leadingInputs(3)
	if slices.ContainsFunc(inputs, func(i int) bool { return f.inputs[i].Choices != nil || f.inputs[i].Integer }) {
		note += " Runs that share a choice or a whole number are spread a little."
	}
	switch {
	case len(f.inputs) > len(inputs) && f.surrogate != nil:
		note += fmt.Sprintf(" These are the %d most influential of %d inputs.", len(inputs), len(f.inputs))
	case len(f.inputs) > len(inputs):
		note += fmt.Sprintf(" These are the first %d of %d inputs.", len(inputs), len(f.inputs))
	}
	if len(f.runs) > mostMarks {
		note += fmt.Sprintf(" %d evenly spread runs stand for all %d.", mostMarks, len(f.runs))
	}
	return note
}
