package designs

import (
	"math"
	"slices"
)

// level returns the position of the input that is a fidelity, or −1.
func (s *Space) level() int {
	return slices.IndexFunc(s.inputs, func(in Input) bool { return in.Levels > 0 })
}

// cost returns that of a run at a point. It is infinite at a level that may not be run.
func (d *Decision) cost(point []float64) float64 {
	k := d.Space.level()
	switch {
	case k >= 0 && d.Costs != nil:
		return d.Costs[int(point[k])]
	case k >= 0 && int(point[k]) < d.Space.inputs[k].Levels-1:
		return math.Inf(1)
	}
	return 1
}

// onEveryLevel returns some points spread over the levels that may be run, and the latest runs again
// on each of those: a run at the same input shows best how two levels differ.
func (d *Decision) onEveryLevel(points [][]float64) [][]float64 {
	const latest = 64
	k := d.Space.level()
	if k < 0 || d.Costs == nil {
		return points
	}
	var open []float64
	for level, cost := range d.Costs {
		if !math.IsInf(cost, 1) {
			open = append(open, float64(level))
		}
	}
	for i := 0; i < len(points) && open != nil; i++ {
		points[i][k] = open[i%len(open)]
	}
	for _, taken := range d.Taken[max(len(d.Taken)-latest, 0):] {
		for _, level := range open {
			if level != taken[k] {
				points = append(points, slices.Replace(slices.Clone(taken), k, k+1, level))
			}
		}
	}
	return points
}

// weights returns the factor on each point's score: one over its cost, so that gain is bought at
// the best price. A criterion that looks only at the point itself is also weighed by the density there.
func (d *Decision) weights(scorer Scorer, points [][]float64) []float64 {
	weights := make([]float64, len(points))
	if sum, ok := scorer.(*termSum); ok && !d.Space.plain() && (sum.criterion == termCriterion(alm{}) || sum.criterion == termCriterion(gnv{})) {
		for i, point := range points {
			weights[i] = d.Space.logDensity(point)
		}
	}
	largest := slices.Max(weights)
	for i, point := range points {
		weights[i] = math.Exp(weights[i]-largest) / d.cost(point)
	}
	return weights
}
