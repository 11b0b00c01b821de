// Package band assembles and solves sparse symmetric positive definite systems
// whose entries lie near the diagonal, as those of a structured mesh do.
package band

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// A System is A·x = b, where A is symmetric and Aᵢⱼ = 0 for |i − j| > width.
type System struct {
	matrix blas64.SymmetricBand // the upper triangle
	load   []float64
	fixed  map[int]float64
}

// NewSystem returns a system of n unknowns in which A and b are zero. It holds
// n·(width + 1) numbers.
func NewSystem(n, width int) *System {
	width = min(width, n-1)
	return &System{
		matrix: blas64.SymmetricBand{Uplo: blas.Upper, N: n, K: width, Stride: width + 1, Data: make([]float64, n*(width+1))},
		load:   make([]float64, n),
		fixed:  map[int]float64{},
	}
}

// Add adds to the one entry that is both Aᵢⱼ and Aⱼᵢ. It panics outside the band.
func (s *System) Add(i, j int, value float64) { *s.entry(i, j) += value }

// AddLoad adds to bᵢ.
func (s *System) AddLoad(i int, value float64) { s.load[i] += value }

// Fix replaces equation i by xᵢ = value.
func (s *System) Fix(i int, value float64) { s.fixed[i] = value }

// Solve returns x, by a band Cholesky factorisation in about n·width²
// operations, which uses up the system. It fails if A is not positive definite
// on the unknowns that are free. Rounding can hide that A is singular, so the
// caller must fix enough of them.
func (s *System) Solve() ([]float64, error) {
	s.eliminateFixed()
	factor, ok := lapack64.Pbtrf(s.matrix)
	if !ok {
		return nil, errors.New("the matrix is not positive definite")
	}
	x := blas64.Vector{N: len(s.load), Inc: 1, Data: s.load}
	blas64.Tbsv(blas.Trans, factor, x)
	blas64.Tbsv(blas.NoTrans, factor, x)
	return x.Data, nil
}

// eliminateFixed moves the columns of fixed unknowns into b, which keeps A
// symmetric. It goes in order, so that the rounding is the same every time.
func (s *System) eliminateFixed() {
	for _, i := range slices.Sorted(maps.Keys(s.fixed)) {
		for j := max(0, i-s.matrix.K); j <= min(s.matrix.N-1, i+s.matrix.K); j++ {
			s.load[j] -= *s.entry(i, j) * s.fixed[i]
			*s.entry(i, j) = 0
		}
		*s.entry(i, i), s.load[i] = 1, s.fixed[i]
	}
}

func (s *System) entry(i, j int) *float64 {
	row, offset := min(i, j), max(i-j, j-i)
	if offset > s.matrix.K {
		panic(fmt.Sprintf("band: entry (%d, %d) is outside a band of width %d", i, j, s.matrix.K))
	}
	return &s.matrix.Data[row*s.matrix.Stride+offset]
}
