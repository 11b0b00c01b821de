package shaped

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// frontDraws returns parameters with the front moved, that explain the runs nearly as
// well as the best. A jump could lie anywhere between the runs that bracket it,
// and the best parameters alone would claim to know where.
//
// The two moves are opposite, and normal with the precision
//
//	Σ φ(xᵢ)φ(xᵢ)ᵀ/(1 + f(xᵢ)²),
//
// where φ are the terms of f. That moves the front by a part of its distance to
// the nearest runs (Dikin's ellipsoid). A move is shortened until the log density
// has lost at most 1 for each term, and is given up once it is small beside the
// width of the front. It costs a few likelihoods, so there are none for many runs.
func (s *shape) frontDraws(all sift.Runs, best []float64, random *rand.Rand) (draws [][]float64) {
	const (
		leastPrecision = 4 // for coefficients of norm 1
		shrink         = 0.6
		shortestStep   = 0.1
		smallestMove   = 0.5 // in f
	)
	if s.Front == NoFront || len(all.Output) > refineRuns {
		return nil
	}
	b, levels := s.newBases(all.Inputs), make([]float64, len(all.Output))
	factor := s.levelTo(levels, b, best)
	weighted, precision := b.front.Clone(), linalg.New(b.front.Rows, b.front.Rows)
	for term := range weighted.Rows {
		for i, f := range levels {
			weighted.Row(term)[i] *= factor / math.Hypot(1, f)
		}
	}
	linalg.MulTransB(precision, 1, weighted, weighted, 0)
	linalg.AddDiagonal(precision, leastPrecision)
	if linalg.Cholesky(precision) != nil {
		return nil
	}
	move := make([]float64, precision.Rows)
	for i := range move {
		move[i] = random.NormFloat64()
	}
	linalg.BackwardVec(precision, move)
	linalg.MulTransVec(levels, b.front, move)
	size := factor * floats.Norm(levels, 2) / math.Sqrt(float64(len(levels)))
	if !(size >= smallestMove) {
		return nil
	}

	o := s.newObjective(all)
	limit, _ := o.evaluate(best)
	limit += float64(len(move))
	for _, sign := range []float64{1, -1} {
		for step := 1.0; step >= shortestStep && step*size >= smallestMove; step *= shrink {
			moved := slices.Clone(best)
			floats.AddScaled(s.front.of(moved), sign*step, move)
			if value, _ := o.evaluate(moved); value <= limit {
				draws = append(draws, moved)
				break
			}
		}
	}
	return draws
}
