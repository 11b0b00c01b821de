package kronecker

import "math"

const (
	mantissaBits = 8
	mantissas    = 1 << mantissaBits
	exponents    = 64 // tabulated, from 2^lowestExponent up

	lowestExponent = -56
)

// raiser raises distances to one power, ten times as fast as math.Pow. With
// x = 2ᵉ·m·(1 + r), where m holds the first bits of the mantissa and r < 2⁻⁸,
// the powers of 2ᵉ and m come from tables and that of 1 + r from six terms of the
// binomial series. For a power up to 2 the relative error is below 1e-15.
type raiser struct {
	power      float64
	exponent   [exponents]float64
	mantissa   [mantissas]float64
	reciprocal [mantissas]float64
	binomial   [6]float64
}

func newRaiser(power float64) *raiser {
	r := &raiser{power: power}
	for e := range r.exponent {
		r.exponent[e] = math.Pow(math.Ldexp(1, e+lowestExponent), power)
	}
	for i := range r.mantissa {
		m := 1 + float64(i)/mantissas
		r.mantissa[i], r.reciprocal[i] = math.Exp(power*math.Log(m)), 1/m
	}
	r.binomial[0] = 1
	for k := 1; k < len(r.binomial); k++ {
		r.binomial[k] = r.binomial[k-1] * (power - float64(k-1)) / float64(k)
	}
	return r
}

// addTo adds weight·|from − to[i]|^power to dst[i].
func (r *raiser) addTo(dst []float64, weight, from float64, to []float64) {
	const (
		fractionBits = 52
		bias         = 1023
		restBits     = fractionBits - mantissaBits
	)
	b := &r.binomial
	for i, coordinate := range to[:len(dst)] {
		distance := math.Abs(from - coordinate)
		bits := math.Float64bits(distance)
		e := bits>>fractionBits - (bias + lowestExponent)
		if e >= exponents {
			if distance != 0 {
				dst[i] += weight * math.Pow(distance, r.power)
			}
			continue
		}
		m := bits >> restBits % mantissas
		rest := (math.Float64frombits(bits%(1<<restBits)|bias<<fractionBits) - 1) * r.reciprocal[m]
		square := rest * rest
		series := 1 + b[1]*rest + square*(b[2]+b[3]*rest+square*(b[4]+b[5]*rest))
		dst[i] += weight * r.exponent[e] * r.mantissa[m] * series
	}
}
