package shaped

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// step is the width of a central difference. Covariances of gradients divide by
// its square, so a much shorter one would leave them to rounding.
const step = 1e-3

// gradientView holds the difference quotients (y(x + step/2) − y(x − step/2))/step
// along each input. They are linear in the process, so their moments are exact,
// and differ from the gradient's by a term in step².
type gradientView struct {
	shifted *exact.View // ahead and then behind, for each point and input
	inputs  int
}

// GradientAt implements [surrogates.Differentiator].
func (p *process) GradientAt(points [][]float64) (surrogates.GradientView, error) {
	if _, err := exact.Matrix(points, p.shape.width); err != nil {
		return nil, err
	}
	var moved [][]float64
	for _, point := range points {
		for k := range point {
			ahead, behind := slices.Clone(point), slices.Clone(point)
			ahead[k] += step / 2
			behind[k] -= step / 2
			moved = append(moved, ahead, behind)
		}
	}
	rows, err := exact.Matrix(moved, p.shape.width)
	if err != nil {
		return nil, err
	}
	shifted, _ := p.smoothAt(rows)
	return gradientView{shifted: shifted, inputs: p.shape.width}, nil
}

// quotientsTo sets each row of dst to the difference of a pair of rows, over the step.
func quotientsTo(dst, pairs linalg.Matrix) linalg.Matrix {
	for i := range dst.Rows {
		floats.SubTo(dst.Row(i), pairs.Row(2*i), pairs.Row(2*i+1))
		floats.Scale(1/step, dst.Row(i))
	}
	return dst
}

func (g gradientView) Mean(int) []float64 {
	means := g.shifted.Mean(0)
	return quotientsTo(array.Packed(len(means)/2, 1), linalg.FromSlice(len(means), 1, means)).Data
}

func (g gradientView) Covariance(i int) []float64 {
	size := 2 * g.inputs
	block := array.Packed(size, size)
	g.shifted.BlockTo(block, i*size)
	half := quotientsTo(array.Packed(g.inputs, size), block)
	return quotientsTo(array.Packed(g.inputs, g.inputs), array.Transposed(half)).Data
}

func (g gradientView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	if rough, ok := other.(*roughView); ok {
		other = rough.View
	}
	rows, cols := dst.Dims()
	pairs, release := array.Borrow(2*rows, cols)
	defer release()
	g.shifted.CovarianceTo(pairs.Dense(), other)
	quotientsTo(linalg.View(dst), pairs)
}
