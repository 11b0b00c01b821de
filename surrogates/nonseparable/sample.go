package nonseparable

import (
	"context"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/surrogates/internal/joint"
)

// sampledValues is the most points times nodes in a joint sample. It bounds the memory of a view.
const sampledValues = 1 << 15

// Sample implements Sampler of package fields. The covariance is Σ ⊗ c.
func (p *process) Sample(_ context.Context, points [][]float64, count int, random *rand.Rand) ([][]float64, error) {
	if values := len(points) * p.nodes.Rows; values > sampledValues {
		return nil, fmt.Errorf("a joint sample of nonseparable can have %d values of a field, and %d points give %d", sampledValues, len(points), values)
	}
	inputs, err := p.scaleInputs(points)
	if err != nil {
		return nil, err
	}
	view := p.gp.View(cross(inputs, p.nodes))
	draw, err := view.Sampler(p.unresolved)
	if err != nil {
		return nil, err
	}
	values := joint.Mix(joint.Root(p.between), func() []float64 { return draw(count, random).Data })
	for j, samples := range values {
		for mean := view.Mean(j); len(samples) > 0; samples = samples[len(mean):] {
			floats.Add(samples[:len(mean)], mean)
		}
	}
	return values, nil
}

// Covariances implements Covariancer of package fields.
func (p *process) Covariances(ctx context.Context, points [][]float64) (map[[2]int][]float64, error) {
	covariances := map[[2]int][]float64{}
	if len(p.outputs) == 1 {
		return covariances, nil
	}
	predictions, err := p.Predict(ctx, points)
	if err != nil {
		return nil, err
	}
	for k := range p.outputs {
		for j := 0; j < k && p.scales[k] > 0; j++ {
			var covariance []float64
			for _, variances := range predictions[k].Variance {
				covariance = append(covariance, variances...)
			}
			floats.Scale(p.between.At(j, k)/p.scales[k], covariance)
			covariances[[2]int{j, k}] = covariance
		}
	}
	return covariances, nil
}
