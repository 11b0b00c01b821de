package modeltest

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/surrogates"
)

// differences returns the distribution of (y(x + step) − y(x − step))/(2·step)
// along each input.
//
// It is off by the order of step², but by that of the step itself for the
// variances under Matérn 3/2. Rounding errors in c grow by 1/step².
func differences(process surrogates.Process, points [][]float64, step float64) (surrogates.GradientView, error) {
	g := &differenceView{}
	for _, point := range points {
		inputs := len(point)
		if g.stencil == nil {
			g.stencil = mat.NewDense(inputs, 2*inputs, nil)
			for k := range inputs {
				g.stencil.Set(k, 2*k, -0.5/step)
				g.stencil.Set(k, 2*k+1, 0.5/step)
			}
		}
		var shifted [][]float64
		for k := range point {
			behind, ahead := slices.Clone(point), slices.Clone(point)
			behind[k] -= step
			ahead[k] += step
			shifted = append(shifted, behind, ahead)
		}
		view, err := process.At(shifted)
		if err != nil {
			return nil, err
		}
		g.views = append(g.views, view)
	}
	return g, nil
}

type differenceView struct {
	views   []surrogates.View // around each point
	stencil *mat.Dense        // takes the responses there to the derivatives
}

func (g *differenceView) Mean(j int) []float64 {
	var means []float64
	for _, view := range g.views {
		var mean mat.VecDense
		mean.MulVec(g.stencil, mat.NewVecDense(len(view.Variance()), view.Mean(j)))
		means = append(means, mean.RawVector().Data...)
	}
	return means
}

func (g *differenceView) Covariance(i int) []float64 {
	inputs, shifted := g.stencil.Dims()
	responses, covariance := mat.NewDense(shifted, shifted, nil), mat.NewDense(inputs, inputs, nil)
	g.views[i].CovarianceTo(responses, g.views[i])
	var half mat.Dense
	half.Mul(g.stencil, responses)
	covariance.Mul(&half, g.stencil.T())
	return covariance.RawMatrix().Data
}

func (g *differenceView) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	inputs, shifted := g.stencil.Dims()
	others := len(other.Variance())
	responses := mat.NewDense(shifted, others, nil)
	for i, view := range g.views {
		view.CovarianceTo(responses, other)
		dst.Slice(i*inputs, (i+1)*inputs, 0, others).(*mat.Dense).Mul(g.stencil, responses)
	}
}
