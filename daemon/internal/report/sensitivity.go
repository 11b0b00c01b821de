package report

import (
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/report/chart"
)

// noticeable is the total index from which an input's main effect is plotted.
const noticeable = 0.01

// sensitivity plots which inputs move an output, and how.
func (f *Findings) sensitivity(o output) group {
	g := group{Title: o.Name, Figures: []figure{f.indices(o)}}
	if o.found.Nodes != nil {
		g.Figures = append(g.Figures, f.fieldOf(o).influences(head(f.result.Ranked(o.found), mostInputs))...)
		return g
	}
	if len(f.inputs) == 1 { // whose index is 1, and whose effect is the response
		return group{Title: o.Name, Figures: []figure{distribution(o)}}
	}
	g.Figures = append(g.Figures, distribution(o))
	effects := slices.DeleteFunc(slices.Clone(head(o.ranked, mostInputs)), func(i int) bool { return o.found.Influence(f.inputs[i].Name).Total < noticeable })
	if len(f.inputs) == 2 {
		effects, g.Figures = o.ranked, g.Figures[:1]
	}
	y := o.axis().Spanning()
	for _, i := range effects {
		effect := o.found.Effects[f.inputs[i].Name]
		y = y.Including(effect.Low, effect.High)
	}
	for _, i := range effects {
		g.Figures = append(g.Figures, f.mainEffect(o, i, y))
	}
	return g
}

func (f *Findings) indices(o output) figure {
	var bars []chart.Bar
	for _, name := range head(f.result.Ranked(o.found), mostBars) {
		index := o.found.Influence(name)
		bars = append(bars, chart.Bar{Label: name, Part: index.First, Share: index.Total, Low: index.TotalInterval[0], High: index.TotalInterval[1]})
	}
	caption := "Sobol indices, with a 95% interval for each total."
	alone, together := chart.Key{Label: "alone", Colour: chart.Blue}, chart.Key{Label: "with other inputs", Colour: chart.Orange}
	if f.result.Dependence != "" {
		caption = fmt.Sprintf("Shapley effects, with 95%% intervals. Sobol indices need independent inputs, and these have %s.", f.result.Dependence)
		alone.Label, together = "Shapley effect", chart.Key{Colour: chart.Blue}
	}
	if len(f.inputs) > len(bars) {
		caption += fmt.Sprintf(" These are the largest %d of %d.", len(bars), len(f.inputs))
	}
	return figure{"Which inputs matter", caption, chart.Bars("share of the variance of "+o.Name, alone, together, bars)}
}

func (f *Findings) mainEffect(o output, i int, y chart.Axis) figure {
	input := f.inputs[i]
	effect := o.found.Effects[input.Name]
	xs := make([]float64, len(effect.Values))
	for k, value := range effect.Values {
		if input.Choices == nil {
			xs[k] = value.(float64)
		} else {
			xs[k] = float64(slices.Index(input.Choices, value))
		}
	}
	plot := chart.New(chart.Frame{X: inputAxis(input), Y: y})
	plot.Estimate(xs, effect.Mean, effect.Low, effect.High, chart.Blue)
	return figure{"Main effect of " + input.Name, "Averaged over the other inputs, with 95% intervals.", plot.SVG()}
}

func distribution(o output) figure {
	histogram := o.found.Histogram
	plot := chart.New(chart.Frame{X: o.axis().Spanning(histogram.Edges), Y: chart.Axis{Label: "share of inputs", Percent: true}.Including(histogram.Shares)})
	for bin, share := range histogram.Shares {
		plot.Column(histogram.Edges[bin], histogram.Edges[bin+1], share, chart.Sky)
	}
	digits := digitsFor(max(o.found.Mean, -o.found.Mean), o.found.SD) - 1
	caption := fmt.Sprintf("Over the input ranges. The mean is %s, and the spread %s.", show(o.found.Mean, digits, o.Unit), show(o.found.SD, 3, o.Unit))
	return figure{"Its distribution", caption, plot.SVG()}
}
