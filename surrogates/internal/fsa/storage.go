package fsa

import (
	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// triangle holds a block's U. Factors are most of a process's memory, so where there
// are several blocks each keeps only its upper triangle, and is unpacked for use.
type triangle struct {
	size   int
	square linalg.Matrix
	packed []float64 // row by row, or nil if square is kept
}

func pack(u linalg.Matrix) triangle {
	t := triangle{size: u.Rows, packed: make([]float64, 0, u.Rows*(u.Rows+1)/2)}
	for i := range u.Rows {
		t.packed = append(t.packed, u.Row(i)[i:]...)
	}
	return t
}

// open returns U, which must not be changed, and a function that gives it back.
func (t triangle) open() (linalg.Matrix, func()) {
	if t.packed == nil {
		return t.square, func() {}
	}
	u, release := array.Borrow(t.size, t.size)
	for i, rest := 0, t.packed; i < t.size; i++ {
		rest = rest[copy(u.Row(i)[i:], rest):]
	}
	return u, release
}

func rowRange(m linalg.Matrix, from, to int) linalg.Matrix    { return m.Slice(from, to, 0, m.Cols) }
func columnRange(m linalg.Matrix, from, to int) linalg.Matrix { return m.Slice(0, m.Rows, from, to) }

// Divided returns the points with each coordinate over its length scale.
func Divided(points linalg.Matrix, lengthScales []float64) linalg.Matrix {
	scaled := array.Packed(points.Rows, points.Cols)
	for i := range points.Rows {
		floats.DivTo(scaled.Row(i), points.Row(i), lengthScales)
	}
	return scaled
}
