package shaped

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// A front is where a sum p of terms in the inputs vanishes. It adds the coordinate
//
//	side(x) = f/(2·√(1 + f²)),    f = steepness·p(x)/‖coefficients of p‖,
//
// which goes from −½ to ½ across it. Runs on opposite sides can then differ
// however close they are. A gentle front is a direction along which the
// response varies.

// frontBasis returns the terms of p: 1, each u = 2x − 1, and then their products
// or a grid of bells.
func frontBasis(front Front, points linalg.Matrix) linalg.Matrix {
	inputs := points.Rows
	var more linalg.Matrix
	switch front {
	case Curved:
		more = array.Packed(inputs*(inputs+1)/2, points.Cols)
	case Free:
		more = grid(points)
	}
	basis := array.Packed(1+inputs+more.Rows, points.Cols)
	floats.AddConst(1, basis.Row(0))
	for k := range inputs {
		floats.AddScaledTo(basis.Row(1+k), basis.Row(1+k), 2, points.Row(k))
		floats.AddConst(-1, basis.Row(1+k))
	}
	if front == Curved {
		for k := range inputs {
			for l := range k + 1 {
				linalg.AddProducts(more.Row(k*(k+1)/2+l), basis.Row(1+k), basis.Row(1+l))
			}
		}
	}
	copy(basis.Data[(1+inputs)*points.Cols:], more.Data)
	return basis
}

// frontPenalty holds the norm of the coefficients near 1, since the likelihood
// does not depend on it, and prefers a flat front. It adds to gradient.
func frontPenalty(coefficients, gradient []float64, inputs int) float64 {
	const flatness = 2 // the penalty on each squared coefficient of curvature
	excess := floats.Dot(coefficients, coefficients) - 1
	floats.AddScaled(gradient, 4*excess, coefficients)
	curvature := coefficients[1+inputs:]
	floats.AddScaled(gradient[1+inputs:], 2*flatness, curvature)
	return excess*excess + flatness*floats.Dot(curvature, curvature)
}

// levelTo sets dst to f, and returns the factor by which p was multiplied.
func (s *shape) levelTo(dst []float64, b bases, parameters []float64) float64 {
	coefficients := s.front.of(parameters)
	factor := math.Exp(parameters[s.steepness.from]) / floats.Norm(coefficients, 2)
	linalg.MulTransVec(dst, b.front, coefficients)
	floats.Scale(factor, dst)
	return factor
}

func (s *shape) sideTo(dst []float64, b bases, parameters []float64) {
	s.levelTo(dst, b, parameters)
	for i, f := range dst {
		dst[i] = f / (2 * math.Sqrt(1+f*f))
	}
}

// pullSide adds to gradient what follows from the derivatives with respect to side.
func (s *shape) pullSide(gradient []float64, b bases, parameters, derivatives []float64) {
	byLevel := make([]float64, len(derivatives))
	factor := s.levelTo(byLevel, b, parameters)
	bySteepness := 0.0
	for i, f := range byLevel {
		byLevel[i] = derivatives[i] / (2 * (1 + f*f) * math.Sqrt(1+f*f))
		bySteepness += byLevel[i] * f
	}
	gradient[s.steepness.from] += bySteepness
	coefficients := s.front.of(parameters)
	squaredNorm := floats.Dot(coefficients, coefficients)
	for term, coefficient := range coefficients {
		s.front.of(gradient)[term] += factor*linalg.Dot(b.front.Row(term), byLevel) - bySteepness*coefficient/squaredNorm
	}
}

// guessFront sets the coefficients to a p that parts the high runs from
// the low ones, by ridge regression. The threshold lies between two runs that
// differ much for their distance. Half of the guesses weigh the runs near those two.
func (s *shape) guessFront(parameters []float64, r sift.Runs, random *rand.Rand) {
	const ridge = 0.01 // a free front has more terms than there may be runs
	first, second := steepPair(r, random)
	threshold := (r.Output[first] + r.Output[second]) / 2
	squared := make([]float64, len(r.Output))
	distancesTo(squared, r.Inputs, first)
	locality := float64(random.IntN(2)) / (2*squared[second] + 0.02*float64(s.inputs))

	basis := s.newBases(r.Inputs).front
	signs := make([]float64, len(r.Output))
	for i, value := range r.Output {
		weight := math.Exp(-locality * squared[i] / 4)
		signs[i] = math.Copysign(weight, value-threshold)
		for term := range basis.Rows {
			basis.Set(term, i, weight*basis.At(term, i))
		}
	}
	coefficients, normal := s.front.of(parameters), linalg.New(basis.Rows, basis.Rows)
	linalg.MulVec(coefficients, basis, signs)
	linalg.MulTransB(normal, 1, basis, basis, 0)
	linalg.AddDiagonal(normal, ridge*normal.At(0, 0))
	if linalg.Cholesky(normal) == nil {
		linalg.SolveVec(normal, coefficients)
	}
	floats.Scale(1/floats.Norm(coefficients, 2), coefficients)
}

// steepPair returns one of the few pairs of runs with the largest squared
// difference of outputs for their distance.
func steepPair(r sift.Runs, random *rand.Rand) (first, second int) {
	type pair struct {
		first, second int
		steepness     float64
	}
	pairs, squared := make([]pair, len(r.Output)), make([]float64, len(r.Output))
	for i, value := range r.Output {
		distancesTo(squared, r.Inputs, i)
		for j, distance := range squared {
			gap := value - r.Output[j]
			if steepness := gap * gap / (math.Sqrt(distance) + 1e-3); steepness > pairs[i].steepness {
				pairs[i] = pair{i, j, steepness}
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.steepness, a.steepness) })
	chosen := pairs[random.IntN(len(pairs)/4+1)]
	return chosen.first, chosen.second
}

// distancesTo sets dst to the squared distance from point i to every point.
func distancesTo(dst []float64, points linalg.Matrix, i int) {
	linalg.SquaredDistances(linalg.FromSlice(1, len(dst), dst), points.Slice(i, i+1, 0, points.Cols), points)
}
