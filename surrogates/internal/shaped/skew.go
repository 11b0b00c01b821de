package shaped

import "math"

// skew is the transform of the output,
//
//	g(y) = log(1 + rate·t)/rate,    t = (y − middle)/reach,
//
// where t runs from −1 to 1 over the runs. A rate of 0 is no transform, and one
// of reach/middle is the logarithm of a positive output, whatever its units.
type skew struct{ middle, reach, rate float64 }

// largestExponent bounds the inverse transform where a mean overshoots the runs.
const largestExponent = 3

func (s *shape) skewOf(parameters []float64) skew {
	g := skew{middle: s.middle, reach: s.reach}
	if s.Skew {
		g.rate = math.Tanh(parameters[s.skew.from])
	}
	return g
}

// apply returns g(y), and its derivative with respect to the rate.
func (g skew) apply(y float64) (value, derivative float64) {
	t := (y - g.middle) / g.reach
	u := g.rate * t
	if math.Abs(u) < 1e-4 {
		return t * (1 - u*(0.5-u/3)), -t * t * (0.5 - 2*u/3)
	}
	value = math.Log1p(u) / g.rate
	return value, (t/(1+u) - value) / g.rate
}

// logJacobian returns Σ log g′(y), up to a constant, and its derivative with
// respect to the rate.
func (g skew) logJacobian(output []float64) (value, derivative float64) {
	if g.rate != 0 {
		for _, y := range output {
			value -= math.Log1p(g.rate * (y - g.middle) / g.reach)
		}
	}
	for _, y := range output {
		t := (y - g.middle) / g.reach
		derivative -= t / (1 + g.rate*t)
	}
	return value, derivative
}

// invert returns y with g(y) = z, and the slope of y/reach there. Far beyond the
// runs it goes on as a straight line.
func (g skew) invert(z float64) (y, slope float64) {
	if g.rate == 0 {
		return g.middle + g.reach*z, 1
	}
	exponent := min(g.rate*z, largestExponent)
	grown := math.Expm1(exponent)
	return g.middle + g.reach*(grown+(grown+1)*(g.rate*z-exponent))/g.rate, grown + 1
}
