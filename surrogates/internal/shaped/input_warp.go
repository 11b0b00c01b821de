package shaped

import (
	"math"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// FreeSlope is a sum of smooth steps, one at each knot, whose heights are free:
//
//	w(x) = baseSlope·x + Σ exp(θⱼ)·knotSpacing·Φ((x − tⱼ)/stepWidth).
//
// Equal heights give a straight line, to a few parts in a million between the
// outer knots. The base slope keeps runs outside the cube apart.
const (
	knots       = 12
	knotSpacing = 1.0 / (knots - 2)
	stepWidth   = 0.8 * knotSpacing
	baseSlope   = 0.02
)

// bases holds all that the coordinates of some points need, apart from the
// parameters. Each matrix has a row per term and a column per point.
type bases struct {
	centred   linalg.Matrix // the inputs less ½
	steps     linalg.Matrix // knots rows per input
	front     linalg.Matrix
	envelopes []linalg.Matrix // of each part
}

// newBases takes a row per point.
func (s *shape) newBases(rows linalg.Matrix) bases {
	points := array.Transposed(rows)
	b := bases{centred: array.Packed(s.inputs, points.Cols)}
	for k := range s.inputs {
		for i, x := range points.Row(k) {
			b.centred.Set(k, i, x-0.5)
		}
	}
	for _, part := range s.Parts {
		b.envelopes = append(b.envelopes, envelopeBasis(part.Envelope, points))
	}
	if s.InputWarp == FreeSlope {
		b.steps = array.Packed(s.inputs*knots, points.Cols)
		for row := range b.steps.Rows {
			knot := (float64(row%knots) - 0.5) * knotSpacing
			for i, x := range points.Row(row / knots) {
				b.steps.Set(row, i, knotSpacing/2*math.Erf((x-knot)/(stepWidth*math.Sqrt2)))
			}
		}
	}
	if s.Front != NoFront {
		b.front = frontBasis(s.Front, points)
	}
	return b
}

// confine keeps exponentials of a point far outside the cube finite.
func confine(x float64) float64 {
	switch { // which is several times as fast as min and max
	case x < -0.25:
		return -0.25
	case x > 1.25:
		return 1.25
	}
	return x
}

// coordinatesOf returns w, with a row per coordinate.
func (s *shape) coordinatesOf(b bases, parameters []float64) linalg.Matrix {
	w := array.Packed(s.coordinates, b.centred.Cols)
	for k := range s.inputs {
		row := w.Row(k)
		switch s.InputWarp {
		case NoWarp:
			copy(row, b.centred.Row(k))
		case Exponential:
			for i, u := range b.centred.Row(k) {
				row[i] = exponential(u, parameters[s.warps[0].from+k])
			}
		case FreeSlope:
			linalg.Axpy(row, baseSlope, b.centred.Row(k))
			for j, height := range s.warps[k].of(parameters) {
				linalg.Axpy(row, math.Exp(height), b.steps.Row(k*knots+j))
			}
		}
	}
	if s.Front != NoFront {
		s.sideTo(w.Row(s.inputs), b, parameters)
	}
	for i, c := range s.creases {
		c.creaseTo(w.Row(s.coordinates-1-i), b.centred, parameters)
	}
	return w
}

// pullCoordinates adds to gradient what follows from the derivatives with
// respect to w, by the chain rule.
func (s *shape) pullCoordinates(gradient []float64, b bases, parameters []float64, w, derivatives linalg.Matrix) {
	for k := range s.inputs {
		switch s.InputWarp {
		case Exponential:
			at := s.warps[0].from + k
			warped, byWarped := w.Row(k), derivatives.Row(k)
			for i, u := range b.centred.Row(k) {
				gradient[at] += exponentialSlope(u, parameters[at], warped[i]) * byWarped[i]
			}
		case FreeSlope:
			for j, height := range s.warps[k].of(parameters) {
				s.warps[k].of(gradient)[j] += math.Exp(height) * linalg.Dot(b.steps.Row(k*knots+j), derivatives.Row(k))
			}
		}
	}
	if s.Front != NoFront {
		s.pullSide(gradient, b, parameters, derivatives.Row(s.inputs))
	}
	for i, c := range s.creases {
		c.pull(gradient, b.centred, parameters, derivatives.Row(s.coordinates-1-i))
	}
}

// smallExponent is where the closed forms of the exponential warp would cancel.
const smallExponent = 1e-4

// exponential returns (exp(rate·u) − 1)/rate. Well outside the cube it goes on with slope 1.
func exponential(u, rate float64) float64 {
	inside := confine(u+0.5) - 0.5
	t := rate * inside
	if math.Abs(t) < smallExponent {
		return u + inside*t*(0.5+t/6)
	}
	return u - inside + math.Expm1(t)/rate
}

// exponentialSlope returns the derivative of that value with respect to the rate.
func exponentialSlope(u, rate, value float64) float64 {
	inside := confine(u+0.5) - 0.5
	t, grown := rate*inside, rate*(value-(u-inside))
	if math.Abs(t) < smallExponent {
		return inside * inside * (0.5 + t/3)
	}
	return (t*(grown+1) - grown) / (rate * rate)
}
