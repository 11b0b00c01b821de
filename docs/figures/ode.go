package main

import (
	"context"
	"fmt"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/codriver-sim/codriver/examples/ode"
	"github.com/codriver-sim/codriver/sdk"
)

// drawODE shows one run, and the end of many runs along a line through the inputs.
func drawODE(path string) error {
	const xi1, xi2, steps = 0.5, 0.3, 800
	simulator := ode.Simulator()
	description, err := simulator.Describe(nil)
	if err != nil {
		return err
	}
	at := func(xi1 float64) (sdk.Outputs, error) {
		return simulator.Evaluate(context.Background(), &sdk.Run{Inputs: map[string]any{"xi1": xi1, "xi2": xi2}})
	}
	times := description.Axes[0].Values
	last := len(times) - 1

	one, err := at(xi1)
	if err != nil {
		return err
	}
	ends := map[string]plotter.XYs{}
	for step := range steps + 1 {
		x := 2*float64(step)/steps - 1
		outputs, err := at(x)
		if err != nil {
			return err
		}
		for name, series := range outputs {
			ends[name] = append(ends[name], plotter.XY{X: x, Y: series.Values[last]})
		}
	}

	left := newPlot(fmt.Sprintf("One run: xi1 = %v, xi2 = %v", xi1, xi2), "t (dimensionless)", "Output (dimensionless)")
	right := newPlot(fmt.Sprintf("At t = %v, with xi2 = %v", times[last], xi2), "xi1 (dimensionless)", "Output (dimensionless)")
	legend := newLegend()
	for i, output := range description.Outputs {
		var series plotter.XYs
		for k, t := range times {
			series = append(series, plotter.XY{X: t, Y: one[output.Name].Values[k]})
		}
		line, marks := markedLine(series, i)
		left.Add(line, marks)
		right.Add(&plotter.Line{XYs: ends[output.Name], LineStyle: lineStyle(i)})
		legend.Add(output.Name, line, marks)
	}
	left.X.Tick.Marker = ticksAt(times...)
	for _, p := range []*plot.Plot{left, right} {
		p.Y.Min, p.Y.Max = -1.1, 1.1
	}
	return save(path, 640, 240, func(c draw.Canvas) {
		c = drawLegend(c, legend)
		left.Draw(tiles(1, 2).At(c, 0, 0))
		right.Draw(tiles(1, 2).At(c, 1, 0))
	})
}
