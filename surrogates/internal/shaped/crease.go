package shaped

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// A crease is a coordinate that is the soft maximum of some planes pⱼ in the inputs,
//
//	crease(x) = log Σ exp(sharpness·pⱼ(x)) / sharpness.
//
// The process can follow it up or down, so it suits the largest or the least of several
// smooth things: a peak stress that moves to another member, or modes that cross. With
// one plane it is a direction along which the response varies, as in projection pursuit.

// creaseShape holds the groups of a crease. The planes follow each other.
type creaseShape struct{ offsets, slopes, sharpness group }

// creaseTo sets dst to the crease at each point, and returns each plane's height and its
// share in the maximum, with a row per plane.
func (c creaseShape) creaseTo(dst []float64, centred linalg.Matrix, parameters []float64) (heights, shares linalg.Matrix) {
	offsets, sharpness := c.offsets.of(parameters), math.Exp(parameters[c.sharpness.from])
	heights, shares = array.Packed(len(offsets), len(dst)), array.Packed(len(offsets), len(dst))
	linalg.Mul(heights, 1, linalg.FromSlice(len(offsets), centred.Rows, c.slopes.of(parameters)), centred, 0)
	for j, offset := range offsets {
		floats.AddConst(offset, heights.Row(j))
	}
	for i := range dst {
		top, sum := math.Inf(-1), 0.0
		for j := range offsets {
			top = max(top, heights.At(j, i))
		}
		for j := range offsets {
			shares.Set(j, i, math.Exp(sharpness*(heights.At(j, i)-top)))
			sum += shares.At(j, i)
		}
		for j := range offsets {
			shares.Set(j, i, shares.At(j, i)/sum)
		}
		dst[i] = top + math.Log(sum)/sharpness
	}
	return heights, shares
}

// pull adds to gradient what follows from the derivatives with respect to the crease.
func (c creaseShape) pull(gradient []float64, centred linalg.Matrix, parameters, derivatives []float64) {
	crease := make([]float64, len(derivatives))
	heights, byHeight := c.creaseTo(crease, centred, parameters)
	for j := range heights.Rows {
		floats.Mul(byHeight.Row(j), derivatives)
		c.offsets.of(gradient)[j] += floats.Sum(byHeight.Row(j))
	}
	linalg.MulTransB(linalg.FromSlice(heights.Rows, centred.Rows, c.slopes.of(gradient)), 1, byHeight, centred, 1)
	gradient[c.sharpness.from] += floats.Dot(byHeight.Data, heights.Data) - floats.Dot(crease, derivatives)
}

// guessCreases starts each crease at a fit to what those before it have left of the output.
func (s *shape) guessCreases(parameters []float64, r sift.Runs, random *rand.Rand) {
	const (
		tries = 8
		// spread is that of the output as a crease sees it, and about that of an input.
		spread = 0.25
	)
	basis := array.Packed(1+s.inputs, len(r.Output))
	setAll(basis.Row(0), 1)
	copy(basis.Data[basis.Cols:], s.newBases(r.Inputs).centred.Data)
	left := slices.Clone(r.Output)
	for _, c := range s.creases {
		mean, deviation := stat.MeanStdDev(left, nil)
		floats.AddConst(-mean, left)
		floats.Scale(spread/max(deviation, 1e-12), left)
		var best planeFit
		for try := range tries {
			floats.Scale(-1, left) // a minimum is the maximum of the negative
			if fit := fitPlanes(basis, left, s.Planes, random); try == 0 || fit.squares < best.squares {
				best = fit
			}
		}
		for j, plane := range array.RowsOf(best.planes) {
			c.offsets.of(parameters)[j] = min(max(plane[0], c.offsets.lower), c.offsets.upper)
			for k, slope := range plane[1:] {
				// The scatter keeps a crease from starting flat, or like another.
				c.slopes.of(parameters)[j*s.inputs+k] = min(max(slope+0.02*random.NormFloat64(), c.slopes.lower), c.slopes.upper)
			}
		}
		left = best.residuals
	}
}

// A planeFit is a maximum of planes, a row each, that has been fitted to values.
type planeFit struct {
	planes    linalg.Matrix
	residuals []float64
	squares   float64
}

// fitPlanes alternates between fitting each plane to its runs, by ridge regression, and
// giving each run to the plane that is highest there (Magnani and Boyd 2009).
func fitPlanes(basis linalg.Matrix, values []float64, count int, random *rand.Rand) (best planeFit) {
	const rounds, ridge = 10, 0.05
	planes, heights := array.Packed(count, basis.Rows), array.Packed(count, basis.Cols)
	for i := range planes.Data {
		planes.Data[i] = random.NormFloat64() * float64(min(i%basis.Rows, 1))
	}
	own, normal := array.Packed(basis.Rows, basis.Cols), linalg.New(basis.Rows, basis.Rows)
	for round := range rounds {
		linalg.Mul(heights, 1, planes, basis, 0)
		byRun := array.RowsOf(array.Transposed(heights))
		fit := planeFit{planes: planes.Clone(), residuals: slices.Clone(values)}
		for i, row := range byRun {
			fit.residuals[i] -= slices.Max(row)
		}
		if fit.squares = floats.Dot(fit.residuals, fit.residuals); round == 0 || fit.squares < best.squares {
			best = fit
		}
		for j := range count {
			own.Zero()
			for i, row := range byRun {
				for term := 0; floats.MaxIdx(row) == j && term < basis.Rows; term++ {
					own.Set(term, i, basis.At(term, i))
				}
			}
			linalg.MulVec(planes.Row(j), own, values)
			linalg.MulTransB(normal, 1, own, own, 0)
			linalg.AddDiagonal(normal, ridge)
			if linalg.Cholesky(normal) == nil {
				linalg.SolveVec(normal, planes.Row(j))
			}
		}
	}
	return best
}
