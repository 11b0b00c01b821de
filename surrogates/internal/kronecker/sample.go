package kronecker

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/joint"
)

// Sample implements Sampler of package fields. An equation's process is
//
//	Σᵢ zᵢ(x)·Eᵢ(s),
//
// where Eᵢ are its whitened residuals, and the zᵢ are independent processes with the inputs'
// posterior correlation. So nodes, and the outputs of one stage, are correlated as the runs'
// residuals are, and each node has its own scale. Coefficients and regressors are drawn too.
func (d *draw) Sample(ctx context.Context, points [][]float64, count int, random *rand.Rand) ([][]float64, error) {
	values := make([][]float64, len(d.outputs))
	for _, f := range d.fits {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		view := f.inputs.process().View(array.Transposed(array.Columns(points)))
		covariance := linalg.New(len(points), len(points))
		view.CovarianceTo(covariance.Dense(), view)
		linalg.AddDiagonal(covariance, d.unresolved(f))
		weights, _ := view.KrigingWeights()
		deviates := leading(joint.Correlated(joint.Root(covariance), d.runs*count, random).Data, d.runs)
		for _, e := range f.equations {
			residuals, mean := d.residuals(f.stage, e, f.inputs), d.combine(e.output, weights)
			sampled := leading(slices.Repeat(mean, count), deviates.Cols)
			linalg.MulTransA(sampled, math.Sqrt(d.perDegree(e)), deviates, residuals, 1)
			values[e.output] = sampled.Data
			if len(e.coefficients) == 0 {
				continue
			}
			errs := joint.Correlated(joint.Root(e.covariance), count, random)
			for i, given := range f.givens {
				kriged, gap := d.combine(given, weights), make([]float64, len(mean))
				for sample := range count {
					floats.SubTo(gap, leading(values[given], count).Row(sample), kriged)
					linalg.Axpy(leading(sampled.Data, count).Row(sample), e.coefficients[i]+errs.At(sample, i), gap)
				}
			}
		}
	}
	return values, nil
}

// Covariances implements Covariancer of package fields.
func (d *draw) Covariances(ctx context.Context, points [][]float64) (map[[2]int][]float64, error) {
	columns := array.Columns(points)
	m, err := d.moments(ctx, nil, true, func(inputs *factor) (predictor, error) { return inputs.atPoints(columns), nil })
	if err != nil {
		return nil, err
	}
	for _, f := range d.fits {
		variances := f.inputs.atPoints(columns).variance
		for k, later := range f.equations {
			for _, e := range f.equations[:k] {
				a, b := d.residuals(f.stage, e, f.inputs), d.residuals(f.stage, later, f.inputs)
				products := make([]float64, a.Cols)
				for run := range a.Rows {
					linalg.AddProducts(products, a.Row(run), b.Row(run))
				}
				covariance := array.Packed(len(points), a.Cols)
				for i, variance := range variances {
					floats.ScaleTo(covariance.Row(i), (variance+d.unresolved(f))*d.perDegree(e), products)
				}
				m.covariances[[2]int{min(e.output, later.output), max(e.output, later.output)}] = covariance.Data
			}
		}
	}
	return m.covariances, nil
}

// unresolved returns the part of the inputs' nugget that belongs to the response.
func (d *draw) unresolved(f *fit) float64 {
	if d.noisy {
		return 0
	}
	return f.inputs.Nugget()
}
