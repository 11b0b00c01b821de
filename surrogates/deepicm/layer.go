package deepicm

import (
	"math"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// layer is the density of d rows of values at n points. Their residuals R from
// the mean have covariance B ⊗ C, where C is the kernel's matrix plus a nugget,
// and B has the inverse-Wishart prior IW(d + 1, ψI). Given the values,
//
//	B ~ IW(d + 1 + n, S),    S = ψI + R·C⁻¹·Rᵀ,
//
// whose mean is S/n, and integrating B out leaves, up to a constant,
//
//	log density = −(d/2)·log|C| − ((d + 1 + n)/2)·log|S|.
//
// Section 3.2 of the paper has Jeffreys's prior instead, which gives no density
// once R loses rank, and prints C for C⁻¹. With d + 1 degrees of freedom every
// correlation is uniform, and any subset of the rows has a prior of the same form.
type layer struct {
	points, values, mean linalg.Matrix // a column per point
	kernel               linalg.Kernel
	priorScale           float64 // ψ

	// Accepting a proposal swaps its evaluation, the trial, with the current one.
	current, trial *evaluation
}

// evaluation is a log density, with the factors behind it.
type evaluation struct {
	logDensity float64
	factor     *linalg.Factor // of C = UᵀU
	whitened   linalg.Matrix  // R·U⁻¹
	scatter    linalg.Matrix  // the Cholesky factor of S
}

func newLayer(kernel linalg.Kernel, priorScale float64, points, values, mean linalg.Matrix) *layer {
	newEvaluation := func() *evaluation {
		d, n := values.Rows, values.Cols
		return &evaluation{factor: linalg.NewFactor(n), whitened: linalg.New(d, n), scatter: linalg.New(d, d)}
	}
	return &layer{
		points: points, values: values, mean: mean, kernel: kernel, priorScale: priorScale,
		current: newEvaluation(), trial: newEvaluation(),
	}
}

// degreesOfFreedom returns the degrees of freedom of B given the values.
func (l *layer) degreesOfFreedom() int { return l.values.Rows + 1 + l.values.Cols }

func (l *layer) accept() { l.current, l.trial = l.trial, l.current }

// evaluate makes the trial that of a kernel scale 1/ℓ² and a nugget, and returns
// its log density, in n³/3 + d·n² operations. The result is −∞ if a matrix does
// not factorise, or as soon as the density is sure not to exceed threshold.
//
// Each further point can only raise |S|, and multiplies |C| by its pivot, a
// conditional variance that is at least the nugget, less what rounding can take.
// So the factor of the first points bounds the density from above.
func (l *layer) evaluate(scale, nugget, threshold float64) float64 {
	e, n := l.trial, l.values.Cols
	covariance := linalg.Covariance{Kernel: l.kernel, Scale: scale, Nugget: nugget, Points: l.points}
	leastLogPivot := math.Log(max(nugget-float64(n*n)*0x1p-52*(1+nugget), 0))
	for row := range l.values.Rows {
		l.residualTo(e.whitened.Row(row), row)
	}
	for e.factor.Reset(); ; {
		known := e.factor.Size()
		if e.factor.Extend(&covariance) != nil {
			return math.Inf(-1)
		}
		for row := range l.values.Rows {
			e.factor.ForwardVec(e.whitened.Row(row), known)
		}
		e.logDensity = l.logDensity(e)
		rest := n - e.factor.Size()
		if rest == 0 {
			return e.logDensity
		}
		if e.logDensity-float64(l.values.Rows*rest)*leastLogPivot/2 < threshold {
			return math.Inf(-1)
		}
	}
}

// rowChanged brings the current evaluation up to date with a row of the values,
// in n² operations, and reports whether its density is finite.
func (l *layer) rowChanged(row int) bool {
	e := l.current
	l.residualTo(e.whitened.Row(row), row)
	e.factor.ForwardVec(e.whitened.Row(row), 0)
	e.logDensity = l.logDensity(e)
	return array.Finite(e.logDensity)
}

func (l *layer) residualTo(dst []float64, row int) {
	copy(dst, l.values.Row(row))
	linalg.Axpy(dst, -1, l.mean.Row(row))
}

// logDensity factorises S and returns the log density, both from as many points
// as the factor of C covers.
func (l *layer) logDensity(e *evaluation) float64 {
	d, size := l.values.Rows, e.factor.Size()
	for j := range d {
		row := e.whitened.Row(j)[:size]
		for k := j; k < d; k++ {
			e.scatter.Set(j, k, linalg.Dot(row, e.whitened.Row(k)[:size]))
		}
	}
	linalg.AddDiagonal(e.scatter, l.priorScale)
	if linalg.Cholesky(e.scatter) != nil {
		return math.Inf(-1)
	}
	return -(float64(d)*e.factor.LogDet() + float64(l.degreesOfFreedom())*linalg.LogDet(e.scatter)) / 2
}
