package kronecker

import (
	"math"

	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// smallestNugget keeps every factor clear of its rounding errors.
const smallestNugget = 1e-9

// prior is a normal distribution of one of the [parameters], cut off at two bounds.
// If they are equal, the parameter is fixed.
type prior struct {
	mean, deviation float64
	lower, upper    float64
}

func logNormal(median, deviation, lower, upper float64) prior {
	return prior{mean: math.Log(median), deviation: deviation, lower: math.Log(lower), upper: math.Log(upper)}
}

func (p prior) logDensity(value float64) float64 {
	if !(value >= p.lower && value <= p.upper) {
		return math.Inf(-1)
	}
	z := (value - p.mean) / p.deviation
	return -0.5 * z * z
}

// priors returns those of a factor's parameters. All are wide. The power lies
// between ½ and 2, on a scale that tells 1.99 from 1.9999, as smooth data do. Length
// scales grow with the root of the number of inputs, as distances do.
func (m Model) priors(d domain) []prior {
	priors := []prior{
		roughnessIndex: logNormal(1e-2, 4, 1e-9, 1.5),
		nuggetIndex:    logNormal(1e-5, 4, smallestNugget, 100),
	}
	switch {
	case d.trend == exact.Constant && m.Nugget > 0:
		nugget := max(m.Nugget, smallestNugget)
		priors[nuggetIndex] = logNormal(nugget, 1, nugget, nugget)
	case m.Noisy:
		priors[nuggetIndex] = logNormal(1e-2, 3, smallestNugget, 100)
	}
	for range d.points.Rows {
		priors = append(priors, logNormal(0.3*math.Sqrt(float64(d.points.Rows)), 1.5, 1e-4, 1e3))
	}
	return priors
}

// stagePriors returns the priors of each of a stage's factors.
func (m Model) stagePriors(s *stage) (priors [][]prior) {
	for _, d := range s.domains {
		priors = append(priors, m.priors(d))
	}
	return priors
}

func logPrior(priors []prior, p parameters) (sum float64) {
	for i, value := range p {
		sum += priors[i].logDensity(value)
	}
	return sum
}
