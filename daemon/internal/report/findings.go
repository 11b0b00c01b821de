// Package report shows a campaign as HTML: as one file that needs no network, and
// as the sections of the dashboard.
//
// Every plot is drawn here, so a report needs no script. Whatever a user or a
// simulator has written reaches a page only through html/template or package chart,
// which escape it.
package report

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/analysis"
	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/state"
)

// These limits bound a page, whatever the campaign's size. docs/dashboard.md states them.
const (
	mostOutputs  = 6    // that get plots
	mostInputs   = 4    // along which an output is plotted
	mostBars     = 10   // in a plot of sensitivities
	mostMarks    = 2000 // runs in one plot
	mostTips     = 400  // runs in a plot that has tooltips
	mostWhiskers = 150  // runs in a plot that shows their intervals
)

// Findings are a campaign's runs, and what its surrogate makes of them. They are
// immutable and safe for concurrent use.
type Findings struct {
	problem  *problem.Problem // with only the outputs that are modelled
	campaign *campaign.Campaign
	inputs   []problem.Input // that vary
	runs     []placedRun     // that have a place among the inputs
	listed   []state.Run
	outputs  []output
	recorded []output // that are not modelled

	// Without a surrogate these are nil, and absence says why.
	surrogate *emulator.Emulator
	result    *analysis.Result
	absence   string
	answer    *goal.Answer // nil without a goal too
}

// A placedRun has a value for each input that varies, with a choice as its index.
type placedRun struct {
	*state.Run
	point []float64
	cheap bool // below the last level
}

// An output is one of the campaign's, with its analysis if there is one.
type output struct {
	problem.Output
	position int
	found    *analysis.Output
	ranked   []int // the inputs that vary, the most influential first
	focus    int   // the node that varies most with the inputs; 0 for a scalar
}

// Study analyses the surrogate that fit returns. If there is none, the findings say
// why and still show the runs, so the only error is the context's.
func Study(ctx context.Context, c *campaign.Campaign, runs []state.Run, fit func(context.Context) (*emulator.Emulator, error)) (*Findings, error) {
	runs = slices.Clone(runs)
	f := &Findings{problem: c.Modelled().AtLastLevel(), campaign: c, listed: runs}
	f.inputs = f.problem.Varying()
	fidelity, level := c.Fidelity()
	for _, described := range c.Outputs {
		if described.Unmodelled {
			f.recorded = append(f.recorded, output{Output: described})
		}
	}
	for i := range runs {
		runs[i] = c.WithFormulas(runs[i])
		if point, ok := c.Point(runs[i].Inputs); ok && runs[i].Status != state.Cancelled {
			run := placedRun{Run: &runs[i], point: point}
			if level >= 0 {
				run.point, run.cheap = slices.Delete(point, level, level+1), run.Inputs[fidelity.Name] != fidelity.LastLevel()
			}
			f.runs = append(f.runs, run)
		}
	}
	surrogate, err := fit(ctx)
	if err == nil {
		surrogate, err = surrogate.AtLastLevel()
	}
	if err == nil {
		f.answer, err = goal.Of(c).Answer(ctx, surrogate)
	}
	if err == nil {
		f.result, err = analysis.Analyze(ctx, surrogate)
	}
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, emulator.ErrTooFewRuns):
		f.absence = "There is no surrogate yet, since it needs at least 2 done runs."
	case err != nil:
		f.absence = "There is no surrogate to show: " + err.Error()
	default:
		f.surrogate = surrogate
	}
	for j, described := range f.problem.Outputs {
		f.outputs = append(f.outputs, f.newOutput(output{Output: described, position: j}))
	}
	return f, nil
}

func (f *Findings) newOutput(o output) output {
	if f.surrogate == nil {
		return o
	}
	o.found = f.result.Outputs[o.Name]
	for _, name := range f.result.Ranked(o.found) {
		o.ranked = append(o.ranked, slices.Index(f.result.Inputs, name))
	}
	if nodes := o.found.Nodes; nodes != nil {
		o.focus = slices.Index(nodes.SD, slices.Max(nodes.SD))
	}
	return o
}

// plotted returns the outputs that get plots: of those that vary, the least
// accurate, in the campaign's order.
func (f *Findings) plotted() []output {
	outputs := slices.DeleteFunc(slices.Clone(f.outputs), func(o output) bool { return o.found == nil || o.found.Constant })
	slices.SortStableFunc(outputs, func(a, b output) int { return cmp.Compare(b.found.Error, a.found.Error) })
	return slices.SortedFunc(slices.Values(head(outputs, mostOutputs)), func(a, b output) int { return a.position - b.position })
}

// leadingInputs returns the inputs that matter most to all outputs together, or
// without a surrogate the first, in the campaign's order.
func (f *Findings) leadingInputs(most int) []int {
	inputs, influence := make([]int, len(f.inputs)), make([]float64, len(f.inputs))
	for i, input := range f.inputs {
		inputs[i] = i
		for _, o := range f.outputs {
			if o.found != nil {
				influence[i] += o.found.Influence(input.Name).Total
			}
		}
	}
	slices.SortStableFunc(inputs, func(a, b int) int { return cmp.Compare(influence[b], influence[a]) })
	return slices.Sorted(slices.Values(head(inputs, most)))
}

func head[T any](items []T, most int) []T { return items[:min(most, len(items))] }

// thin returns at most so many items, evenly spread, with the first and the last.
func thin[T any](items []T, most int) []T {
	if len(items) <= most {
		return items
	}
	kept := make([]T, most)
	for i := range kept {
		kept[i] = items[i*(len(items)-1)/(most-1)]
	}
	return kept
}
