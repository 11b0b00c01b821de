package nonseparable

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/surrogates/internal/minimize"
)

// The bounds of the search.
const (
	shortestLengthScale, longestLengthScale = 1e-3, 1e3
	leastSmoothness, mostSmoothness         = 0.05, 1 - 1e-8
	smallestNugget, largestNugget           = 1e-8, 1e2
)

// nuggetReluctance is the log density that a deterministic simulator's nugget
// loses for each factor of e.
const nuggetReluctance = 0.5

// The effort of a search. While a likelihood is as cheap as that of fewPoints,
// every fit starts afresh as well as from the last one.
const (
	fewPoints      = 300
	coldIterations = 50
	warmIterations = 10
	tolerance      = 1e-2 // in log density
)

// estimate returns the MAP estimate. The parameters of the last fit may be zero.
func (o objective) estimate(ctx context.Context, warm parameters) (parameters, error) {
	typical := 0.5 * math.Sqrt(float64(o.inputs))
	if len(o.varying) == 0 || o.df < 2 { // the mean and the variance explain all
		return o.start(typical, smallestNugget), nil
	}
	if warm.LengthScales != nil && o.df >= fewPoints {
		best, err := o.search(ctx, warmIterations, warm.pack())
		if !errors.Is(err, minimize.ErrStart) {
			return best, err
		}
	}
	// A smooth and a rough explanation of the runs.
	starts := [][]float64{o.start(2*typical, 1e-3).pack(), o.start(typical/2, 1e-5).pack()}
	if warm.LengthScales != nil {
		starts = append(starts, warm.pack())
	}
	return o.search(ctx, coldIterations, starts...)
}

func (o objective) start(inputLengthScale, nugget float64) parameters {
	p := o.uniform(0.5, 0.9, 0.5, nugget)
	for k := range o.inputs {
		p.LengthScales[k] = inputLengthScale
	}
	return p
}

// uniform returns parameters with the same value for every length scale and every
// smoothness, and with what the settings fix.
func (o objective) uniform(lengthScale, smoothness, interaction, nugget float64) parameters {
	p := parameters{
		LengthScales: slices.Repeat([]float64{lengthScale}, o.width()),
		Smoothness:   slices.Repeat([]float64{smoothness}, o.smoothnesses()),
		Interaction:  interaction,
		Nugget:       nugget,
	}
	if o.settings.Interaction > 0 || o.settings.Separable {
		p.Interaction = o.settings.Interaction
	}
	if o.settings.Nugget > 0 {
		p.Nugget = o.settings.Nugget
	}
	return p
}

// search returns the best of the local optima that the starts lead to.
func (o objective) search(ctx context.Context, iterations int, starts ...[]float64) (parameters, error) {
	problem := minimize.Problem{
		Evaluate:   func(x []float64) (float64, func() []float64) { return o.evaluate(ctx, x) },
		Lower:      o.uniform(shortestLengthScale, mostSmoothness, 0, smallestNugget).pack(),
		Upper:      o.uniform(longestLengthScale, leastSmoothness, 1, largestNugget).pack(),
		Iterations: iterations,
		Tolerance:  tolerance,
		Concurrent: true,
	}
	// A fixed nugget that is too small to factorise is raised only in the end.
	last := len(problem.Lower) - 1
	problem.Lower[last] = max(problem.Lower[last], math.Log(smallestNugget))
	problem.Upper[last] = max(problem.Upper[last], problem.Lower[last])

	best, err := problem.Best(ctx, starts...)
	if err != nil {
		return parameters{}, err
	}
	p := o.unpack(best)
	if o.settings.Nugget > 0 {
		p.Nugget = o.settings.Nugget
	}
	return p, nil
}
