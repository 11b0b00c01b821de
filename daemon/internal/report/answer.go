package report

import (
	"html/template"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/daemon/internal/report/chart"
	"github.com/codriver-sim/codriver/internal/array"
)

// An answerSection leads a page with the goal's answer.
type answerSection struct {
	Sentence string
	Warnings []string
	Figures  []figure
}

func (f *Findings) answerSection() *answerSection {
	if f.answer == nil {
		return nil
	}
	section := &answerSection{Sentence: f.answer.Sentence, Warnings: f.answer.Warnings}
	switch {
	case f.answer.Optimum != nil:
		section.Figures = f.bestSoFar()
	case f.answer.Probability != nil:
		section.Figures = slices.Concat(f.boundary(), f.convergence())
	default:
		section.Figures = slices.Concat(f.posteriors(), f.fitToData())
	}
	return section
}

// bestSoFar plots one objective run by run, or else each pair of them.
func (f *Findings) bestSoFar() (figures []figure) {
	all, objectives := thin(f.answer.All, mostMarks), f.campaign.Goal.Objectives
	if len(all) == 0 {
		return nil
	}
	side := func(k int) (chart.Axis, func(goal.Design) float64) {
		of := func(d goal.Design) float64 { return float64(d.Run) }
		axis := chart.Axis{Label: "run", Integer: true}
		if k >= 0 {
			axis, of = f.outputs[objectives[k].Output].axis(), func(d goal.Design) float64 { return objectives[k].Sign * d.Costs[k] }
		}
		var values []float64
		for _, d := range slices.Concat(all, f.answer.Best) {
			values = append(values, of(d))
		}
		return axis.Spanning(values), of
	}
	for _, pair := range [][][2]int{{{-1, 0}}, {{0, 1}}, {{0, 1}, {0, 2}, {1, 2}}}[len(objectives)-1] {
		across, x := side(pair[0])
		up, y := side(pair[1])
		plot, title := chart.New(chart.Frame{X: across, Y: up}), "The Pareto front"
		var runs, bests []float64
		for _, d := range all {
			colour := chart.White
			if d.Meets {
				colour = chart.Blue
			}
			plot.Dot(x(d), y(d), radius(len(all)), colour, tip(d.Run, len(all)))
			if last := len(bests) - 1; d.Meets && last < 0 {
				runs, bests = append(runs, x(d)), append(bests, y(d))
			} else if d.Meets && objectives[0].Sign*(y(d)-bests[last]) < 0 {
				runs, bests = append(runs, x(d), x(d)), append(bests, bests[last], y(d))
			}
		}
		if pair[0] < 0 {
			if title = "The best so far"; bests != nil {
				plot.Line(append(runs, across.Max), append(bests, bests[len(bests)-1]), chart.Orange)
			}
		}
		for _, d := range f.answer.Best {
			plot.Dot(x(d), y(d), 4.5, chart.Orange, tip(d.Run, len(f.answer.Best)))
		}
		figures = append(figures, figure{title, "Orange is best. A ring is a run that does not meet the conditions.", plot.SVG()})
	}
	return figures
}

// scatter plots groups of points, and the runs, over the two inputs with the largest weights.
func (f *Findings) scatter(weights []float64, keys []chart.Key, groups ...[][]float64) template.HTML {
	order := make([]int, len(weights))
	floats.ArgsortStable(slices.Clone(weights), order)
	across, up := order[len(order)-1], order[max(len(order)-2, 0)]
	across, up = min(across, up), max(across, up)
	x, y := f.inputCoordinate(across), f.inputCoordinate(up)
	points := slices.Concat(groups...)
	plot := chart.New(chart.Frame{X: x.axis.Including(array.Column(points, across)), Y: y.axis.Including(array.Column(points, up)), Keys: keys})
	for k, group := range groups {
		for _, point := range group {
			plot.Dot(point[across], point[up], 1.6, keys[k].Colour, "")
		}
	}
	f.markRuns(plot, x, y, 0.7, func(placedRun) chart.Colour { return chart.Black })
	return plot.SVG()
}

// contrasts tells for each input how much some points differ from its distribution.
func (f *Findings) contrasts(points [][]float64) []float64 {
	contrasts := make([]float64, len(f.inputs))
	for k, in := range f.inputs {
		if in.Choices != nil {
			continue
		}
		for i, value := range slices.Sorted(slices.Values(array.Column(points, k))) {
			contrasts[k] += math.Abs(in.Rank(value) - (float64(i)+0.5)/float64(len(points)))
		}
	}
	return contrasts
}

func (f *Findings) boundary() []figure {
	inside, outside := f.answer.Inside, f.answer.Outside
	keys := []chart.Key{{Label: "event", Colour: chart.Orange}, {Label: "no event", Colour: chart.Sky}}
	caption := "Black dots are runs. The others are predictions, drawn mostly near the event."
	if len(f.inputs) > 2 {
		caption += " These two inputs bear most on it."
	}
	return []figure{{"Where the event holds", caption, f.scatter(f.contrasts(inside), keys, inside, outside)}}
}

// convergence plots the estimates that chose the runs, and then the answer.
func (f *Findings) convergence() []figure {
	var history [][]float64
	for _, run := range f.listed {
		if e := run.Estimate; e != nil && e.Question == f.campaign.Goal.Key && len(e.Figures) == 3 && e.Runs < f.answer.Runs {
			history = append(history, append([]float64{float64(e.Runs)}, e.Figures...))
		}
	}
	history = thin(append(history, append([]float64{float64(f.answer.Runs)}, f.answer.Figures()...)), mostMarks)
	if len(history) < 2 {
		return nil
	}
	runs, y := array.Column(history, 0), chart.Axis{Label: "probability", Max: min(2*f.answer.Interval[1], 1)}
	plot := chart.New(chart.Frame{X: chart.Axis{Label: "runs", Integer: true}.Spanning(runs), Y: y})
	plot.Estimate(runs, array.Column(history, 1), array.Column(history, 2), array.Column(history, 3), chart.Blue)
	return []figure{{"The probability, run by run", "With 95% intervals. All but the last are from a smaller sample.", plot.SVG()}}
}

func (f *Findings) posteriors() (figures []figure) {
	const bins = 30
	points := f.answer.Points()
	contrasts := f.contrasts(points)
	if len(f.inputs) > 1 {
		figures = []figure{{"The posterior", "Black dots are runs.", f.scatter(contrasts, []chart.Key{{Label: "inputs that match", Colour: chart.Orange}}, thin(points, 1000))}}
	}
	order := make([]int, len(contrasts))
	floats.ArgsortStable(contrasts, order)
	for _, k := range slices.Sorted(slices.Values(order[max(0, len(order)-mostInputs):])) {
		values, x := array.Column(points, k), inputAxis(f.inputs[k])
		low, width := slices.Min(values), (slices.Max(values)-slices.Min(values))/bins
		if x.Choices != nil || (x.Integer && width < 1) {
			low, width = low-0.5, 1
		} else {
			x = chart.Axis{Label: x.Label}.Spanning(values)
		}
		if width == 0 {
			continue
		}
		shares := make([]float64, max(bins, len(x.Choices)))
		for _, value := range values {
			shares[min(int((value-low)/width), len(shares)-1)] += 1 / float64(len(values))
		}
		plot := chart.New(chart.Frame{X: x, Y: chart.Axis{Label: "share of the posterior", Percent: true}.Including(shares)})
		for bin, share := range shares {
			if share > 0 {
				plot.Column(low+float64(bin)*width, low+float64(bin+1)*width, share, chart.Orange)
			}
		}
		figures = append(figures, figure{Title: "Posterior of " + f.inputs[k].Name, SVG: plot.SVG()})
	}
	return figures
}

// fitToData plots each measurement's distance from what the posterior predicts.
func (f *Findings) fitToData() []figure {
	var gaps [][]float64
	for i, m := range f.campaign.Goal.Measurements {
		gaps = append(gaps, []float64{float64(i + 1), (m.Value - f.answer.Fitted[i][0]) / m.SD, float64(m.Output)})
	}
	gaps = thin(gaps, mostMarks)
	x := chart.Axis{Label: "measurement, in the file's order", Min: 0, Max: gaps[len(gaps)-1][0] + 1, Integer: true}
	frame := chart.Frame{X: x, Y: chart.Axis{Label: "miss over error", Min: -3, Max: 3}.Including(array.Column(gaps, 1))}
	for j, o := range head(f.outputs, mostOutputs) {
		if slices.Contains(array.Column(gaps, 2), float64(j)) {
			frame.Keys = append(frame.Keys, chart.Key{Label: o.Name, Colour: chart.Series(j)})
		}
	}
	plot := chart.New(frame)
	plot.Guide(x.Min, -2, x.Max, -2)
	plot.Guide(x.Min, 2, x.Max, 2)
	for _, gap := range gaps {
		plot.Dot(gap[0], gap[1], radius(len(gaps)), chart.Series(int(gap[2])), "")
	}
	return []figure{{"The fit to the data", "Measured less fitted. In a good fit, 19 of 20 lie between the lines, in no pattern.", plot.SVG()}}
}
