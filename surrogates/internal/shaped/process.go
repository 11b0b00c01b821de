package shaped

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/nugget"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// jitter, as a fraction of each run's prior variance, is a little above the
// rounding error of a factorisation.
const jitter = 1e-12

// factorise factorises a copy of the covariance matrix, and returns the first jitter
// that allowed it. A state does not hold the jitter, so released ones predict the same
// only with these very steps.
func factorise(f *exact.Factor, covariance linalg.Matrix, noise float64) (float64, error) {
	return nugget.Ladder{Step: 100, Top: 1e-7}.Raise(jitter, func(jitter float64) error {
		for i := range covariance.Rows {
			copy(f.Upper.Row(i)[i:], covariance.Row(i)[i:])
			f.Upper.Set(i, i, covariance.At(i, i)*(1+jitter))
		}
		return f.Factorise(noise)
	})
}

// process is a shape with known parameters, conditioned on the runs. The inverse of
// the output warp is linearised about the mean at each point, which keeps the process
// Gaussian. Its mean is then the median of the response.
type process struct {
	warped     *exact.Process // of g(y)
	shape      *shape
	parameters []float64
	warp       outputWarp
}

func (s *shape) nuggetOf(parameters []float64) float64 {
	if s.noise.empty() {
		return s.Nugget
	}
	return math.Exp(parameters[s.noise.from])
}

// condition costs runs³/3 operations.
func (s *shape) condition(r sift.Runs, parameters []float64) (*process, error) {
	p := &process{shape: s, parameters: parameters, warp: s.outputWarpOf(parameters)}
	covariance, points := s.covarianceOf(parameters), p.features(r.Inputs)
	matrix, f := linalg.New(points.Rows, points.Rows), exact.NewFactor(exact.Constant, points)
	exact.UpperTo(matrix, covariance, points)
	if _, err := factorise(f, matrix, s.nuggetOf(parameters)); err != nil {
		return nil, err
	}
	values, _ := p.warp.apply(r.Output)
	p.warped = &exact.Process{Regression: f.Regress(values), Covariance: covariance, Runs: points}
	return p, nil
}

func (p *process) features(points linalg.Matrix) linalg.Matrix {
	return array.Transposed(p.shape.features(p.shape.newBases(points), p.parameters))
}

// scale returns the variance of Student's t that integrating the scale out
// leaves, inflated for the fitted parameters as in package gp.
func (p *process) scale() float64 {
	m := float64(p.warped.DegreesOfFreedom())
	return p.shape.reach * p.shape.reach * p.warped.Squares(0, 0) / max(m-2, 1) * (1 + float64(p.shape.size)/m)
}

// unwarp turns the moments of g(y) into those of y, in place, and returns the slope
// of the inverse warp at each mean.
func (p *process) unwarp(means, variances []float64) []float64 {
	slopes := make([]float64, len(means))
	for i, mean := range means {
		means[i], slopes[i] = p.warp.invert(mean)
		variances[i] *= slopes[i] * slopes[i]
	}
	return slopes
}

// At implements [surrogates.Process], in runs² operations a point. Its covariances are
// those of g(y), times the slopes at both points.
func (p *process) At(points [][]float64) (surrogates.View, error) {
	rows, err := exact.Matrix(points, p.shape.width)
	if err != nil {
		return nil, err
	}
	view, slopes := p.smoothAt(rows)
	if !p.shape.isRough() {
		return view, nil
	}
	for i, slope := range slopes {
		slopes[i] = p.warped.Nugget() * slope * slope
	}
	floats.Add(view.Variance(), slopes)
	return &roughView{View: view, roughness: slopes}, nil
}

// roughView adds the variance of the roughness, which no two points share.
type roughView struct {
	*exact.View
	roughness []float64
}

func (v *roughView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	v.View.CovarianceTo(dst, other.(*roughView).View)
	for i := 0; other == v && i < len(v.roughness); i++ {
		dst.Set(i, i, dst.At(i, i)+v.roughness[i])
	}
}

// smoothAt is At without the roughness. It also returns the slopes of the inverse warp.
func (p *process) smoothAt(rows linalg.Matrix) (*exact.View, []float64) {
	if len(p.shape.Inputs) > 0 {
		rows = array.Pick(rows, p.shape.Inputs)
	}
	features := p.features(rows)
	view := p.warped.View(features)
	slopes := p.unwarp(view.Mean(0), view.Variance())
	if p.warp.rate != 0 {
		view.ScaleSolves(slopes)
		for i, slope := range slopes {
			for amplitude := p.shape.coordinates; amplitude < features.Cols; amplitude += p.shape.coordinates + 1 {
				features.Row(i)[amplitude] *= slope
			}
		}
	}
	return view, slopes
}

// LeaveOneOut implements [surrogates.CrossValidator]. The parameters have seen every
// run, so the result is optimistic.
func (p *process) LeaveOneOut() (means [][]float64, variances []float64, err error) {
	means, variances, err = p.warped.LeaveOneOut()
	if err == nil {
		if p.shape.isRough() {
			floats.AddConst(p.warped.Nugget(), variances)
		}
		p.unwarp(means[0], variances)
	}
	return means, variances, err
}
