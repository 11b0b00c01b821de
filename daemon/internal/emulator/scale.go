package emulator

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// A scale maps an output between the user's units and the model's, where it has
// mean 0 and standard deviation 1, after a logarithm if the user asked for one.
type scale struct {
	log            bool
	centre, spread float64 // spread is 0 for a constant output
	constant       float64 // its value, in the user's units
	largest        float64 // of the runs, in the user's units
}

func newScale(values []float64, log bool) scale {
	s := scale{log: log, constant: values[0], largest: slices.Max(values)}
	if log {
		values = slices.Clone(values)
		for i := range values {
			values[i] = math.Log(values[i])
		}
	}
	s.centre, s.spread = meanAndSpread(values)
	return s
}

// meanAndSpread neither overflows nor underflows, whatever the size of the
// values. A spread that is only rounding error counts as none.
func meanAndSpread(values []float64) (mean, spread float64) {
	low, high := slices.Min(values), slices.Max(values)
	size := max(-low, high)
	if high-low <= 4*0x1p-52*size {
		return values[0], 0
	}
	scaled := make([]float64, len(values))
	for i, value := range values {
		scaled[i] = value / size
	}
	mean, spread = stat.MeanStdDev(scaled, nil)
	return mean * size, spread * size
}

func (s scale) toModel(value float64) float64 {
	if s.spread == 0 {
		return 0
	}
	if s.log {
		value = math.Log(value)
	}
	return value/s.spread - s.centre/s.spread
}

// allToModel is toModel in place.
func (s scale) allToModel(values []float64) []float64 {
	for i, value := range values {
		values[i] = s.toModel(value)
	}
	return values
}

// unit returns what toUser multiplies by.
func (s scale) unit() float64 {
	if s.log && s.spread > 0 {
		return math.Exp(s.centre)
	}
	return s.spread
}

// moments takes one Gaussian draw in the model's units to the moments that
// toUser expects of a mixture. Under a logarithm those are lognormal, relative
// to the typical value so that the variance stays within range.
//
// A lognormal's moments come from ever further out in its tail as it widens, and the runs
// say nothing of that: one wide draw could make a mean of any size. So beyond a ceiling the
// median grows only linearly, the width raises the mean by at most a factor of e, and
// further width adds no more variance than a value below the ceiling can have.
func (s scale) moments(mean, variance float64) (float64, float64) {
	if !s.log {
		return mean, variance
	}
	const (
		headroom        = 4   // the ceiling over the largest run
		widest          = 2   // the variance of the logarithm
		largestExponent = 150 // keeps squares of squares finite
	)
	ceiling := math.Log(headroom) + math.Log(s.largest) - s.centre
	median, variance := mean*s.spread, min(variance*s.spread*s.spread, largestExponent)
	if median > ceiling {
		median = ceiling + math.Log1p(median-ceiling)
	}
	mean = math.Exp(min(median+min(variance, widest)/2, largestExponent))
	supported := max(math.Expm1(widest), math.Exp(min(ceiling, largestExponent))/mean-1)
	return mean, mean * mean * min(math.Expm1(variance), supported)
}

// toUser returns the mean and standard deviation in the user's units.
func (s scale) toUser(mean, variance float64) (float64, float64) {
	switch {
	case s.spread == 0:
		return s.constant, 0
	case s.log:
		typical := s.unit()
		return typical * mean, typical * math.Sqrt(variance)
	}
	return s.centre + s.spread*mean, s.spread * math.Sqrt(variance)
}
