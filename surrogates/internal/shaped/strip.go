package shaped

import (
	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// stripRows keeps a strip in the cache while each coordinate passes over it.
const stripRows = 8

// A strip is some rows of a symmetric matrix over the runs, from the diagonal on. Strips cover
// half of the matrix, and all work on a likelihood but the factorisation goes strip by strip.
type strip struct{ top, bottom, runs int }

func stripsOf(runs int) (strips []strip) {
	for top := 0; top < runs; top += stripRows {
		strips = append(strips, strip{top, min(top+stripRows, runs), runs})
	}
	return strips
}

// in returns the strip's shape in some storage, without gaps.
func (s strip) in(storage []float64) linalg.Matrix {
	rows, cols := s.bottom-s.top, s.runs-s.top
	return linalg.FromSlice(rows, cols, storage[:rows*cols])
}

// distancesTo sets dst to the squared distances between points, which are columns.
func (s strip) distancesTo(dst, points linalg.Matrix) {
	linalg.ColumnDistances(dst, points.Slice(0, points.Rows, s.top, s.bottom), points.Slice(0, points.Rows, s.top, s.runs))
}

// A pull gathers, for each point i, Σⱼ Bᵢⱼ·xⱼ and Σⱼ Bᵢⱼ of a symmetric B that comes in strips.
type pull struct {
	// withOnes has a row for each coordinate and one of ones. fromRows has the layout of its transpose.
	withOnes, transposed  linalg.Matrix
	fromColumns, fromRows linalg.Matrix
}

func newPull(points linalg.Matrix) pull {
	p := pull{withOnes: array.Packed(points.Rows+1, points.Cols)}
	linalg.Copy(p.withOnes.Slice(0, points.Rows, 0, points.Cols), points)
	setAll(p.withOnes.Row(points.Rows), 1)
	p.transposed = array.Transposed(p.withOnes)
	p.fromColumns, p.fromRows = array.Packed(points.Rows+1, points.Cols), array.Packed(points.Cols, points.Rows+1)
	return p
}

// add takes a strip of B in which each element stands for itself and its mirror image.
func (p pull) add(s strip, b linalg.Matrix) {
	const fewTerms = 4 // below which a product would leave most of a vector idle
	terms := p.withOnes.Rows
	for i := range b.Rows {
		b.Set(i, i, 0) // it cancels, and can be large
		for term := 0; term < terms && terms < fewTerms; term++ {
			p.fromRows.Set(s.top+i, term, linalg.Dot(b.Row(i), p.withOnes.Row(term)[s.top:]))
		}
	}
	if terms >= fewTerms {
		linalg.Mul(p.fromRows.Slice(s.top, s.bottom, 0, terms), 1, b, p.transposed.Slice(s.top, s.runs, 0, terms), 0)
	}
	linalg.Mul(p.fromColumns.Slice(0, terms, s.top, s.runs), 1, p.withOnes.Slice(0, terms, s.top, s.bottom), b, 1)
}

// finish sets dst to factor·Σⱼ Bᵢⱼ·(xᵢ − xⱼ).
func (p pull) finish(dst linalg.Matrix, factor float64) {
	floats.Add(p.fromColumns.Data, array.Transposed(p.fromRows).Data)
	for k := range dst.Rows {
		multiply(dst.Row(k), p.withOnes.Row(k), p.fromColumns.Row(dst.Rows))
		floats.Sub(dst.Row(k), p.fromColumns.Row(k))
		floats.Scale(factor, dst.Row(k))
	}
}
