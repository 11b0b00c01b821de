package analysis

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
)

// share finds the Shapley effects of dependent inputs (Song, Nelson and Staum 2016). A series takes the
// inputs in a random order, and point k of it has the first k drawn anew, given the rest. With
//
//	c(k) = (f(point k) − f(point 0))² / 2,
//
// the effect of the input in place k is the mean of c(k) − c(k − 1), over that of the last c, which is
// the variance. So the effects add up to 1. For a field, each c is summed over the nodes. An interval
// holds the error of sampling, and allows for all or none of the unexplained variance being this input's.
func (a *analyzer) share(ctx context.Context) error {
	space, err := a.problem.Space()
	if err != nil {
		return err
	}
	inputs := len(a.inputs)
	orders, series := space.Redraw(replicates*a.effort.rows, a.problem.SeedFor("indices", 0))
	// By output and input: the gain in each series, and the sum of the gains at each node.
	gains, atNodes := make([][][]float64, len(a.outputs)), make([][][]float64, len(a.outputs))
	for j, o := range a.outputs {
		gains[j], atNodes[j] = array.Rows(inputs, len(series)), array.Rows(inputs, o.nodes)
	}
	s := 0
	for batch := range slices.Chunk(series, max(1, a.effort.batch/(inputs+1))) {
		prediction, err := a.predict(ctx, slices.Concat(batch...))
		if err != nil {
			return err
		}
		for rows := range slices.Chunk(prediction.Mean, inputs+1) {
			for j, o := range a.outputs {
				for k, input := range orders[s] {
					before, after := o.Of(rows[k]), o.Of(rows[k+1])
					for node, first := range o.Of(rows[0]) {
						gain := (after[node] - before[node]) * (after[node] + before[node] - 2*first) / 2
						gains[j][input][s] += gain
						atNodes[j][input][node] += gain
					}
				}
			}
			s++
		}
	}
	for j, o := range a.outputs {
		o.reportShares(a.result.Inputs, gains[j], atNodes[j])
	}
	return nil
}

func (o *output) reportShares(inputs []string, gains, atNodes [][]float64) {
	totals, nodeTotals := make([]float64, len(gains[0])), make([]float64, o.nodes)
	for i := range inputs {
		floats.Add(totals, gains[i])
		floats.Add(nodeTotals, atNodes[i])
	}
	variance := average(totals)
	o.result.Shapley = map[string]Share{}
	if o.result.Nodes != nil {
		o.result.Nodes.Shapley = map[string][]float64{}
	}
	for i, name := range inputs {
		var share Share
		if !o.result.Constant && variance > 0 {
			effect := min(max(average(gains[i])/variance, 0), 1)
			floats.AddScaled(gains[i], -effect, totals)
			sampling := normal95 * stat.StdDev(gains[i], nil) / variance / math.Sqrt(float64(len(totals)))
			// An error in the response changes a share by up to twice its own relative size.
			surrogate := 2 * math.Sqrt(o.unexplained*effect*(1-effect))
			below, above := surrogate+o.unexplained*effect, surrogate+o.unexplained*(1-effect)
			share = Share{effect, [2]float64{max(0, effect-math.Hypot(sampling, below)), min(1, effect+math.Hypot(sampling, above))}}
		}
		o.result.Shapley[name] = share
		if nodes := o.result.Nodes; nodes != nil {
			nodes.Shapley[name] = make([]float64, o.nodes)
			for node, total := range nodeTotals {
				if nodes.SD[node] > roundingError*o.unit && total > 0 {
					nodes.Shapley[name][node] = min(max(atNodes[i][node]/total, 0), 1)
				}
			}
		}
	}
}

// binEffects finds the main effects of dependent inputs: the mean response over those points of
// a sample that have about the same value of one.
func (a *analyzer) binEffects(ctx context.Context) error {
	const bins, mostPoints = 9, 4096
	space, err := a.problem.Space()
	if err != nil {
		return err
	}
	points := space.Sample(min(a.effort.samples, mostPoints), a.problem.SeedFor("effects", 0))
	onPaths, err := a.nodeAverages(ctx, points)
	if err != nil {
		return err
	}
	for i, input := range a.inputs {
		values, order := array.Column(points, i), make([]int, len(points))
		floats.ArgsortStable(values, order)
		few := input.Choices != nil || len(slices.Compact(slices.Clone(values))) <= bins
		effects := make([]Effect, len(a.outputs))
		for from, to := 0, 0; from < len(values); from = to {
			if to = from + 1; !few {
				to = min(from+len(values)/bins+1, len(values))
			}
			for to < len(values) && values[to] == values[to-1] {
				to++
			}
			for j, o := range a.outputs {
				var rows [][]float64
				for _, point := range order[from:to] {
					rows = append(rows, onPaths[j][point])
				}
				o.addEffect(&effects[j], input.Value(values[(from+to)/2]), rows, stat.PopVariance(array.Column(rows, pathCount), nil)/float64(len(rows)))
			}
		}
		for j, o := range a.outputs {
			o.result.Effects[input.Name] = effects[j]
		}
	}
	return nil
}
