package nonseparable

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/fsa"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
)

const collinear = 1e-6

// patch is a set of points, on a grid or scattered, with the outputs there.
type patch struct{ points, values linalg.Matrix }

// objective is the negative log posterior density of a group's packed parameters.
// Its likelihood takes the patches to be independent, each with its own mean, and
// is exact within each. With the means and the outputs' covariance integrated out,
// it is equation 11, for q outputs:
//
//	−½·(m·log|S| + q·Σ log|C| + q·Σ log 1ᵀC⁻¹1),    S = Σ EᵀE,    m = Σ (points − 1),
//
// where the sums run over the patches. The diagonal of S is raised by the share collinear,
// so that an output which repeats another counts as it would on its own.
type objective struct {
	shape
	settings Model
	patches  []patch
	varying  []int // the outputs that say anything about the correlation
	df       int   // m, the degrees of freedom
}

func newObjective(settings Model, s shape, patches []patch) objective {
	o := objective{shape: s, settings: settings, patches: patches}
	for _, p := range patches {
		o.df += p.points.Rows - 1
	}
	for j := range patches[0].values.Cols {
		if slices.ContainsFunc(patches, func(p patch) bool { return varies(p.values, j) }) {
			o.varying = append(o.varying, j)
		}
	}
	return o
}

// evaluate is a minimize.Problem's Evaluate. The value is infinite where a matrix
// does not factorise, and once the context has ended.
func (o objective) evaluate(ctx context.Context, x []float64) (float64, func() []float64) {
	p := o.unpack(x)
	covariance := o.covariance(p)
	processes := make([]*exact.Process, len(o.patches))
	err := parallel.For(ctx, len(o.patches), func(i int) error {
		points := fsa.Divided(o.patches[i].points, p.LengthScales)
		f := exact.NewFactor(exact.Constant, points)
		exact.UpperTo(f.Upper, covariance, points)
		if err := f.Factorise(p.Nugget); err != nil {
			return err
		}
		processes[i] = &exact.Process{Regression: f.Regress(o.patches[i].values), Covariance: covariance, Runs: points}
		return nil
	})
	if err != nil {
		return math.Inf(1), nil
	}
	value, priorGradient := o.penalty(x)
	outputs := len(o.varying)
	squares, precision := linalg.New(outputs, outputs), linalg.New(outputs, outputs)
	for _, process := range processes {
		for k, output := range o.varying {
			for j, other := range o.varying[:k] {
				squares.Row(j)[k] += process.Squares(other, output)
			}
			squares.Row(k)[k] += (1 + collinear) * process.Squares(output, output)
			value += process.LogDet() / 2
		}
	}
	if linalg.Cholesky(squares) != nil {
		return math.Inf(1), nil
	}
	value += float64(o.df) * linalg.LogDet(squares) / 2
	linalg.Inverse(precision, squares)
	for k := range outputs {
		precision.Row(k)[k] *= 1 + collinear
	}
	return value, func() []float64 {
		parts := make([][]float64, len(processes))
		// The tasks cannot fail, and the search checks the context next.
		_ = parallel.For(context.WithoutCancel(ctx), len(processes), func(i int) error {
			parts[i] = o.likelihoodGradient(p, processes[i], precision)
			return nil
		})
		gradient := slices.Clone(priorGradient)
		for _, part := range parts {
			floats.Sub(gradient, part)
		}
		return gradient
	}
}

// likelihoodGradient returns a patch's share of the log likelihood's gradient. With
// P the precision and A = PY, each element is
//
//	½·Σ M∘∂C,    M = m·A·S⁻¹·Aᵀ − q·P
//
// (Rasmussen and Williams 2006, equation 5.9). Inverting C is most of the cost.
func (o objective) likelihoodGradient(p parameters, process *exact.Process, inverse linalg.Matrix) []float64 {
	runs := process.Runs.Rows
	pairWeights, weights, scaled := linalg.New(runs, runs), linalg.New(len(o.varying), runs), linalg.New(len(o.varying), runs)
	process.PrecisionTo(pairWeights)
	for k, j := range o.varying {
		copy(weights.Row(k), process.Weights(j))
	}
	linalg.Mul(scaled, 1, inverse, weights, 0)
	linalg.MulTransA(pairWeights, float64(o.df), weights, scaled, -float64(len(o.varying)))
	trace := 0.0
	for i := range pairWeights.Rows {
		trace += pairWeights.At(i, i)
	}
	s := o.covariance(p).differentiate(process.Runs, pairWeights)
	// Only the last correlation, that over space, can have its γ estimated.
	smoothness := append(slices.Clone(s.outerSmoothness), s.innerSmoothness[len(s.innerSmoothness)-1])[:len(p.Smoothness)]
	for k := range smoothness {
		smoothness[k] *= p.Smoothness[k] - 1
	}
	return slices.Concat(s.lengthScales, smoothness, []float64{s.interaction, p.Nugget * trace / 2})
}

// penalty returns the negative log prior density, up to a constant, and its
// gradient. Length scales have the prior of the scalar GP, the inputs' apart from
// the axes', and so has the nugget of a noisy simulator. α, β and γ are uniform.
func (o objective) penalty(x []float64) (float64, []float64) {
	last := len(x) - 1
	gradient := make([]float64, len(x))
	shared := x[:o.inputs:o.inputs]
	if o.settings.Noisy {
		shared = append(shared, x[last])
	}
	value, slopes := kriging.Penalty(shared, o.inputs)
	copy(gradient, slopes[:o.inputs])
	copy(gradient[last:], slopes[o.inputs:])
	if !o.settings.Noisy {
		value, gradient[last] = value+nuggetReluctance*x[last], nuggetReluctance
	}
	if axes := x[o.inputs:o.width()]; len(axes) > 0 {
		more, slopes := kriging.Penalty(axes, len(axes))
		value += more
		copy(gradient[o.inputs:], slopes)
	}
	for k := o.width(); k < last-1; k++ { // the Jacobian of log(1 − α)
		value, gradient[k] = value-x[k], -1
	}
	return value, gradient
}
