package gp

import (
	"math"
	"slices"

	"github.com/codriver-sim/codriver/surrogates/internal/exact"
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

// objective is the negative log posterior density of one output's parameters:
// the log of each length scale and then, if it is free, the log of the nugget.
type objective struct {
	runs
	model      Model
	freeNugget bool
}

// newObjective decides whether the nugget is estimated, and which runs count.
func (m Model) newObjective(all runs) objective {
	if !m.Noisy {
		if distinct, consistent := all.distinct(); consistent {
			return objective{runs: distinct, model: m}
		}
	}
	return objective{runs: all, model: m, freeNugget: m.Nugget == 0}
}

// start returns the parameters with one length scale for all inputs.
func (o objective) start(lengthScale, nugget float64) []float64 {
	parameters := slices.Repeat([]float64{math.Log(lengthScale)}, o.inputs.Cols)
	if o.freeNugget {
		parameters = append(parameters, math.Log(nugget))
	}
	return parameters
}

// prior returns the process that the parameters describe.
func (o objective) prior(parameters []float64) exact.Prior {
	values := make([]float64, len(parameters))
	for i, parameter := range parameters {
		values[i] = math.Exp(parameter)
	}
	nugget := smallestNugget
	if o.freeNugget {
		nugget = values[o.inputs.Cols]
	} else if o.model.Nugget > 0 {
		nugget = o.model.Nugget
	}
	return o.model.prior(values[:o.inputs.Cols], nugget)
}

// evaluate is a minimize.Problem's Evaluate.
func (o objective) evaluate(parameters []float64) (float64, func() []float64) {
	process, err := exact.ConditionRaisingNugget(o.prior(parameters), o.inputs, o.column())
	if err != nil {
		return math.Inf(1), nil
	}
	penalty, gradient := penalty(parameters, o.inputs.Cols)
	return penalty - process.LogLikelihood(0), func() []float64 {
		lengthScales, nugget := process.LogLikelihoodGradient(0)
		for i, derivative := range append(lengthScales, nugget)[:len(gradient)] {
			gradient[i] -= derivative
		}
		return gradient
	}
}
