// Package exact is the one engine for dense Gaussian processes. It conditions a
// process with known hyperparameters on runs, under any [Covariance].
//
// With C = K + nugget·I = UᵀU, a trend basis H and outputs Y, it keeps
//
//	U⁻ᵀH = QR,    B = R⁻¹QᵀU⁻ᵀY,    E = U⁻ᵀ(Y − HB),
//
// where B is the generalised least squares estimate of the trend (Rasmussen and
// Williams 2006, sections 2.2 and 2.7). A [Factor] holds U, Q and R, a [Regression]
// adds B and E, and a [Process] adds the covariance function, with which it predicts.
// [GP] is the stationary process, and [Warped] is one of warped inputs.
//
// Covariances are up to a scale, which the caller estimates from [Regression.Squares].
package exact

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// Trend is the form of the prior mean, whose coefficients have a flat prior.
type Trend int

// The trends.
const (
	Zero     Trend = iota
	Constant       // 1
	Linear         // 1, x₁, x₂, …
)

// Terms returns the number of coefficients, for so many inputs.
func (t Trend) Terms(inputs int) int {
	return [...]int{Zero: 0, Constant: 1, Linear: 1 + inputs}[t]
}

// BasisTo sets dst to Hᵀ at the points: a row per term and a column per point.
func (t Trend) BasisTo(dst, points linalg.Matrix) {
	if t == Zero {
		return
	}
	for i := range points.Rows {
		dst.Set(0, i, 1)
		for term := 1; term < dst.Rows; term++ {
			dst.Set(term, i, points.At(i, term-1))
		}
	}
}

func (t Trend) basis(points linalg.Matrix) linalg.Matrix {
	basis := linalg.New(t.Terms(points.Cols), points.Rows)
	t.BasisTo(basis, points)
	return basis
}

// Factor is a covariance matrix in factorised form. A search or a chain can
// factorise one matrix after another in it, without allocating.
type Factor struct {
	// Upper takes the upper triangle of K, which [Factor.Factorise] turns into U.
	Upper linalg.Matrix

	nugget        float64
	trend         Trend
	design, basis linalg.Matrix // Hᵀ and Qᵀ, terms × runs
	basisFactor   linalg.Matrix // R, terms × terms
}

// NewFactor returns an empty factor for runs at the points, a row each.
func NewFactor(trend Trend, points linalg.Matrix) *Factor {
	runs, terms := points.Rows, trend.Terms(points.Cols)
	return &Factor{
		Upper: linalg.New(runs, runs), trend: trend,
		design: trend.basis(points), basis: linalg.New(terms, runs), basisFactor: linalg.New(terms, terms),
	}
}

// Factorise adds the nugget to the diagonal and factorises, in runs³/3 operations.
// The error wraps [linalg.ErrNotPositiveDefinite] if the nugget is too small.
func (f *Factor) Factorise(nugget float64) error {
	f.nugget = nugget
	linalg.AddDiagonal(f.Upper, nugget)
	if err := linalg.Cholesky(f.Upper); err != nil {
		return fmt.Errorf("covariance of %d runs with nugget %g: %w", f.Upper.Rows, nugget, err)
	}
	for term := range f.basis.Rows {
		q := f.basis.Row(term)
		copy(q, f.design.Row(term))
		before := f.project(f.basisFactor.Slice(0, term, term, term+1), q)
		norm := math.Sqrt(linalg.Dot(q, q))
		if !(norm > 1e-8*before) { // what is left is rounding
			return fmt.Errorf("%d runs do not determine a trend of %d terms", f.Upper.Rows, f.basis.Rows)
		}
		f.basisFactor.Set(term, term, norm)
		floats.Scale(1/norm, q)
	}
	return nil
}

// project turns y into U⁻ᵀy, and returns its norm. It then moves the parts of that
// along the first columns of Q into a column, by modified Gram–Schmidt.
func (f *Factor) project(parts linalg.Matrix, y []float64) float64 {
	linalg.ForwardVec(f.Upper, y)
	norm := math.Sqrt(linalg.Dot(y, y))
	for term := range parts.Rows {
		parts.Set(term, 0, linalg.Dot(f.basis.Row(term), y))
		linalg.Axpy(y, -parts.At(term, 0), f.basis.Row(term))
	}
	return norm
}

// Whiten overwrites outputs, a column each, with their E. It suits many outputs at
// once. The scratch has room for a row, if there is a trend.
func (f *Factor) Whiten(outputs linalg.Matrix, scratch []float64) {
	linalg.Forward(f.Upper, outputs)
	for term := range f.basis.Rows {
		along := scratch[:outputs.Cols]
		linalg.MulTransVec(along, outputs, f.basis.Row(term))
		for i, q := range f.basis.Row(term) {
			linalg.Axpy(outputs.Row(i), -q, along)
		}
	}
}

// Nugget returns the nugget of the latest factorisation.
func (f *Factor) Nugget() float64 { return f.nugget }

// DegreesOfFreedom returns the number of runs less the number of terms in the trend.
func (f *Factor) DegreesOfFreedom() int { return f.Upper.Rows - f.basis.Rows }

// LogDet returns log|C| + log|HᵀC⁻¹H|.
func (f *Factor) LogDet() float64 { return linalg.LogDet(f.Upper) + linalg.LogDet(f.basisFactor) }

// PrecisionTo sets dst to P = C⁻¹ − (U⁻¹Q)(U⁻¹Q)ᵀ, the inverse of C with the trend
// projected out, in 2·runs³/3 operations.
func (f *Factor) PrecisionTo(dst linalg.Matrix) {
	linalg.Inverse(dst, f.Upper)
	for term := range f.basis.Rows {
		addOuter(dst, -1, f.unwhitened(f.basis.Row(term)))
	}
}

// TrendWeights returns the weights U⁻¹Q/R by which the runs estimate a [Constant] trend.
func (f *Factor) TrendWeights() []float64 {
	weights := f.unwhitened(f.basis.Row(0))
	floats.Scale(1/f.basisFactor.At(0, 0), weights)
	return weights
}

// unwhitened returns U⁻¹x.
func (f *Factor) unwhitened(x []float64) []float64 {
	solved := slices.Clone(x)
	linalg.BackwardVec(f.Upper, solved)
	return solved
}

// addOuter adds factor·xxᵀ to dst.
func addOuter(dst linalg.Matrix, factor float64, x []float64) {
	for i, value := range x {
		linalg.Axpy(dst.Row(i), factor*value, x)
	}
}

// CheckNugget returns an error unless a user may set this nugget.
func CheckNugget(nugget float64) error {
	if nugget < 0 || !array.Finite(nugget) {
		return fmt.Errorf("the nugget is %v, but must be finite and not negative", nugget)
	}
	return nil
}

// Matrix copies rows, each of the given width, into a matrix.
func Matrix(rows [][]float64, width int) (linalg.Matrix, error) {
	values := make([]float64, 0, len(rows)*width)
	for i, row := range rows {
		if len(row) != width {
			return linalg.Matrix{}, fmt.Errorf("row %d has %d values, not %d", i, len(row), width)
		}
		values = append(values, row...)
	}
	return linalg.FromSlice(len(rows), width, values), nil
}
