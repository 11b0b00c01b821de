package designs

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/codriver-sim/codriver/internal/array"
)

// Designs, candidates and averages all draw their points through this file. Unless a space has a
// [Measure], its inputs are independent, and each is uniform on its own scale.

// Sample returns count points, of equal weight, to average over the space with.
// They come from a scrambled Sobol sequence. Unlike a design, a sample repeats the
// points of a discrete space as chance has it. There are none if no point is feasible.
// It panics if count is negative.
func (s *Space) Sample(count int, seed uint64) [][]float64 { return s.sample(count, newRandom(seed)) }

func (s *Space) sample(count int, random *rand.Rand) [][]float64 {
	return s.fromUniform(s.latents(count, random))
}

// At returns the point that independent uniform numbers stand for, one for each input, and whether it is feasible.
func (s *Space) At(uniforms []float64) (point []float64, feasible bool) {
	point = s.pointOf(uniforms)
	return point, s.feasible(point)
}

// fromUniform turns points of the unit cube, with a coordinate per input, into
// points of the space, in place.
func (s *Space) fromUniform(points [][]float64) [][]float64 {
	for _, point := range points {
		s.couple(point)
		for k := range s.inputs {
			point[k] = s.value(k, point[k])
		}
	}
	return points
}

// quantile maps a uniform number to a value that is uniform on the input's
// scale. Each whole number owns the stretch that rounds to it, so the ends are
// no rarer than the rest. Numbers at or beyond 0 and 1 give the bounds exactly.
func (in Input) quantile(uniform float64) float64 {
	lowest, highest := in.bounds()
	switch {
	case uniform >= 1 || in.Levels > 0:
		return highest
	case uniform <= 0:
		return lowest
	}
	from, to := lowest, highest
	if in.discrete() {
		from, to = from-in.stride()/2, to+in.stride()/2
	}
	value := from + uniform*(to-from)
	if in.Log {
		from = max(from, lowest/2)
		value = math.Exp(math.Log(from) + uniform*(math.Log(to)-math.Log(from)))
	}
	return in.nearest(value)
}

// uniformOnCube reports whether encoded points are uniform on the unit cube, as
// closed forms and Gauss rules assume.
func (s *Space) uniformOnCube() bool {
	return s.plain() && !slices.ContainsFunc(s.inputs, Input.discrete)
}

// reference is a quadrature rule for the mean over the space.
type reference struct {
	points  [][]float64 // encoded
	weights []float64   // sum to 1; nil if they are equal
}

// rule returns about size reference points. A discrete space that is no larger is
// listed. With gauss, a space that allows it gets a Gauss rule in place of a sample.
func (s *Space) rule(size int, gauss bool, random *rand.Rand) reference {
	count, countable := s.Count()
	switch {
	case countable && count <= size && s.plain() && !slices.ContainsFunc(s.inputs, func(in Input) bool { return in.Levels > 0 || in.Log && in.Step > 0 }):
		return s.exhaustiveRule()
	case gauss && s.uniformOnCube() && len(s.inputs) <= 3:
		return gaussRule(len(s.inputs), size)
	}
	return reference{points: s.encode(s.sample(size, random))}
}

// exhaustiveRule lists a countable space. An integer on a log scale weighs as
// much as the stretch that rounds to it, as it does when points are sampled.
func (s *Space) exhaustiveRule() reference {
	points := s.all()
	weights := make([]float64, len(points))
	for i, point := range points {
		weights[i] = 1
		for k, in := range s.inputs {
			if in.Log {
				weights[i] *= math.Log((point[k]+0.5)/(point[k]-0.5)) / math.Log((in.Max+0.5)/(in.Min-0.5))
			} else {
				weights[i] /= in.levels()
			}
		}
	}
	return reference{points: s.encode(points), weights: weights}
}

// gaussRule returns a product of Gauss–Legendre rules on the unit cube, with
// about size nodes. Beyond three dimensions too few would be left for each.
func gaussRule(dimensions, size int) reference {
	order := int(math.Round(math.Pow(float64(size), 1/float64(dimensions))))
	nodes, weights := make([]float64, order), make([]float64, order)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)

	count := int(math.Round(math.Pow(float64(order), float64(dimensions))))
	rule := reference{points: array.Rows(count, dimensions), weights: make([]float64, count)}
	for i, point := range rule.points {
		rule.weights[i] = 1
		for k, rest := 0, i; k < dimensions; k, rest = k+1, rest/order {
			point[k] = nodes[rest%order]
			rule.weights[i] *= weights[rest%order]
		}
	}
	return rule
}

// weight returns the weight of point i.
func (r reference) weight(i int) float64 {
	if r.weights == nil {
		return 1 / float64(len(r.points))
	}
	return r.weights[i]
}
