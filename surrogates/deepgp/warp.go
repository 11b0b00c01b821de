package deepgp

import (
	"fmt"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// warpBlock is the number of points whose correlations are held at once.
const warpBlock = 24

// warp maps points to their latent values. Each node is at its conditional mean
// given its values f at the runs (equation 15 of the paper),
//
//	f(x) = m(x) + k(x)ᵀK⁻¹(f − m),
//
// which costs runs operations a point. Like the paper, it ignores the variance.
type warp struct {
	*problem
	sample
	weights linalg.Matrix // K⁻¹(f − m), a row per latent node
}

// newWarp returns the warp of a sample of p.
func (p *problem) newWarp(s sample) (*warp, error) {
	w := &warp{problem: p, sample: s, weights: s.latent.Clone()}
	for node := range p.outer() {
		below, weights := p.below(node, p.inputs, s.latent), w.weights.Row(node)
		p.addMean(weights, -1, node, below)
		layer, err := p.condition(s.thetas[node], deep.Jitter, exact.Zero, below, weights)
		if err != nil {
			return nil, fmt.Errorf("latent layer: %w", err)
		}
		copy(weights, layer.Weights(0))
	}
	return w, nil
}

// Apply implements [exact.Warp].
func (w *warp) Apply(points linalg.Matrix) linalg.Matrix {
	inputs := array.Transposed(points)
	return w.top(inputs, w.apply(inputs))
}

// top returns the last latent layer, with a row per point.
func (w *warp) top(inputs, latent linalg.Matrix) linalg.Matrix {
	return array.Transposed(w.below(w.outer(), inputs, latent))
}

// apply returns the values of every latent node at the points.
func (w *warp) apply(points linalg.Matrix) linalg.Matrix {
	runs, latent := w.runs(), linalg.New(w.outer(), points.Cols)
	size := runs * min(warpBlock, points.Cols)
	squaredData, correlationData := linalg.NewVector(size), linalg.NewVector(size)
	for from := 0; from < points.Cols; from += warpBlock {
		to := min(from+warpBlock, points.Cols)
		squared := linalg.FromSlice(runs, to-from, squaredData[:runs*(to-from)])
		correlations := linalg.FromSlice(runs, to-from, correlationData[:runs*(to-from)])
		for node := range w.outer() {
			below := w.below(node, points, latent)
			below = below.Slice(0, below.Rows, from, to)
			if node%w.width() == 0 {
				linalg.ColumnDistances(squared, w.below(node, w.inputs, w.latent), below)
			}
			w.kernel.Values(correlations.Data, squared.Data, deep.KernelScale(w.kernel, w.thetas[node]))
			values := latent.Row(node)[from:to]
			linalg.MulTransVec(values, correlations, w.weights.Row(node))
			w.addMean(values, 1, node, below)
		}
	}
	return latent
}
