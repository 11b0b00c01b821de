package bench

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/examples/ode"
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/sdk"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/nonseparable"
)

// paperNugget is that of the FSA-Block paper's experiments.
const paperNugget = 1e-6

// twoPeaks returns x₁·exp(−√(x₁² + x₂²)) on a plain Latin hypercube of [−6, 6]², given as the unit square.
func twoPeaks(count int, seed uint64) surrogates.Data {
	random, data := rand.New(rand.NewPCG(seed, 0)), surrogates.Data{Inputs: array.Rows(count, 2)}
	for k := range 2 {
		for i, stratum := range random.Perm(count) {
			data.Inputs[i][k] = (float64(stratum) + random.Float64()) / float64(count)
		}
	}
	for _, x := range data.Inputs {
		data.Outputs = append(data.Outputs, []float64{(12*x[0] - 6) * math.Exp(-math.Hypot(12*x[0]-6, 12*x[1]-6))})
	}
	return data
}

// interaction is section 4.1 of the FSA-Block paper. That has one design and 100 fresh points, so
// the last measure shows how far such a figure scatters.
func interaction(ctx context.Context, r repeater) error {
	const fresh, few = 2000, 100
	test := twoPeaks(fresh, 0)
	truth := array.Column(test.Outputs, 0)
	meanSquare := func(means []float64, count int) float64 {
		return math.Pow(floats.Distance(means[:count], truth[:count], 2), 2) / float64(count)
	}
	names := []string{"beta", "mse", "mse with beta = 0", "their ratio", "their ratio on 100 points"}
	for _, c := range []struct {
		runs int
		how  string
	}{{200, "mode"}, {200, "posterior means"}, {500, "mode"}} {
		err := r.repeat(ctx, fmt.Sprint(c.runs, " points"), c.how, names, func(seed int) ([]float64, error) {
			fit := func(separable bool) ([]float64, float64, error) {
				if c.how == "mode" {
					return nonseparable.Model{Nugget: paperNugget, Separable: separable}.Interpolate(ctx, twoPeaks(c.runs, uint64(seed)), test.Inputs)
				}
				return sampleGneiting(ctx, twoPeaks(c.runs, uint64(seed)), test.Inputs, separable)
			}
			free, beta, err := fit(false)
			if err != nil {
				return nil, err
			}
			held, _, err := fit(true)
			if err != nil {
				return nil, err
			}
			a, b := meanSquare(free, fresh), meanSquare(held, fresh)
			return []float64{beta, a, b, a / b, meanSquare(free, few) / meanSquare(held, few)}, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// gneiting holds a, c, α and β of the paper's equation 16.
type gneiting [4]float64

func (g gneiting) correlation(x, y []float64) float64 {
	u, v := 12*(x[0]-y[0]), 12*math.Abs(x[1]-y[1])
	logBase := math.Log1p(math.Exp(2*g[2]*math.Log(v)) / g[0])
	return math.Exp(-logBase - u*u/g[1]*math.Exp(-g[3]*logBase))
}

// krige returns the log likelihood, with the mean and variance integrated out, that mean, and the runs' weights.
func (g gneiting) krige(data surrogates.Data) (logLikelihood, mean float64, weights []float64) {
	n := len(data.Inputs)
	factor, ones, weights := linalg.New(n, n), slices.Repeat([]float64{1}, n), array.Column(data.Outputs, 0)
	for i, x := range data.Inputs {
		for k := i; k < n; k++ {
			factor.Set(i, k, g.correlation(x, data.Inputs[k]))
		}
	}
	linalg.AddDiagonal(factor, paperNugget)
	if linalg.Cholesky(factor) != nil {
		return math.Inf(-1), 0, nil
	}
	linalg.ForwardVec(factor, ones)
	linalg.ForwardVec(factor, weights)
	mean = linalg.Dot(ones, weights) / linalg.Dot(ones, ones)
	linalg.Axpy(weights, -mean, ones)
	logLikelihood = -(float64(n-1)*math.Log(linalg.Dot(weights, weights)) + linalg.LogDet(factor) + math.Log(linalg.Dot(ones, ones))) / 2
	linalg.BackwardVec(factor, weights)
	return logLikelihood, mean, weights
}

// sampleGneiting follows the paper, and shares no code with the model: Metropolis steps under
// uniform priors, and then kriging at the posterior means.
func sampleGneiting(ctx context.Context, data surrogates.Data, at [][]float64, separable bool) (means []float64, beta float64, _ error) {
	const sweeps = 400
	current, tops, steps, average := gneiting{3, 3, 0.99, 0.5}, gneiting{30, 30, 1, 1}, gneiting{0.5, 0.5, 0.01, 0.2}, gneiting{}
	if separable {
		current[3], steps[3] = 0, 0
	}
	random := rand.New(rand.NewPCG(1, 1))
	level, _, _ := current.krige(data)
	for sweep := 0; sweep < sweeps && ctx.Err() == nil; sweep++ {
		for k, step := range steps {
			proposal := current
			proposal[k] += 2 * step * random.NormFloat64() * math.Exp(-3*random.Float64())
			if step == 0 || proposal[k] <= 0 || proposal[k] > tops[k] {
				continue
			} else if proposed, _, _ := proposal.krige(data); proposed > level-random.ExpFloat64() {
				current, level = proposal, proposed
			}
		}
		if sweep >= sweeps/4 {
			floats.AddScaled(average[:], 1/float64(sweeps-sweeps/4), current[:])
		}
	}
	_, mean, weights := average.krige(data)
	for _, x := range at {
		means = append(means, mean)
		for i, weight := range weights {
			means[len(means)-1] += weight * average.correlation(x, data.Inputs[i])
		}
	}
	return means, average[3], ctx.Err()
}

// extrapolation is section 4.2 of that paper: 600 runs over t = 1…10, and a grid of 31 × 31 inputs at t = 11 and 12.
func extrapolation(ctx context.Context, r repeater) error {
	const runs, side = 600, 31
	for _, model := range [][2]string{{"nonseparable", ""}, {"nonseparable with beta = 0", "model.interaction = 0\n"}} {
		err := r.repeat(ctx, "ode, 600 runs", model[0], []string{"mse of y1", "mse of y2", "mse of y3"}, func(seed int) ([]float64, error) {
			t, err := newBuiltinTrial(ctx, "ode", seed, fmt.Sprintf("model.kind = 'nonseparable'\nmodel.rough = true\nmodel.nugget = %v\n%s", paperNugget, model[1]))
			if err != nil {
				return nil, err
			}
			space, _ := t.campaign.Space() // as the planner has done
			for _, point := range designs.LatinHypercube(space, runs, uint64(seed)) {
				_, row, err := fieldCase{builtin: "ode"}.simulate(ctx, t, t.campaign.Values(point))
				if err != nil {
					return nil, err
				}
				t.add(point, row)
			}
			surrogate, _, err := t.fit(ctx)
			if err != nil {
				return nil, err
			}
			var inputs []map[string]any
			for i := range side * side {
				inputs = append(inputs, t.campaign.Values([]float64{2*float64(i/side)/(side-1) - 1, 2*float64(i%side)/(side-1) - 1}))
			}
			errs := make([]float64, len(t.campaign.Outputs))
			for _, time := range []int{11, 12} {
				prediction, err := surrogate.PredictAt(ctx, inputs, slices.Repeat([]problem.Place{{{float64(time)}}}, len(inputs)))
				for i := 0; err == nil && i < len(inputs); i++ {
					var truth sdk.Outputs
					truth, err = ode.Simulator().Evaluate(ctx, &sdk.Run{Inputs: inputs[i], Options: sdk.Options{"end_time": float64(time)}})
					for j := 0; err == nil && j < len(errs); j++ {
						errs[j] += square(prediction.Mean[i][j]-truth[t.campaign.Outputs[j].Name].Values[time-1]) / (2 * side * side)
					}
				}
				if err != nil {
					return nil, err
				}
			}
			return errs, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
