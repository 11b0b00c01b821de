package wami

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
)

// The likelihood has many local optima, so the search is a race: every start is
// followed a short way, and the leaders to the end.
var (
	heatIterations  = 12
	finalists       = 2
	finalIterations = 60

	mostAxes         = 10
	runsPerParameter = 2.0
)

// estimate is a kriging.Model's Estimate.
func (w Warp) estimate(ctx context.Context, all kriging.Objective, warm []float64, warmMapping mapping, random *rand.Rand) ([]float64, mapping, error) {
	axes := w.affordableAxes(len(all.Output), all.Inputs.Cols)
	if axes == 0 || all.Flat() {
		stationary, err := all.Estimate(ctx, warm, random)
		return stationary, mapping{}, err
	}
	explore, refine := all.Stages(random)
	stationary, err := explore.Estimate(ctx, warm, random)
	if err != nil {
		return nil, mapping{}, err
	}
	field, err := w.starts(explore, stationary, axes, random)
	if err != nil {
		return nil, mapping{}, err
	}
	if len(warmMapping.Axes) <= axes && w.allows(warmMapping) {
		field = append(field, solution{stationary: warm, mapping: warmMapping})
	}
	if err := w.race(ctx, explore, field, heatIterations); err != nil {
		return nil, mapping{}, err
	}
	if err := w.race(ctx, explore, field[:finalists], finalIterations); err != nil {
		return nil, mapping{}, err
	}
	if len(refine.Output) > len(explore.Output) {
		err = w.race(ctx, refine, field[:1], kriging.RefineIterations)
	}
	return field[0].stationary, field[0].mapping, err
}

// affordableAxes returns how many inputs to warp, which may be none.
func (w Warp) affordableAxes(runs, inputs int) int {
	for axes := min(inputs, mostAxes); axes > 0; axes-- {
		if shapes, angles := w.counts(axes); shapes+angles > 0 && runsPerParameter*float64(shapes+angles) <= float64(runs) {
			return axes
		}
	}
	return 0
}

// allows reports whether a mapping, which may come from other settings, is one
// that this warp could have fitted.
func (w Warp) allows(m mapping) bool {
	for k, a := range m.Axes {
		if (a.Shapes == nil) != (w == Linear) || w == Axial && a.Direction[k] != 1 {
			return false
		}
	}
	return len(m.Axes) > 0
}

// race improves each solution, and sorts them with the best first.
func (w Warp) race(ctx context.Context, stationary kriging.Objective, field []solution, iterations int) error {
	err := parallel.For(ctx, len(field), func(i int) (err error) {
		field[i], err = objective{stationary: stationary, origin: field[i], warp: w}.descend(ctx, iterations)
		return err
	})
	slices.SortStableFunc(field, func(a, b solution) int { return cmp.Compare(a.value, b.value) })
	return err
}
