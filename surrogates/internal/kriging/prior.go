package kriging

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// The prior matters only while runs are few. Its constants are for the unit cube,
// and are the same for every simulator.
const (
	// A log length scale is normal about the typical one, with one spread on
	// either side. The wide side lets an input be irrelevant.
	spreadBelow = 2
	spreadAbove = 10

	// Log length scales also scatter about their own mean as Student's t. So a few
	// runs do not dismiss an input by chance, and yet many runs can.
	scatter   = 1.5
	scatterDF = 4

	// The nugget is exponential with this rate. As a density of the log, that
	// vanishes at 0, so the fit does not interpolate a noisy simulator.
	nuggetRate = 2

	typicalNugget = 1e-2 // where a search starts: noise of a tenth of the process's standard deviation
)

// typicalLengthScale grows as distances in the unit cube do.
func typicalLengthScale(inputs int) float64 { return 0.3 * math.Sqrt(float64(inputs)) }

// Penalty returns the negative log prior density of an objective's parameters,
// up to a constant, and its gradient.
func Penalty(parameters []float64, inputs int) (value float64, gradient []float64) {
	gradient = make([]float64, len(parameters))
	logScales := parameters[:inputs]
	typical, mean := math.Log(typicalLengthScale(inputs)), stat.Mean(logScales, nil)
	throughMean := 0.0
	for i, logScale := range logScales {
		spread := float64(spreadBelow)
		if logScale > typical {
			spread = spreadAbove
		}
		z := (logScale - typical) / spread
		value += z * z / 2

		const width = scatterDF * scatter * scatter
		gap := logScale - mean
		value += (scatterDF + 1) * math.Log1p(gap*gap/width) / 2
		pull := (scatterDF + 1) * gap / (width + gap*gap)

		gradient[i] = z/spread + pull
		throughMean -= pull / float64(inputs)
	}
	floats.AddConst(throughMean, gradient[:inputs])

	if len(parameters) > inputs {
		logNugget := parameters[inputs]
		value += nuggetRate*math.Exp(logNugget) - logNugget
		gradient[inputs] = nuggetRate*math.Exp(logNugget) - 1
	}
	return value, gradient
}
