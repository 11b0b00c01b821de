package wami

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// beta is a beta distribution whose shapes are both at least 1, so that its
// density is bounded. It exists because gonum has no derivatives of the
// distribution function with respect to the shapes.
type beta struct {
	a, b    float64
	logNorm float64 // log B(a, b)
	meanLog pair    // of u and of 1 − u, which are the derivatives of logNorm
}

// pair holds the derivatives of something with respect to the two shapes.
type pair struct{ a, b float64 }

func newBeta(a, b float64) beta {
	both := mathext.Digamma(a + b)
	return beta{a: a, b: b, logNorm: mathext.Lbeta(a, b), meanLog: pair{mathext.Digamma(a) - both, mathext.Digamma(b) - both}}
}

// density is zero outside [0, 1].
func (d beta) density(u float64) float64 {
	if u < 0 || u > 1 {
		return 0
	}
	logDensity := -d.logNorm
	if d.a > 1 { // or 0·log 0 would be NaN
		logDensity += (d.a - 1) * math.Log(u)
	}
	if d.b > 1 {
		logDensity += (d.b - 1) * math.Log1p(-u)
	}
	return math.Exp(logDensity)
}

// distribution returns I(u; a, b), which is 0 below the unit interval and 1
// above it, with its derivatives. It uses
//
//	I(u; a, b) = uᵃ·(1 − u)ᵇ/(a·B(a, b))·fraction(u, a, b)
//
// to the left of the mean, and I(u; a, b) = 1 − I(1 − u; b, a) to the right
// (DLMF 8.17.22 and 8.17.4).
func (d beta) distribution(u float64) (float64, pair) {
	if u <= 0 || u >= 1 {
		return min(max(u, 0), 1), pair{}
	}
	logU, logRest := math.Log(u), math.Log1p(-u)
	front := math.Exp(d.a*logU + d.b*logRest - d.logNorm)
	ofLog := pair{logU - d.meanLog.a, logRest - d.meanLog.b}
	if u < (d.a+1)/(d.a+d.b+2) {
		f, ofLogF := fraction(u, d.a, d.b)
		value := front * f / d.a
		return value, pair{value * (ofLog.a + ofLogF.a - 1/d.a), value * (ofLog.b + ofLogF.b)}
	}
	f, ofLogF := fraction(1-u, d.b, d.a)
	tail := front * f / d.b
	return 1 - tail, pair{-tail * (ofLog.a + ofLogF.b), -tail * (ofLog.b + ofLogF.a - 1/d.b)}
}

// fraction returns 1/(1 + t₁/(1 + t₂/(1 + …))) and the derivatives of its log,
// where
//
//	t₂ₘ = m·(b − m)·u/((a + 2m − 1)(a + 2m)),    t₂ₘ₊₁ = −(a + m)(a + b + m)·u/((a + 2m)(a + 2m + 1)).
//
// It is Lentz's method, differentiated term by term, and takes of the order of
// √max(a, b) terms.
func fraction(u, a, b float64) (value float64, ofLog pair) {
	const terms, tolerance = 400, 1e-14
	numerator, denominator := growth{}, growth{inverse: 1}
	value = 1
	for n := 1; n <= terms; n++ {
		m, low, high := float64(n/2), 1/(a+float64(n-1)), 1/(a+float64(n))
		factor := u * low * high
		var term float64
		var ofTerm pair
		if n%2 == 0 {
			term, ofTerm = m*(b-m)*factor, pair{0, m * factor}
		} else {
			term, ofTerm = -(a+m)*(a+b+m)*factor, pair{-(2*a + b + 2*m) * factor, -(a + m) * factor}
		}
		ofTerm.a -= term * (low + high)

		ratio := numerator.next(term, ofTerm)
		denominator.next(term, ofTerm)
		ratio *= denominator.inverse
		change := pair{numerator.ofLog.a - denominator.ofLog.a, numerator.ofLog.b - denominator.ofLog.b}
		value, ofLog = value*ratio, pair{ofLog.a + change.a, ofLog.b + change.b}
		// A whole b ends the fraction early, but not its derivatives.
		if math.Abs(ratio-1)+math.Abs(change.a)+math.Abs(change.b) < tolerance {
			break
		}
	}
	return value, ofLog
}

// growth is the ratio r of successive numerators, or denominators, of a
// continued fraction. A term t turns it into 1 + t/r.
type growth struct {
	inverse float64
	ofLog   pair
}

func (g *growth) next(term float64, ofTerm pair) float64 {
	ratio := 1 + term*g.inverse
	inverse := 1 / ratio
	share := g.inverse * inverse
	*g = growth{inverse, pair{share * (ofTerm.a - term*g.ofLog.a), share * (ofTerm.b - term*g.ofLog.b)}}
	return ratio
}
