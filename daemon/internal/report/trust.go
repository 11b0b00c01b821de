package report

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/analysis"
	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/daemon/internal/report/chart"
)

// A verdict is the few words on an output that a page opens with.
type verdict struct{ Name, Text, Detail, Warning string }

// leastCoverage is the share of runs within their 95% intervals below which the
// reader is warned.
const leastCoverage = 0.8

func (f *Findings) verdicts() (verdicts []verdict) {
	for _, o := range f.outputs {
		if o.found == nil {
			continue
		}
		v, quantiles := verdict{Name: o.Name, Text: o.found.Verdict}, o.found.Quantiles
		digits := digitsFor(math.Abs(quantiles.P50), quantiles.P95-quantiles.P05) - 1
		if !o.found.Constant {
			v.Detail = fmt.Sprintf("90%% of its values lie between %s and %s.", show(quantiles.P05, digits, ""), show(quantiles.P95, digits, o.Unit))
		} else if o.found.Nodes == nil {
			v.Detail = "It is " + show(o.found.Mean, 12, o.Unit) + "."
		}
		if check := o.found.Validation; check != nil && !o.found.Constant {
			v.Detail += " Runs that are left out are missed by about " + show(check.RMSE, 2, o.Unit) + "."
			if check.Coverage < leastCoverage {
				v.Warning = fmt.Sprintf("Its error bars are too narrow: only %s of the runs lie within their 95%% intervals.", analysis.Percent(check.Coverage))
			}
		}
		verdicts = append(verdicts, v)
	}
	return verdicts
}

// notes are what the reader must know beside the verdicts.
func (f *Findings) notes() (notes []string) {
	if f.surrogate == nil {
		return []string{f.absence, f.purpose()}
	}
	if f.result.Runs < goal.FewestForEstimate(f.problem) {
		notes = append(notes, "So few runs may all have missed what matters: do not rely on these errors yet.")
	}
	if f.result.Covered < 0.995 {
		notes = append(notes, fmt.Sprintf("The simulator is likely to fail on %s of the input ranges. Sensitivities extrapolate into that part.", analysis.Percent(1-f.result.Covered)))
	}
	if shown := len(f.plotted()); shown == mostOutputs && len(f.outputs) > shown {
		notes = append(notes, fmt.Sprintf("Plots are of the %d outputs with the largest errors, out of %d.", shown, len(f.outputs)))
	}
	return notes
}

// purpose says what a campaign is to learn, while there is nothing else to say.
func (f *Findings) purpose() string {
	var inputs, outputs []string
	for _, input := range f.inputs {
		inputs = append(inputs, label(input.Name, input.Unit))
	}
	for _, o := range f.outputs {
		outputs = append(outputs, label(o.Name, o.Unit))
	}
	return fmt.Sprintf("It will predict %s from %s.", phrase.Abridge(outputs, phrase.MostListed), phrase.Abridge(inputs, phrase.MostListed))
}

func (f *Findings) trust() (figures []figure) {
	outputs := f.plotted()
	if len(outputs) > 0 {
		figures = append(figures, f.learningCurve(outputs))
	}
	for _, o := range outputs {
		if o.found.Validation != nil {
			figures = append(figures, predictedAgainstActual(o))
		}
	}
	return figures
}

// estimates returns an output's estimated errors so far, by the runs fitted.
func (f *Findings) estimates(o output) (runs, errors []float64) {
	byRuns := map[int]float64{}
	for _, run := range f.listed {
		if run.Estimate != nil && run.Estimate.Errors[o.Name] > 0 {
			byRuns[run.Estimate.Runs] = run.Estimate.Errors[o.Name]
		}
	}
	byRuns[f.result.Runs] = o.found.Error
	for _, count := range thin(slices.Sorted(maps.Keys(byRuns)), mostMarks) {
		runs, errors = append(runs, float64(count)), append(errors, byRuns[count])
	}
	return runs, errors
}

func (f *Findings) learningCurve(outputs []output) figure {
	target := f.campaign.Stop.Error
	frame := chart.Frame{
		X: chart.Axis{Label: "runs fitted", Max: 1.04 * float64(f.result.Runs)},
		Y: chart.Axis{Label: "estimated error", Log: true, Percent: true, Min: 0.1, Max: 1}.Including([]float64{0.8 * target}),
	}
	runs, errors := make([][]float64, len(outputs)), make([][]float64, len(outputs))
	for j, o := range outputs {
		runs[j], errors[j] = f.estimates(o)
		frame.Y = frame.Y.Including(errors[j], []float64{0.7 * slices.Min(errors[j])})
		frame.Keys = append(frame.Keys, chart.Key{Label: o.Name, Colour: chart.Series(j)})
	}
	frame.X.Integer = frame.X.Max < 5
	plot, caption := chart.New(frame), "The estimated error after each fit. While it falls, more runs pay."
	if len(runs[0]) == 1 {
		caption = "The estimated error now. There is no curve, since no earlier fit has chosen a run."
	}
	if target > 0 {
		plot.Guide(0, target, frame.X.Max, target)
		caption += " The dashed line is stop.error."
	}
	for j, o := range outputs {
		plot.Line(runs[j], errors[j], chart.Series(j))
		plot.Dot(float64(f.result.Runs), o.found.Error, 3.5, chart.Series(j), o.Name+": "+o.found.Verdict)
	}
	return figure{"Learning curve", caption, plot.SVG()}
}

func predictedAgainstActual(o output) figure {
	check := o.found.Validation
	points := thin(check.Predictions, mostMarks)
	var actual, predicted, deviations []float64
	for _, point := range points {
		// A field's own pattern would pass for skill.
		centre := 0.0
		if o.found.Nodes != nil {
			centre, o.Log = o.found.Nodes.Mean[point.Node], false
		}
		actual, predicted, deviations = append(actual, point.Actual-centre), append(predicted, point.Predicted-centre), append(deviations, point.SD)
	}
	x := o.axis().Spanning(actual, predicted)
	if o.found.Nodes != nil {
		x.Label = label(o.Name+" − mean", o.Unit)
	}
	y := x
	x.Label, y.Label = "actual "+x.Label, "predicted "+y.Label
	plot := chart.New(chart.Frame{X: x, Y: y})
	plot.Guide(x.Min, x.Min, x.Max, x.Max)
	lows, highs := o.band(predicted, deviations)
	for i := range points {
		if len(points) <= mostWhiskers {
			plot.Whisker(actual[i], lows[i], highs[i], chart.Sky)
		}
	}
	for i, point := range points {
		plot.Dot(actual[i], predicted[i], radius(len(points)), chart.Blue, tip(point.Run, len(points)))
	}
	caption := fmt.Sprintf("Each run, predicted from the others. The error is %s, and %s lie within their 95%% intervals.",
		analysis.Percent(check.Error), analysis.Percent(check.Coverage))
	if o.found.Nodes != nil {
		caption += " A dot is one node."
	}
	return figure{o.Name + ", cross-validated", caption, plot.SVG()}
}

// chains plots the draws of the outputs whose model has a Markov chain.
func (f *Findings) chains() (figures []figure) {
	for _, o := range f.plotted() {
		samples := thin(f.surrogate.Chain(o.position), mostTips)
		if len(samples) < 2 {
			continue
		}
		total := len(f.surrogate.Chain(o.position))
		for _, name := range slices.Sorted(maps.Keys(samples[0])) {
			var draws, values []float64
			for i, sample := range samples {
				draws, values = append(draws, float64(1+i*(total-1)/(len(samples)-1))), append(values, sample[name])
			}
			if slices.Min(values) < slices.Max(values) { // and so is not held fixed
				plot := chart.New(chart.Frame{X: chart.Axis{Label: "draw", Integer: true}.Spanning(draws), Y: chart.Axis{Label: name, Log: true}.Spanning(values)})
				plot.Line(draws, values, chart.Blue)
				figures = append(figures, figure{Title: o.Name + ": " + name, SVG: plot.SVG()})
			}
		}
	}
	return figures
}
