package fsa

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/joint"
)

// Sampler returns a function that draws count rows from N(0, c + extra·I) at the view's points.
// The part that blocks share is of low rank, so only each block's own part is factorised.
func (v *View) Sampler(extra float64) (func(count int, random *rand.Rand) linalg.Matrix, error) {
	labels := slices.Sorted(maps.Keys(v.groups))
	roots := make([]linalg.Matrix, len(labels))
	for i, label := range labels {
		group := v.groups[label]
		if len(group.places) > joint.MostValues {
			return nil, fmt.Errorf("a joint sample can have %d values near each other, and has %d; ask for fewer points", joint.MostValues, len(group.places))
		}
		residual := linalg.New(len(group.places), len(group.places))
		v.gp.covarianceTo(residual, group.points, group.points)
		linalg.MulTransA(residual, -1, group.explained, group.explained, 1)
		linalg.AddDiagonal(residual, extra)
		roots[i] = joint.Root(residual)
	}
	return func(count int, random *rand.Rand) linalg.Matrix {
		samples := joint.Correlated(v.solved, count, random)
		for i, label := range labels {
			own := joint.Correlated(roots[i], count, random)
			for row := range count {
				addAt(samples.Row(row), v.groups[label].places, 1, own.Row(row))
			}
		}
		return samples
	}, nil
}
