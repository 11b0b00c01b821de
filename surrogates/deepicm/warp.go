package deepicm

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// warp maps points to latent values, given those at the runs, W. By equation 10
// of the paper, the values at x have mean and covariance
//
//	m(x) + (W − M)·K⁻¹·k(x),    c(x)·B_w,    where c(x) = 1 − k(x)ᵀK⁻¹k(x).
//
// The paper samples them anew at each point, but a criterion needs each draw to
// be one continuous function. So a warp adds √c(x)·z to the mean, with a single
// z from N(0, B_w). At any one point that has the same distribution. It costs
// runs² operations a point.
type warp struct {
	settings
	layer   *exact.GP // of W − M
	deviate []float64 // z; nil gives the mean
}

// newWarp returns the warp of a sample that has latent values at these inputs.
func (p *problem) newWarp(s sample, inputs linalg.Matrix) (*warp, error) {
	residuals := p.latentMean(inputs)
	floats.SubTo(residuals.Data, s.latent.Data, residuals.Data)
	residuals = array.Transposed(residuals)
	layer, err := deep.Condition(p.publicKernel(), s.latentTheta, deep.Jitter, exact.Zero, inputs, residuals)
	if err != nil {
		return nil, fmt.Errorf("latent layer: %w", err)
	}
	return &warp{settings: p.settings, layer: layer, deviate: s.deviate}, nil
}

// Apply implements [exact.Warp].
func (w *warp) Apply(points linalg.Matrix) linalg.Matrix {
	view := w.layer.View(points)
	return w.combine(points, view.Mean, deviations(view))
}

// Differentiate implements [exact.Warp], in runs² operations a derivative.
func (w *warp) Differentiate(points linalg.Matrix) (images, derivatives linalg.Matrix) {
	axes := exact.Axes(points.Rows, points.Cols)
	view, gradient := w.layer.View(points), w.layer.Gradient(points, axes)
	return w.combine(points, view.Mean, deviations(view)), w.combine(axes, gradient.Mean, deep.DeviationSlopes(view, gradient))
}

// combine returns m(x) + mean + z·deviation, a row per point. All three are linear, so
// it serves their derivatives too.
func (w *warp) combine(points linalg.Matrix, mean func(node int) []float64, deviations []float64) linalg.Matrix {
	latent := w.latentMean(array.Transposed(points))
	for node := range latent.Rows {
		floats.Add(latent.Row(node), mean(node))
	}
	for node, z := range w.deviate {
		linalg.Axpy(latent.Row(node), z, deviations)
	}
	return array.Transposed(latent)
}

// deviations returns √c(x).
func deviations(view *exact.View) []float64 {
	roots := make([]float64, len(view.Variance()))
	for i, variance := range view.Variance() {
		roots[i] = deep.Deviation(variance)
	}
	return roots
}
