package kriging

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// The bounds of the search. The smallest nugget is a little above the rounding
// error of a factorisation. Starting there, and not at whatever happens to
// factorise, keeps the likelihood continuous in the length scales.
const (
	shortestLengthScale = 1e-3
	longestLengthScale  = 1e3

	smallestNugget = 1e-12
	largestNugget  = 1e2
)

// Objective is the negative log posterior density of one output's parameters:
// the log of each length scale and then, if it is free, the log of the nugget.
type Objective struct {
	sift.Runs
	settings   Settings
	freeNugget bool
}

// NewObjective decides whether the nugget is estimated, and which runs count.
func NewObjective(settings Settings, all sift.Runs) Objective {
	if !settings.Noisy {
		// Beyond this slope, two runs differ by more than a stationary process could follow.
		distinct, consistent := all.Distinct(sift.Limit{Near: 1e-3, Steepest: 50, Nugget: smallestNugget})
		if consistent {
			return Objective{Runs: distinct, settings: settings}
		}
	}
	return Objective{Runs: all, settings: settings, freeNugget: settings.Nugget == 0}
}

// Parameters is the inverse of [Objective.Prior].
func (o Objective) Parameters(lengthScales []float64, nugget float64) []float64 {
	parameters := slices.Clone(lengthScales)
	if o.freeNugget {
		parameters = append(parameters, nugget)
	}
	for i, value := range parameters {
		parameters[i] = math.Log(value)
	}
	return parameters
}

// isotropic returns the parameters with one length scale for all inputs.
func (o Objective) isotropic(lengthScale, nugget float64) []float64 {
	return o.Parameters(slices.Repeat([]float64{lengthScale}, o.Inputs.Cols), nugget)
}

// Bounds returns the box in which to search.
func (o Objective) Bounds() (lower, upper []float64) {
	return o.isotropic(shortestLengthScale, smallestNugget), o.isotropic(longestLengthScale, largestNugget)
}

// Prior returns the process that the parameters describe.
func (o Objective) Prior(parameters []float64) exact.Prior {
	values := make([]float64, len(parameters))
	for i, parameter := range parameters {
		values[i] = math.Exp(parameter)
	}
	nugget := smallestNugget
	if o.freeNugget {
		nugget = values[o.Inputs.Cols]
	} else if o.settings.Nugget > 0 {
		nugget = o.settings.Nugget
	}
	return o.settings.prior(values[:o.Inputs.Cols], nugget)
}

// Condition returns that process, given the runs' outputs at the inputs, which
// are those of the runs or a warp of them.
func (o Objective) Condition(parameters []float64, inputs linalg.Matrix) (*exact.GP, error) {
	return exact.Condition(o.Prior(parameters), inputs, o.Column())
}

// evaluate is a minimize.Problem's Evaluate.
func (o Objective) evaluate(parameters []float64) (float64, func() []float64) {
	process, err := o.Condition(parameters, o.Inputs)
	if err != nil {
		return math.Inf(1), nil
	}
	penalty, gradient := Penalty(parameters, o.Inputs.Cols)
	return penalty - process.LogLikelihood(0), func() []float64 {
		_, lengthScales, nugget := process.LogLikelihoodGradient(0)
		return floats.SubTo(gradient, gradient, append(lengthScales, nugget)[:len(gradient)])
	}
}
