package emulator

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/score"
)

// JointScores returns the multivariate log score of some outputs at each of the inputs: minus the log
// density of the true values, under a Gaussian with the predicted moments and the noise. Outputs on
// one grid are scored together at each node, and averaged over it; grids add up. A value that is
// certain is left out. It also reports whether the model has a covariance between any of them.
func (e *Emulator) JointScores(ctx context.Context, inputs []map[string]any, truth [][]float64, outputs []int) (scores []float64, joint bool, _ error) {
	points, err := e.encode(inputs)
	if err != nil {
		return nil, false, err
	}
	correlations, err := e.posterior.Correlations(ctx, points)
	if err != nil {
		return nil, false, err
	}
	prediction, err := e.predictEncoded(ctx, points)
	if err != nil {
		return nil, false, err
	}
	for pair := range correlations {
		joint = joint || (slices.Contains(outputs, pair[0]) && slices.Contains(outputs, pair[1]))
	}
	scores = make([]float64, len(points))
	for _, group := range e.byGrid(outputs) {
		nodes := e.problem.Outputs[group[0]].Shape.Size()
		for at := range len(points) * nodes {
			i, node := at/nodes, at%nodes
			var kept []int
			var observed, means, deviations []float64
			for _, j := range group {
				column := e.problem.Outputs[j].First + node
				mean := prediction.Mean[i][column]
				if deviation := math.Hypot(prediction.Deviation[i][column], e.Noise(j, mean)); deviation > 0 {
					kept, observed, means, deviations = append(kept, j), append(observed, truth[i][column]), append(means, mean), append(deviations, deviation)
				}
			}
			scores[i] += logScore(observed, means, deviations, func(a, b int) float64 {
				if values := correlations[[2]int{kept[a], kept[b]}]; values != nil {
					return values[at]
				}
				return 0
			}) / float64(nodes)
		}
	}
	return scores, joint, nil
}

// HasJoint reports whether the model can have a covariance between outputs.
func (e *Emulator) HasJoint() bool { return e.model.kind().joint }

// byGrid groups outputs by their axes, each group ascending.
func (e *Emulator) byGrid(outputs []int) (groups [][]int) {
	for _, j := range slices.Compact(slices.Sorted(slices.Values(outputs))) {
		at := slices.IndexFunc(groups, func(group []int) bool {
			return slices.Equal(e.problem.Outputs[group[0]].Axes, e.problem.Outputs[j].Axes)
		})
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], j)
	}
	return groups
}

// logScore is infinite if the covariance is singular. The correlation takes a < b.
func logScore(observed, means, deviations []float64, correlation func(a, b int) float64) float64 {
	const shrinkage = 1 - 1e-10 // so that outputs may repeat each other
	if len(observed) == 0 {
		return 0
	}
	covariance := mat.NewSymDense(len(observed), nil)
	for b, deviation := range deviations {
		covariance.SetSym(b, b, deviation*deviation)
		for a := range b {
			covariance.SetSym(a, b, shrinkage*correlation(a, b)*deviations[a]*deviation)
		}
	}
	value, err := score.Log(observed, means, covariance)
	if errors.Is(err, score.ErrSingular) {
		return math.Inf(1)
	}
	return value
}
