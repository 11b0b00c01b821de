package deepicm

import (
	"fmt"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// warp maps points to the conditional mean of the latent layer given its values
// W at the runs (equation 10 of the paper), in which B_w cancels:
//
//	w(x) = m(x) + (W − M)·K⁻¹·k(x)
//
// It costs runs·(inputs + nodes) operations a point.
type warp struct {
	settings
	kernel  linalg.Kernel
	scale   float64
	inputs  linalg.Matrix
	weights linalg.Matrix // (W − M)·K⁻¹
}

// newWarp returns the warp through latent values at some inputs, a column each.
func (p *problem) newWarp(theta float64, inputs, latent linalg.Matrix) (*warp, error) {
	w := &warp{settings: p.settings, kernel: p.kernel, scale: p.kernelScale(theta), inputs: inputs, weights: latent.Clone()}
	factor := linalg.NewFactor(inputs.Cols)
	if err := factor.Compute(&linalg.Covariance{Kernel: w.kernel, Scale: w.scale, Nugget: jitter, Points: inputs}); err != nil {
		return nil, fmt.Errorf("latent layer: %w", err)
	}
	mean := p.latentMean(inputs)
	for node := range latent.Rows {
		weights := w.weights.Row(node)
		linalg.Axpy(weights, -1, mean.Row(node))
		factor.ForwardVec(weights, 0)
		factor.BackwardVec(weights)
	}
	return w, nil
}

// apply returns the latent values of the points, packed and a column each.
func (w *warp) apply(points linalg.Matrix) linalg.Matrix {
	correlations := linalg.New(w.inputs.Cols, points.Cols)
	linalg.ColumnDistances(correlations, w.inputs, points)
	w.kernel.Matrix(correlations, correlations, w.scale)
	latent := w.latentMean(points)
	linalg.Mul(latent, 1, w.weights, correlations, 1)
	return latent
}
