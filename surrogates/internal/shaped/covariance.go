package shaped

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// blockSize is the number of covariances computed at once, so that they stay in
// the cache while an ANOVA kernel passes over them.
const blockSize = 1536

// covariance is an [exact.Covariance] with a term for each part. A point's features are,
// for each part in turn, the coordinates w over their length scales and the amplitude √v·s(x).
type covariance []term

type term struct {
	kernel linalg.Kernel
	shares []float64 // the vₖ of an ANOVA kernel; nil for a radial one
}

func (s *shape) covarianceOf(parameters []float64) covariance {
	c := make(covariance, len(s.parts))
	for i, part := range s.parts {
		c[i].kernel = part.kernel
		for _, logShare := range part.shares.of(parameters) {
			c[i].shares = append(c[i].shares, math.Exp(logShare))
		}
	}
	return c
}

// features returns a column for each point.
func (s *shape) features(b bases, parameters []float64) linalg.Matrix {
	return s.featuresOf(s.coordinatesOf(b, parameters), b, parameters)
}

func (s *shape) featuresOf(coordinates linalg.Matrix, b bases, parameters []float64) linalg.Matrix {
	features := array.Packed(len(s.parts)*(s.coordinates+1), coordinates.Cols)
	for i, part := range s.parts {
		first := i * (s.coordinates + 1)
		for k, logScale := range part.lengthScales.of(parameters) {
			linalg.Axpy(features.Row(first+k), math.Exp(-logScale), coordinates.Row(k))
		}
		amplitudes := features.Row(first + s.coordinates)
		deviation := math.Exp(floats.Sum(part.variance.of(parameters)) / 2)
		if part.envelope.empty() && len(amplitudes) > 0 {
			setAll(amplitudes, deviation)
			continue
		}
		linalg.MulTransVec(amplitudes, b.envelopes[i], part.envelope.of(parameters))
		for j, logEnvelope := range amplitudes {
			amplitudes[j] = deviation * math.Exp(logEnvelope)
		}
	}
	return features
}

// placed is a set of points as one term sees them.
type placed struct {
	term
	scaled     linalg.Matrix
	amplitudes []float64
}

// place splits features, a column for each point, among the terms.
func (c covariance) place(features linalg.Matrix) []placed {
	all, width := make([]placed, len(c)), features.Rows/len(c)
	for i, t := range c {
		last := (i+1)*width - 1
		all[i] = placed{t, features.Slice(i*width, last, 0, features.Cols), features.Row(last)}
	}
	return all
}

// coordinate returns row k of the scaled coordinates of some of the points.
func (p placed) coordinate(k, from, to int) linalg.Matrix { return p.scaled.Slice(k, k+1, from, to) }

// normaliser returns 1/Π(1 + vₖ), which makes an ANOVA kernel a correlation.
func (p placed) normaliser() float64 {
	product := 1.0
	for _, share := range p.shares {
		product /= 1 + share
	}
	return product
}

func (c covariance) Variance(point []float64) (sum float64) {
	width := len(point) / len(c)
	for last := width - 1; last < len(point); last += width {
		sum += point[last] * point[last]
	}
	return sum
}

// MatrixTo costs one exponential an element for a radial term, and one for each
// coordinate for an ANOVA kernel.
func (c covariance) MatrixTo(dst, left, right linalg.Matrix) {
	dst.Zero()
	if dst.Cols == 0 {
		return
	}
	rows := min(max(blockSize/dst.Cols, 8), dst.Rows)
	scratch, release := array.Borrow(1, 3*rows*dst.Cols+(dst.Rows+dst.Cols)*left.Cols)
	defer release()
	buffer := scratch.Row(0)
	place := func(points linalg.Matrix) []placed { // takes its room from the end of the buffer
		end := len(buffer) - points.Rows*points.Cols
		columns := linalg.FromSlice(points.Cols, points.Rows, buffer[end:])
		linalg.Transpose(columns, points)
		buffer = buffer[:end]
		return c.place(columns)
	}
	first, second := place(left), place(right)
	for from := 0; from < dst.Rows; from += rows {
		to := min(from+rows, dst.Rows)
		size := (to - from) * dst.Cols
		block := linalg.FromSlice(to-from, dst.Cols, buffer[:size])
		factor, term := linalg.FromSlice(to-from, dst.Cols, buffer[size:2*size]), buffer[2*size:3*size]
		for i, a := range first {
			b := second[i]
			if a.shares == nil {
				linalg.ColumnDistances(block, a.scaled.Slice(0, a.scaled.Rows, from, to), b.scaled)
				a.kernel.Values(block.Data, block.Data, 1)
			} else {
				setAll(block.Data, a.normaliser())
				for k, share := range a.shares {
					linalg.ColumnDistances(factor, a.coordinate(k, from, to), b.coordinate(k, 0, dst.Cols))
					a.kernel.Values(factor.Data, factor.Data, 1)
					multiply(term, block.Data, factor.Data)
					linalg.Axpy(block.Data, share, term)
				}
			}
			for row := range block.Rows {
				multiply(term[:dst.Cols], block.Row(row), b.amplitudes)
				linalg.Axpy(dst.Row(from+row), a.amplitudes[from+row], term[:dst.Cols])
			}
		}
	}
}

// multiply sets dst[i] = x[i]·y[i]. It must not overlap them.
func multiply(dst, x, y []float64) {
	clear(dst)
	linalg.AddProducts(dst, x, y)
}

func setAll(dst []float64, value float64) {
	dst[0] = value
	for done := 1; done < len(dst); done *= 2 {
		copy(dst[done:], dst[:done])
	}
}
