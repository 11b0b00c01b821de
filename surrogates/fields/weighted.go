package fields

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/surrogates"
)

// weighted returns the posterior of the scores times the roots of their weights.
// An output's loadings are orthogonal, so these variances add up to its own,
// averaged over the grid and without the truncation error.
func weighted(scalar *surrogates.Posterior, scores surrogates.Data, components []Component) (*surrogates.Posterior, error) {
	draws := scalar.Draws()
	for i, draw := range draws {
		process := scaledProcess{base: draw.Process}
		for j, k := range draw.Outputs {
			draw.Scales[j] *= components[k].Weight
			process.factors = append(process.factors, math.Sqrt(components[k].Weight))
		}
		draws[i].Process = process
	}
	return surrogates.NewPosterior(scores, draws, nil)
}

// scaledProcess multiplies the means of a process, so that disagreement between
// draws is weighted like their variances.
type scaledProcess struct {
	base    surrogates.Process
	factors []float64
}

func (p scaledProcess) At(points [][]float64) (surrogates.View, error) {
	view, err := p.base.At(points)
	if err != nil {
		return nil, err
	}
	return scaledView{View: view, factors: p.factors}, nil
}

func (p scaledProcess) VarianceDrop(pending, candidates [][]float64) ([]float64, bool) {
	if integrator, ok := p.base.(surrogates.Integrator); ok {
		return integrator.VarianceDrop(pending, candidates)
	}
	return nil, false
}

type scaledView struct {
	surrogates.View
	factors []float64
}

func (v scaledView) Mean(j int) []float64 {
	means := v.View.Mean(j)
	return floats.ScaleTo(make([]float64, len(means)), v.factors[j], means)
}

func (v scaledView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	v.View.CovarianceTo(dst, other.(scaledView).View)
}
