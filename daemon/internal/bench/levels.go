package bench

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/examples/darcy"
	"github.com/codriver-sim/codriver/examples/fem"
	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/sdk"
)

// A pair is a simulator on the unit cube at a cheap level, 0, and at the one that counts, 1.
type pair struct {
	name, outputs string
	inputs, fresh int
	at            func(x []float64, level int) []float64
}

// formulaPair takes the level that counts, and the cheap one as a function of it.
func formulaPair(name string, inputs int, fine func(x []float64) float64, cheap func(x []float64, fine func([]float64) float64) float64) pair {
	return pair{name, "output = [{ name = 'y' }]\n", inputs, 1000, func(x []float64, level int) []float64 {
		if level == 0 {
			return []float64{cheap(x, fine)}
		}
		return []float64{fine(x)}
	}}
}

// formulaPairs are those of Forrester, Sóbester and Keane (2007), and of Xiong, Qian and Wu (2013).
func formulaPairs() []pair {
	type function = func([]float64) float64
	borehole := func(factor, constant float64) function {
		return func(x []float64) float64 {
			rw, r, tu, hu := 0.05+0.1*x[0], 100+49900*x[1], 63070+52530*x[2], 990+120*x[3]
			tl, hl, l, kw := 63.1+52.9*x[4], 700+120*x[5], 1120+560*x[6], 9855+2190*x[7]
			ratio := math.Log(r / rw)
			return factor * tu * (hu - hl) / (ratio * (constant + 2*l*tu/(ratio*rw*rw*kw) + tu/tl))
		}
	}
	return []pair{
		formulaPair("forrester", 1, func(x []float64) float64 { return square(6*x[0]-2) * math.Sin(12*x[0]-4) },
			func(x []float64, f function) float64 { return f(x)/2 + 10*(x[0]-0.5) - 5 }),
		builtinPair("currin"), builtinPair("park"),
		formulaPair("borehole", 8, borehole(2*math.Pi, 1), func(x []float64, _ function) float64 { return borehole(5, 1.5)(x) }),
	}
}

// builtinPair takes a test function on the unit cube, whose outputs are the level that counts and the cheap one.
func builtinPair(name string) pair {
	function, _ := testfunc.Lookup(name)
	return formulaPair(name, len(function.Inputs), onUnitCube(name, 0), func(x []float64, _ func([]float64) float64) float64 { return function.Eval(x)[1] })
}

// onUnitCube returns one output of a test function, with its inputs scaled from 0 to 1.
func onUnitCube(name string, output int) func(x []float64) float64 {
	function, _ := testfunc.Lookup(name)
	return func(x []float64) float64 { return function.Eval(function.FromUnit(x))[output] }
}

// solverPairs are the blade on meshes 1 and 2, and the reservoir's pressure on 32 and 64 cells a side.
func solverPairs(ctx context.Context) []pair {
	solve := func(simulator sdk.Simulator, run *sdk.Run, outputs ...string) (values []float64) {
		results, _ := simulator.Evaluate(ctx, run)
		for _, name := range outputs {
			values = append(values, results[name].Values...)
		}
		return values
	}
	return []pair{
		{"fem", "output = [{ name = 'displacement' }, { name = 'stress' }]\n", 2, 60, func(x []float64, level int) []float64 {
			inputs := map[string]any{"pressure_side": 0.25 + x[0]/2, "suction_side": 0.25 + x[1]/2, "mesh": float64(level + 1)}
			return solve(fem.Simulator(), &sdk.Run{Inputs: inputs}, "displacement", "stress")
		}},
		{"darcy", "output = [{ name = 'p', axes = ['cell'] }]\naxis = [{ name = 'cell', min = 1, max = 1024, count = 1024 }]\n", 4, 100, func(x []float64, level int) []float64 {
			inputs := map[string]any{"xi1": x[0], "xi2": x[1], "xi3": x[2], "xi4": x[3], "refinement": float64(level + 1)}
			return solve(darcy.Simulator(), &sdk.Run{Inputs: inputs, Options: sdk.Options{"terms": 4.0, "correlation_length": 0.5}}, "p")
		}},
	}
}

// misleading returns a pair whose cheap level, of about the same size, is noise or another smooth function.
func misleading(p pair, kind string) pair {
	var values []float64
	for _, point := range designs.Sobol(unitSpace(p.inputs), 256, 1) {
		values = append(values, p.at(point, 1)[0])
	}
	mean, spread := stat.MeanStdDev(values, nil)
	return formulaPair(p.name+"-"+kind, p.inputs, func(x []float64) float64 { return p.at(x, 1)[0] }, func(x []float64, _ func([]float64) float64) float64 {
		phase := 1.0
		for k, value := range x {
			phase += 7 * value * math.Cos(float64(2*k)) / math.Sqrt(float64(len(x)))
		}
		if kind == "noise" {
			return mean + spread*rand.New(rand.NewPCG(math.Float64bits(phase), 1)).NormFloat64()
		}
		return mean + math.Sqrt2*spread*math.Sin(phase)
	})
}

func unitSpace(inputs int) *designs.Space {
	space, _ := designs.NewSpace(slices.Repeat([]designs.Input{{Max: 1}}, inputs)...) // whose bounds are sound
	return space
}

// Levels compares campaigns that have a level of an eighth of the cost with those that have none, on
// a budget of 3·inputs + 3 full runs. Groups may be formulas, solvers, noise and unrelated.
func Levels(ctx context.Context, w io.Writer, groups []string, seeds int) error {
	out := newReport(w, "problem", "budget", "error", "single_level_error", "ratio", "coverage", "estimate")
	all := map[string][]pair{"formulas": formulaPairs(), "solvers": solverPairs(ctx)}
	for _, p := range formulaPairs() {
		all["noise"], all["unrelated"] = append(all["noise"], misleading(p, "noise")), append(all["unrelated"], misleading(p, "unrelated"))
	}
	for _, group := range groups {
		var ratios []float64
		for _, p := range all[group] {
			budget := 3*p.inputs + 3
			plain := fmt.Sprintf("stop.cost = %d\n%s%s", budget, p.outputs, strings.TrimSuffix(unitInputs(p.inputs), "[[output]]\nname = \"y\"\n"))
			ours, single, err := compare(ctx, [2]string{plain + "[[input]]\nname = 'level'\nlevels = [0, 1]\ncost = [1, 8]\n", plain}, [2]simulation{
				func(x []float64) []float64 { return p.at(x[:p.inputs], int(x[p.inputs])) }, func(x []float64) []float64 { return p.at(x, 1) },
			}, seeds, p.fresh, 0.001)
			if ratios = append(ratios, ours.error/single.error); err == nil {
				err = out.row(p.name, budget, ours.error, single.error, ours.error/single.error, ours.coverage, ours.estimate)
			}
			if err != nil {
				return err
			}
		}
		if ratios == nil {
			return fmt.Errorf("there is no group %q; see --help", group)
		} else if err := out.row("all "+group, nil, nil, nil, stat.GeometricMean(ratios, nil), nil, nil); err != nil {
			return err
		}
	}
	return nil
}
