package kronecker

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// Predict implements Process of package fields, in runs·(runs + nodes) operations
// for each point and output, and as many again for each regressor.
func (d *draw) Predict(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error) {
	return d.PredictOn(ctx, points, nil)
}

// PredictOn implements Interpolator of package fields.
func (d *draw) PredictOn(ctx context.Context, points, grid [][]float64) ([]surrogates.Prediction, error) {
	columns := array.Columns(points)
	return d.predict(ctx, grid, func(inputs *factor) (predictor, error) { return inputs.atPoints(columns), nil })
}

// Average implements Process of package fields. An average is linear in the
// response, so it obeys the same equations as a point.
func (d *draw) Average(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error) {
	return d.predict(ctx, nil, func(inputs *factor) (predictor, error) { return inputs.ofAverage(ctx, points) })
}

// LeaveOneOut implements CrossValidator of package fields. The regressors of a run
// are left out with it, and their coefficients are held fixed.
func (d *draw) LeaveOneOut(ctx context.Context) ([]surrogates.Prediction, error) {
	return d.predict(ctx, nil, func(inputs *factor) (predictor, error) { return inputs.ofEachRun(), nil })
}

func (d *draw) predict(ctx context.Context, grid [][]float64, newPredictor func(inputs *factor) (predictor, error)) ([]surrogates.Prediction, error) {
	m, err := d.moments(ctx, grid, false, newPredictor)
	if err != nil {
		return nil, err
	}
	predictions := make([]surrogates.Prediction, len(d.outputs))
	for j := range predictions {
		nodes := len(m.means[j]) / m.targets
		predictions[j].Mean = slices.Collect(slices.Chunk(m.means[j], nodes))
		predictions[j].Variance = slices.Collect(slices.Chunk(m.variances[j], nodes))
	}
	return predictions, nil
}

// moments has all covariances between an output and its regressors only if asked to keep them.
func (d *draw) moments(ctx context.Context, grid [][]float64, keep bool, newPredictor func(inputs *factor) (predictor, error)) (*moments, error) {
	count := len(d.outputs)
	m := &moments{means: make([][]float64, count), variances: make([][]float64, count), covariances: map[[2]int][]float64{}}
	for s, f := range d.fits {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p, err := newPredictor(f.inputs)
		if err != nil {
			return nil, err
		}
		in, err := newInterpolation(ctx, d.axes, f.axes, grid)
		if err != nil {
			return nil, err
		}
		m.targets = len(p.variance)
		krige := func(output int) []float64 { return in.apply(d.combine(output, p.weights), m.targets) }
		for _, e := range f.equations {
			m.means[e.output], m.variances[e.output] = krige(e.output), d.ownVariance(f, e, p, in)
			if len(e.coefficients) > 0 {
				m.addRegressors(e, f.givens, krige, keep || s+1 < len(d.fits))
			}
		}
	}
	return m, nil
}

// ownVariance returns, as target × node, the variance of an output given its
// regressors and their coefficients:
//
//	nodeScale(s)·c(x, x)·explained(s)/total + (scale + trendScale)·(total − explained(s)).
//
// The second term is zero on the grid.
func (d *draw) ownVariance(f *fit, e equation, p predictor, in *interpolation) []float64 {
	unresolved := p.unresolved * d.unresolved(f)
	unseen := e.scale*(1+unresolved) + e.trendScale
	scales := in.blend(e.nodeScales)
	variances := make([]float64, 0, len(p.variance)*len(in.explained))
	for _, c := range p.variance {
		for node, explained := range in.explained {
			variances = append(variances, scales[node]*(c+unresolved)*explained/in.total+unseen*max(in.total-explained, 0))
		}
	}
	return variances
}

// moments are the joint moments of a group's outputs at each target and node.
type moments struct {
	targets          int
	means, variances [][]float64
	covariances      map[[2]int][]float64 // by the earlier output and the later; zero if absent
}

func (m moments) covariance(a, b int) []float64 {
	if a == b {
		return m.variances[a]
	}
	return m.covariances[[2]int{min(a, b), max(a, b)}]
}

// addRegressors adds the terms of an equation's regressors z, which are themselves
// predicted, with covariance V. With d their mean less their own kriging estimate
// under this stage's correlation, and coefficients of mean a and covariance A,
//
//	mean += aᵀd,    variance += aᵀVa + dᵀAd + trace(AV),    cov(z, output) = Va.
//
// These are the exact moments, where the paper samples z. The covariances are kept
// only if a later stage needs them.
func (m moments) addRegressors(e equation, givens []int, krige func(output int) []float64, keep bool) {
	mean, variance := m.means[e.output], m.variances[e.output]
	gaps := make([][]float64, len(givens))
	for i, given := range givens {
		gaps[i] = krige(given)
		floats.SubTo(gaps[i], m.means[given], gaps[i])
		linalg.Axpy(mean, e.coefficients[i], gaps[i])
	}
	weighted := make([]float64, len(mean))
	for i, given := range givens {
		shared := make([]float64, len(mean))
		clear(weighted)
		for k, other := range givens {
			linalg.Axpy(weighted, e.covariance.At(i, k), gaps[k])
			if covariance := m.covariance(given, other); covariance != nil {
				linalg.Axpy(shared, e.coefficients[k], covariance)
				linalg.Axpy(variance, e.covariance.At(i, k), covariance)
			}
		}
		linalg.AddProducts(variance, gaps[i], weighted)
		linalg.Axpy(variance, e.coefficients[i], shared)
		if keep {
			m.covariances[[2]int{given, e.output}] = shared
		}
	}
	for i, value := range variance {
		variance[i] = max(value, 0)
	}
}
