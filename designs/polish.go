package designs

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The effort of the local search is set so that it scores as many points as the
// default number of candidates.
const (
	polishRounds  = 4
	polishParents = 4
	polishTrials  = 124 // with the parents, two blocks of candidates
	polishShrink  = 0.6
	finestStep    = 1e-4

	// denseSpacing is a distance between candidates, as a fraction of an input's
	// range, below which a better optimum makes no better surrogate.
	denseSpacing = 0.05
)

// polish improves on the best candidates by a random search with shrinking steps.
// A round scores its trials together, so the work stays matrix products, and it
// needs no gradient of the draws. Parents are scored again with their trials, so
// the result is never worse than the best candidate.
func (d *Decision) polish(ctx context.Context, scorer Scorer, points [][]float64, scores []float64) ([]float64, error) {
	spacing := math.Pow(float64(d.Candidates), -1/float64(len(d.Space.inputs)))
	if spacing < denseSpacing && !d.Refine {
		return points[floats.MaxIdx(scores)], nil
	}
	step := spacing / 2
	for round := 0; round < polishRounds || (d.Refine && step > finestStep); round++ {
		parents := best(points, scores, polishParents)
		trials := make([][]float64, polishTrials)
		for i := range trials {
			trials[i] = d.Space.Near(parents[i%len(parents)], step, d.random)
		}
		trials = slices.Concat(parents, d.allowed(trials))
		trialScores, err := d.score(ctx, scorer, trials)
		if err != nil {
			return nil, err
		}
		if !informative(trialScores) {
			break
		}
		points, scores = trials, trialScores
		step *= polishShrink
	}
	return points[floats.MaxIdx(scores)], nil
}

// best returns up to count points with the highest scores.
func best(points [][]float64, scores []float64, count int) [][]float64 {
	order := make([]int, len(points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	top := make([][]float64, min(count, len(points)))
	for i := range top {
		top[i] = points[order[i]]
	}
	return top
}

// Near returns a random point within the bounds, perhaps not feasible, near the given one. The step is
// a standard deviation, as a fraction of each input's range, and also the chance
// that a choice is drawn anew.
func (s *Space) Near(point []float64, step float64, random *rand.Rand) []float64 {
	moved := slices.Clone(point)
	for k, in := range s.inputs {
		switch {
		case in.Levels > 0:
		case in.Choices == 0:
			moved[k] = in.quantile(in.position(point[k]) + step*s.spread(k)*random.NormFloat64())
		case random.Float64() < step:
			moved[k] = float64(random.IntN(in.Choices))
		}
	}
	return moved
}
