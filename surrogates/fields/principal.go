package fields

import (
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
)

const (
	// Subspace iteration carries spareDirections more than it is asked for, through
	// so many iterations.
	spareDirections = 8
	iterations      = 3

	// A direction whose spread is below this share of the largest is rounding error.
	negligibleSpread = 1e-7
)

// principalDirections returns, as orthonormal rows, up to count leading right
// singular vectors of the centred runs. It returns fewer if the rank is lower.
//
// It is subspace iteration from a fixed random start (Halko, Martinsson and Tropp
// 2011, algorithm 4.4), in some 20·runs·nodes·count operations, and is exact if
// the rank is at most count + spareDirections.
func principalDirections(centred linalg.Matrix, count int) (linalg.Matrix, error) {
	random := rand.New(rand.NewPCG(1, 1))
	weights := linalg.New(min(count+spareDirections, centred.Rows, centred.Cols), centred.Rows)
	for run := range weights.Cols {
		for k := range weights.Rows {
			weights.Set(k, run, random.NormFloat64())
		}
	}
	var directions linalg.Matrix
	for iteration := range iterations {
		if iteration > 0 {
			weights = orthonormalize(weights)
		}
		directions = linalg.New(weights.Rows, centred.Cols)
		linalg.Mul(directions, 1, weights, centred, 0)
		directions = orthonormalize(directions)
		if directions.Rows == 0 {
			return directions, nil
		}
		weights = linalg.New(directions.Rows, centred.Rows)
		linalg.MulTransB(weights, 1, directions, centred, 0)
	}
	gram := linalg.New(weights.Rows, weights.Rows)
	linalg.MulTransB(gram, 1, weights, weights, 0)
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric(gram), true) {
		return linalg.Matrix{}, errors.New("the principal components did not converge")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil) // ascending
	last, kept := len(values)-1, 0
	rotation := linalg.New(min(count, len(values)), len(values))
	for ; kept < rotation.Rows && values[last-kept] > negligibleSpread*negligibleSpread*values[last]; kept++ {
		mat.Col(rotation.Row(kept), last-kept, &vectors)
	}
	result := linalg.New(kept, centred.Cols)
	linalg.Mul(result, 1, rotation.Slice(0, kept, 0, rotation.Cols), directions, 0)
	return result, nil
}

func symmetric(m linalg.Matrix) *mat.SymDense {
	s := mat.NewSymDense(m.Rows, nil)
	for i := range m.Rows {
		for k, value := range m.Row(i)[i:] {
			s.SetSym(i, i+k, value)
		}
	}
	return s
}

// orthonormalize overwrites the rows of m by Gram–Schmidt, done twice, and returns
// those that do not depend on the ones before.
func orthonormalize(m linalg.Matrix) linalg.Matrix {
	kept := 0
	for i := range m.Rows {
		row := m.Row(kept)
		copy(row, m.Row(i))
		before := math.Sqrt(linalg.Dot(row, row))
		for range 2 {
			for k := range kept {
				linalg.Axpy(row, -linalg.Dot(row, m.Row(k)), m.Row(k))
			}
		}
		if after := math.Sqrt(linalg.Dot(row, row)); after > 1e-12*before {
			floats.Scale(1/after, row)
			kept++
		}
	}
	return m.Slice(0, kept, 0, m.Cols)
}
