package gp

import (
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

const (
	shortestLengthScale = 1e-3
	longestLengthScale  = 1e3

	smallestNugget = 1e-12
	typicalNugget  = 1e-2
	largestNugget  = 1e2
)

// typicalLengthScale grows as distances in the unit cube do.
func typicalLengthScale(inputs int) float64 { return 0.3 * math.Sqrt(float64(inputs)) }

// objective is the negative log posterior density of one output's parameters:
// the log of each length scale and then, if it is free, the log of the nugget.
type objective struct {
	model          Model
	inputs, output linalg.Matrix
	freeNugget     bool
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
	process, err := exact.ConditionRaisingNugget(o.prior(parameters), o.inputs, o.output)
	if err != nil {
		return math.Inf(1), nil
	}
	penalty, gradient := o.penalty(parameters)
	return penalty - process.LogLikelihood(0), func() []float64 {
		lengthScales, nugget := process.LogLikelihoodGradient(0)
		for i, derivative := range append(lengthScales, nugget)[:len(gradient)] {
			gradient[i] -= derivative
		}
		return gradient
	}
}

// penalty returns the negative log prior density, up to a constant, and its gradient.
func (o objective) penalty(parameters []float64) (float64, []float64) {
	const spread = 2
	centre := math.Log(typicalLengthScale(o.inputs.Cols))
	value, gradient := 0.0, make([]float64, len(parameters))
	for i, parameter := range parameters[:o.inputs.Cols] {
		z := (parameter - centre) / spread
		value += z * z / 2
		gradient[i] = z / spread
	}
	return value, gradient
}
