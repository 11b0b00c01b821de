package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/examples/ode"
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/sdk"
)

// A calibration has two inputs from 0 to 1, and is measured at a truth with errors of 5% of each value's spread.
type calibration struct {
	name, outputs string
	simulate      simulation
	truth         []float64
	// table writes the measurements.
	table func(values, sds []float64) string
}

func calibrations(ctx context.Context) []calibration {
	return []calibration{
		{"two-modes", outputsNamed("a", "b"), func(x []float64) []float64 {
			return []float64{math.Cos(7*(x[0]-0.5))*math.Exp(x[1]) + x[1], math.Sin(4*x[1]) + 2*x[1] + 3*(x[0]-0.5)*(x[0]-0.5)}
		}, []float64{0.3, 0.25}, func(v, sds []float64) string {
			return fmt.Sprintf("a,a_sd,b,b_sd\n%v,%v,%v,%v\n", v[0], sds[0], v[1], sds[1])
		}},
		{
			"ode", "[[axis]]\nname = 't'\nmin = 1\nmax = 10\ncount = 10\n" + strings.ReplaceAll(outputsNamed("y1", "y2", "y3"), "name", "axes = ['t']\nname"),
			func(x []float64) []float64 {
				outputs, _ := ode.Simulator().Evaluate(ctx, &sdk.Run{Inputs: map[string]any{"xi1": 2*x[0] - 1, "xi2": 2*x[1] - 1}})
				return slices.Concat(outputs["y1"].Values, outputs["y2"].Values, outputs["y3"].Values)
			}, []float64{0.65, 0.6}, func(v, sds []float64) string {
				text := "t,y1,y1_sd,y2,y2_sd,y3,y3_sd\n"
				for t := range 10 {
					text += fmt.Sprintf("%d,%v,%v,%v,%v,%v,%v\n", t+1, v[t], sds[t], v[10+t], sds[10+t], v[20+t], sds[20+t])
				}
				return text
			},
		},
	}
}

// normalised turns log densities into shares, in place.
func normalised(logs []float64) []float64 {
	total := floats.LogSumExp(logs)
	for i, value := range logs {
		logs[i] = math.Exp(value - total)
	}
	return logs
}

// matches finds the runs after which the posterior is within 0.05 of the exact one in total variation, on
// a grid. It tries sizes that grow by a fifth, up to mostRuns, both for the goal and for ALC.
func matches(ctx context.Context, out report, o GoalsOptions) error {
	const side, mostRuns = 160, 100
	var grid [][]float64
	for i := range side * side {
		grid = append(grid, []float64{(float64(i/side) + 0.5) / side, (float64(i%side) + 0.5) / side})
	}
	for _, c := range slices.DeleteFunc(calibrations(ctx), func(c calibration) bool { return !o.wants(c.name) }) {
		var values [][]float64
		for _, point := range grid {
			values = append(values, c.simulate(point))
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		sds := each(array.RowsOf(array.Columns(values)), func(column []float64) float64 { return 0.05 * stat.StdDev(column, nil) })
		var needed [2][]float64
		for seed := range o.Seeds {
			measured, random := c.simulate(c.truth), rand.New(rand.NewPCG(uint64(seed), 1))
			for k := range measured {
				measured[k] += sds[k] * random.NormFloat64()
			}
			exact := normalised(each(values, func(row []float64) (sum float64) {
				for k, value := range row {
					sum -= square((value-measured[k])/sds[k]) / 2
				}
				return sum
			}))
			plain := fmt.Sprintf("stop.runs = %d\n%s%s", mostRuns, c.outputs, strings.TrimSuffix(unitInputs(2), outputsNamed("y")))
			files := map[string]string{"measured.csv": c.table(measured, sds)}
			for k, file := range []string{"goal.match = 'measured.csv'\n" + plain, plain} {
				runs, err := c.runsNeeded(ctx, file, "goal.match = 'measured.csv'\n"+plain, files, seed+1, grid, exact)
				if err != nil {
					return err
				}
				needed[k] = append(needed[k], float64(runs))
			}
		}
		measure := "runs to a total variation of 0.05, by "
		if err := errors.Join(out.scores("match", c.name, nil, measure+"the goal", needed[0]), out.scores("match", c.name, nil, measure+"ALC", needed[1])); err != nil {
			return err
		}
	}
	return nil
}

// runsNeeded plays one campaign file, and asks the other's goal. It returns more than the budget if that is not enough.
func (c calibration) runsNeeded(ctx context.Context, file, asking string, files map[string]string, seed int, grid [][]float64, exact []float64) (int, error) {
	t, err := newFileTrial(ctx, file, files, seed)
	if err != nil {
		return 0, err
	}
	asker, err := newFileTrial(ctx, asking, files, seed)
	for runs := 10; err == nil; runs += runs / 5 {
		if runs > t.campaign.Stop.Runs {
			return runs, nil
		} else if err := t.playTo(ctx, runs, c.simulate); err != nil {
			return 0, err
		}
		var surrogate *emulator.Emulator
		var logs []float64
		if surrogate, _, err = t.fit(ctx); err == nil {
			logs, err = goal.LogLikelihoods(ctx, asker.campaign, surrogate, grid)
		}
		if err == nil && floats.Distance(normalised(logs), exact, 1)/2 <= 0.05 {
			return runs, nil
		}
	}
	return 0, err
}
