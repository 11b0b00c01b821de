package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/plot/vg/draw"

	"github.com/codriver-sim/codriver/examples/darcy"
	"github.com/codriver-sim/codriver/sdk"
)

// drawDarcy shows the three fields of a run with random inputs.
func drawDarcy(path string) error {
	simulator := darcy.Simulator()
	description, err := simulator.Describe(nil)
	if err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(1, 0))
	run := &sdk.Run{Inputs: map[string]any{}}
	for _, input := range description.Inputs {
		run.Inputs[input.Name] = random.Float64()
	}
	outputs, err := simulator.Evaluate(context.Background(), run)
	if err != nil {
		return err
	}

	x, y := description.Axes[0], description.Axes[1]
	cell := x.Values[1] - x.Values[0]
	pressures, velocities := outputs["p"].Values, slices.Concat(outputs["ux"].Values, outputs["uy"].Values)
	speed := sequential(slices.Min(velocities), slices.Max(velocities))
	scales := map[string]scale{"p": sequential(slices.Min(pressures), slices.Max(pressures)), "ux": speed, "uy": speed}
	titles := map[string]string{"p": "Pressure", "ux": "Velocity along x", "uy": "Velocity along y"}
	return save(path, 660, 270, func(c draw.Canvas) {
		for i, output := range description.Outputs {
			var cells patches
			for k, value := range outputs[output.Name].Values {
				left, bottom := x.Values[k/len(y.Values)]-cell/2, y.Values[k%len(y.Values)]-cell/2
				cells = append(cells, rectangle(left, bottom, cell, cell, scales[output.Name].at(value)))
			}
			p := newPlot(titles[output.Name], withUnit(x.Name, x.Unit), withUnit(y.Name, y.Unit))
			p.Add(cells)
			drawToScale(tiles(1, 3).At(c, i, 0), p, scales[output.Name].bar(withUnit(output.Name, output.Unit)))
		}
	})
}

func withUnit(name, unit string) string { return fmt.Sprintf("%s (%s)", name, unit) }
