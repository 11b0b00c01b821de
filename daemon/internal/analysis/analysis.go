// Package analysis says how good a surrogate is, and what it has learnt: its
// cross-validated error, the distribution of each output, Sobol indices and main
// effects. All is over the inputs' distributions, and at the last level. Inputs that depend
// on each other get Shapley effects in place of Sobol indices.
//
// The result depends on the surrogate and the campaign's seed alone. Its cost is
// bounded by a rule on sizes; see newEffort.
package analysis

import (
	"context"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
)

// An analyzer holds what the steps of an analysis share.
type analyzer struct {
	surrogate *emulator.Emulator
	problem   *problem.Problem
	inputs    []problem.Input // that vary
	outputs   []*output
	effort    effort
	paths     *emulator.Paths
	result    *Result
}

// An output is analysed in multiples of unit, so that no square overflows.
type output struct {
	problem.Output
	position    int
	nodes       int
	unit        float64
	varies      []bool  // whether each node differs between runs
	unexplained float64 // the share of the variance that the surrogate misses
	result      *Output
}

// Analyze analyses every output. It returns the context's error if that ends first.
func Analyze(ctx context.Context, surrogate *emulator.Emulator) (*Result, error) {
	surrogate, err := surrogate.AtLastLevel()
	if err != nil {
		return nil, err
	}
	a := newAnalyzer(surrogate)
	apportion, traceEffects := a.apportion, a.traceEffects
	if a.result.Dependence = a.problem.Dependence(); a.result.Dependence != "" {
		apportion, traceEffects = a.share, a.binEffects
	}
	for _, step := range []func(context.Context) error{a.validate, a.prepare, a.distribute, apportion, traceEffects} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	for _, o := range a.outputs {
		o.result.Verdict = verdict(a.result, o.result)
	}
	return a.result, nil
}

func newAnalyzer(surrogate *emulator.Emulator) *analyzer {
	c, runs := surrogate.Problem(), surrogate.Runs()
	a := &analyzer{surrogate: surrogate, problem: c, inputs: c.Varying()}
	a.result = &Result{Runs: len(runs), Failed: surrogate.Failed(), Outputs: map[string]*Output{}}
	for _, input := range a.inputs {
		a.result.Inputs = append(a.result.Inputs, input.Name)
	}
	for j, described := range c.Outputs {
		o := &output{Output: described, position: j, nodes: described.Shape.Size(), unit: 0x1p-1000}
		o.varies, o.result = make([]bool, o.nodes), &Output{Sobol: map[string]Index{}, Effects: map[string]Effect{}}
		for _, run := range runs {
			firsts := runs[0].Outputs[o.Name].Numbers
			for node, value := range run.Outputs[o.Name].Numbers {
				o.unit, o.varies[node] = max(o.unit, math.Abs(value)), o.varies[node] || !alike(value, firsts[node])
			}
		}
		o.result.Constant = !slices.Contains(o.varies, true)
		o.unit = math.Ldexp(1, math.Ilogb(o.unit)) // dividing by a power of 2 is exact
		if len(o.Axes) > 0 {
			o.result.Nodes = &Nodes{Sobol: map[string]NodeIndices{}}
			for _, k := range o.Axes {
				o.result.Nodes.Axes = append(o.result.Nodes.Axes, Axis{Name: c.Axes[k].Name, Values: c.Axes[k].Values, Points: c.Axes[k].Points.ByName()})
			}
		}
		a.outputs, a.result.Outputs[o.Name] = append(a.outputs, o), o.result
	}
	return a
}

// prepare settles which surrogate the further steps sample, and how often.
func (a *analyzer) prepare(ctx context.Context) (err error) {
	a.effort = newEffort(a.surrogate.Cost(), len(a.inputs), a.problem.Size())
	if a.effort.excessive && !a.surrogate.ByComponents() {
		if a.surrogate, err = a.surrogate.StandIn(ctx); err != nil {
			return err
		}
		a.result.StandIn, a.effort = true, newEffort(a.surrogate.Cost(), len(a.inputs), a.problem.Size())
	}
	for _, o := range a.outputs {
		o.unexplained = min(1, math.Pow(max(o.result.Error, a.surrogate.Errors[o.Name]), 2))
	}
	a.paths, err = a.surrogate.Paths(ctx, pathCount)
	return err
}

// alike reports whether two values differ by no more than rounding.
func alike(a, b float64) bool { return math.Abs(a-b) <= 4*0x1p-52*math.Abs(a) }

// predict predicts at points, in multiples of each output's unit.
func (a *analyzer) predict(ctx context.Context, points [][]float64) (emulator.Response, error) {
	prediction, err := a.surrogate.PredictPoints(ctx, points)
	for _, row := range slices.Concat(prediction.Mean, prediction.Deviation) {
		for _, o := range a.outputs {
			values, factor := o.Of(row), 1/o.unit
			for node := range values {
				values[node] *= factor
			}
		}
	}
	return prediction, err
}

// onPath returns the value on a path whose error is so many deviations. Under a
// logarithm it is lognormal, with the same mean and deviation.
func (o *output) onPath(mean, deviation, standardError float64) float64 {
	if !o.Log || mean <= 0 {
		return mean + deviation*standardError
	}
	variance := math.Log1p(min(deviation/mean*deviation/mean, math.MaxFloat64))
	return mean * math.Exp(math.Sqrt(variance)*standardError-variance/2)
}
