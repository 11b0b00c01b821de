package nonseparable

import (
	"context"
	"errors"
	"fmt"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/fsa"
)

// Interpolate fits one output whose values each have a time of their own, as in section 4.1 of the
// paper. The time is the last coordinate of a point. It returns the means at other such points,
// and the interaction β. The process is exact, at a cost of values³ for each likelihood.
func (m Model) Interpolate(ctx context.Context, data surrogates.Data, at [][]float64) (means []float64, interaction float64, _ error) {
	if err := data.Validate(); err != nil {
		return nil, 0, fmt.Errorf("nonseparable: %w", err)
	}
	width := len(data.Inputs[0])
	points, errPoints := exact.Matrix(data.Inputs, width)
	values, errValues := exact.Matrix(data.Outputs, 1)
	fresh, errFresh := exact.Matrix(at, width)
	if err := errors.Join(errPoints, errValues, errFresh); err != nil || width < 2 {
		return nil, 0, errors.Join(errors.New("nonseparable: points need an input and a time, and values one output"), err)
	}
	s := shape{inputs: width - 1, time: 1, rough: m.Rough}
	p, err := newObjective(m, s, []patch{{points, values}}).estimate(ctx, parameters{})
	if err != nil {
		return nil, 0, fmt.Errorf("nonseparable: %w", err)
	}
	scaled := func(points linalg.Matrix) linalg.Matrix { return fsa.Divided(points, p.LengthScales) }
	process, err := fsa.Condition(ctx, fsa.Prior{Covariance: s.covariance(p), Nugget: p.Nugget, Trend: exact.Constant}, fsa.Layout{}, scaled(points), values)
	if err != nil {
		return nil, 0, fmt.Errorf("nonseparable: %w", err)
	}
	return process.View(scaled(fresh)).Mean(0), p.Interaction, nil
}
