package fields

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/surrogates"
)

func (p scaledProcess) GradientAt(points [][]float64) (surrogates.GradientView, error) {
	differentiator, ok := p.base.(surrogates.Differentiator)
	if !ok {
		return nil, fmt.Errorf("the model of the components has no gradient: %w", errors.ErrUnsupported)
	}
	view, err := differentiator.GradientAt(points)
	if err != nil {
		return nil, err
	}
	return scaledGradient{GradientView: view, factors: p.factors}, nil
}

type scaledGradient struct {
	surrogates.GradientView
	factors []float64
}

func (v scaledGradient) Mean(j int) []float64 {
	means := v.GradientView.Mean(j)
	return floats.ScaleTo(make([]float64, len(means)), v.factors[j], means)
}

func (v scaledGradient) CovarianceTo(dst *mat.Dense, other surrogates.View) {
	v.GradientView.CovarianceTo(dst, other.(scaledView).View)
}
