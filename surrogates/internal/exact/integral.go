package exact

import (
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

const (
	// integralBlock is the number of candidates handled at once.
	integralBlock = 128

	// integralTolerance is the largest rounding error that VarianceDrop accepts,
	// relative to the largest drop.
	integralTolerance = 1e-3

	roundoff = 0x1p-52
)

// VarianceDrop implements [surrogates.Integrator] for the gaussian kernel with a
// zero or constant trend. A run at x lowers the integrated variance by
// ∫c(u, x)²du / (c(x, x) + nugget). With kriging weights λ = U⁻¹(v + Qt) and
// μ = R⁻¹t, c(u, x) = k(u, x) − λᵀk(u) + μ, so that the numerator is
//
//	w(x, x) − 2λᵀw(x) + λᵀWλ + 2μ·(m(x) − λᵀm) + μ²,
//
// where w integrates a product of two kernels and m a single one (after Binois,
// Huang, Gramacy and Ludkovski 2019). It costs runs·(runs + inputs) operations a
// candidate. Terms of order 1 cancel to leave a squared variance, so the formula
// fails once the surrogate is good, and then the result is false.
func (g *GP) VarianceDrop(pending, candidates [][]float64) ([]float64, bool) {
	return g.VarianceDropOver(slices.Repeat(Box{{0, 1}}, g.inputs.Cols), pending, candidates)
}

// Box holds the lower and the upper end of each coordinate.
type Box [][2]float64

// VarianceDropOver is VarianceDrop for the mean over any box.
func (g *GP) VarianceDropOver(box Box, pending, candidates [][]float64) ([]float64, bool) {
	if g.prior.Kernel != kernel.Gaussian || g.prior.Trend == Linear {
		return nil, false
	}
	points, err := Matrix(candidates, g.inputs.Cols)
	if err != nil {
		return nil, false
	}
	nugget := g.nugget
	g, err = g.withPending(pending)
	if err != nil || g.nugget != nugget {
		return nil, false
	}
	runs := g.inputs.Rows
	products, singles := linalg.New(runs, runs), make([]float64, runs)
	for i := range runs {
		singles[i] = g.kernelIntegral(box, g.inputs.Row(i))
		for l := i; l < runs; l++ {
			products.Set(i, l, g.productIntegral(box, g.inputs.Row(i), g.inputs.Row(l)))
		}
	}
	linalg.Mirror(products)

	drops := make([]float64, points.Rows)
	worst := 0.0
	for from := 0; from < points.Rows; from += integralBlock {
		to := min(from+integralBlock, points.Rows)
		worst = max(worst, g.dropsTo(drops[from:to], box, points.Slice(from, to, 0, points.Cols), products, singles))
	}
	return drops, len(drops) == 0 || worst <= integralTolerance*slices.Max(drops)
}

// dropsTo fills drops, given W and m, and returns a bound on their rounding error.
func (g *GP) dropsTo(drops []float64, box Box, points, products linalg.Matrix, singles []float64) (worst float64) {
	view := g.View(points)
	weights, multipliers := view.KrigingWeights()
	offsets := make([]float64, points.Rows)
	if g.trend == Constant {
		offsets = multipliers.Row(0)
	}
	weighted := linalg.New(weights.Rows, weights.Cols)
	linalg.Mul(weighted, 1, products, weights, 0)

	for c, offset := range offsets {
		x := points.Row(c)
		sum := g.productIntegral(box, x, x) + offset*(2*g.kernelIntegral(box, x)+offset)
		size := 1 + math.Abs(offset)
		for i, single := range singles {
			weight := weights.At(i, c)
			sum += weight * (weighted.At(i, c) - 2*g.productIntegral(box, g.inputs.Row(i), x) - 2*offset*single)
			size += math.Abs(weight)
		}
		variance := view.variance[c] + g.prior.Nugget
		drops[c] = max(sum, 0) / variance
		worst = max(worst, roundoff*size*size/variance)
	}
	return worst
}

// withPending returns a process with the covariance that g will have once the
// pending points have been run. Its mean has no meaning.
func (g *GP) withPending(pending [][]float64) (*GP, error) {
	if len(pending) == 0 {
		return g, nil
	}
	inputs, err := Matrix(append(array.RowsOf(g.inputs), pending...), g.inputs.Cols)
	if err != nil {
		return nil, err
	}
	return Condition(g.prior, inputs, linalg.New(inputs.Rows, 1))
}

// kernelIntegral returns the mean of k(u, a) over the box.
func (g *GP) kernelIntegral(box Box, a []float64) float64 {
	product := 1.0
	for k := range a {
		product *= bellMean(box[k], a[k], math.Sqrt2*g.lengthScale(k))
	}
	return product
}

// productIntegral returns the mean of k(u, a)·k(u, b) over the box. The product is
// a narrower bell about the midpoint of a and b.
func (g *GP) productIntegral(box Box, a, b []float64) float64 {
	product, exponent := 1.0, 0.0
	for k := range a {
		width := g.lengthScale(k)
		gap := (a[k] - b[k]) / (2 * width)
		exponent += gap * gap
		product *= bellMean(box[k], (a[k]+b[k])/2, width)
	}
	return product * math.Exp(-exponent)
}

// bellMean returns the mean of exp(−((u − centre)/width)²) between two ends.
func bellMean(ends [2]float64, centre, width float64) float64 {
	return width * math.SqrtPi / 2 * (math.Erf((ends[1]-centre)/width) + math.Erf((centre-ends[0])/width)) / (ends[1] - ends[0])
}
