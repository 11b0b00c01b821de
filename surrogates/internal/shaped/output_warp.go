package shaped

import (
	"math"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// outputWarp is a shifted logarithm, which takes the skew out of the output:
//
//	g(y) = log(1 + rate·t)/rate,    t = (y − middle)/reach,
//
// where t runs from −1 to 1 over the runs. A rate of 0 is no warp, and one
// of reach/middle is the logarithm of a positive output, whatever its units.
type outputWarp struct{ middle, reach, rate float64 }

// largestExponent is where the inverse ceases to be an exponential. It is reached only where
// a mean overshoots the runs by more than their whole range, of which they say nothing.
const largestExponent = 2 * math.Ln2

func (s *shape) outputWarpOf(parameters []float64) outputWarp {
	g := outputWarp{middle: s.middle, reach: s.reach}
	if s.OutputWarp {
		g.rate = math.Tanh(parameters[s.outputWarp.from])
	}
	return g
}

// apply returns g(y) as a column, and its derivatives with respect to the rate.
func (g outputWarp) apply(output []float64) (linalg.Matrix, []float64) {
	values, derivatives := make([]float64, len(output)), make([]float64, len(output))
	for i, y := range output {
		t := (y - g.middle) / g.reach
		u := g.rate * t
		if math.Abs(u) < 1e-4 { // the closed form would cancel
			values[i], derivatives[i] = t*(1-u*(0.5-u/3)), -t*t*(0.5-2*u/3)
			continue
		}
		values[i] = math.Log1p(u) / g.rate
		derivatives[i] = (t/(1+u) - values[i]) / g.rate
	}
	return linalg.FromSlice(len(values), 1, values), derivatives
}

// logJacobian returns Σ log g′(y), up to a constant, and its derivative with
// respect to the rate.
func (g outputWarp) logJacobian(output []float64) (value, derivative float64) {
	for _, y := range output {
		t := (y - g.middle) / g.reach
		value -= math.Log1p(g.rate * t)
		derivative -= t / (1 + g.rate*t)
	}
	return value, derivative
}

// invert returns y with g(y) = z, and the slope of y/reach there. Far beyond the
// runs it goes on as a logarithm, and the slope stays as it is.
func (g outputWarp) invert(z float64) (y, slope float64) {
	if g.rate == 0 {
		return g.middle + g.reach*z, 1
	}
	exponent := min(g.rate*z, largestExponent)
	grown := math.Expm1(exponent)
	return g.middle + g.reach*(grown+(grown+1)*math.Log1p(g.rate*z-exponent))/g.rate, grown + 1
}
