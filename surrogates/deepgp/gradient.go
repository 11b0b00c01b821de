package deepgp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// Differentiate implements [exact.Warp], by the chain rule through the latent layers.
func (w *warp) Differentiate(points linalg.Matrix) (images, derivatives linalg.Matrix) {
	inputs, axes := array.Transposed(points), array.Transposed(exact.Axes(points.Rows, points.Cols))
	latent := w.apply(inputs)
	return w.top(inputs, latent), w.top(axes, w.differentiate(inputs, latent, axes))
}

// differentiate returns the derivatives of every latent node along the inputs.
// Like the axes, they have a column for each point and input. With b the layer
// below a node, bᵣ its value at run r, and k′ the kernel's slope in the squared
// distance, the node's derivative is
//
//	∂f = ∂m + 2·Σᵣ weightᵣ·k′ᵣ·(b − bᵣ)ᵀ∂b,
//
// which costs (runs + inputs) × coordinates operations for each node and point.
// The deviate's term costs runs² for each derivative.
func (w *warp) differentiate(points, latent, axes linalg.Matrix) linalg.Matrix {
	derivatives := linalg.New(w.outer(), axes.Cols)
	squared, slopes := linalg.New(points.Cols, w.runs()), linalg.NewVector(w.runs())
	nodes := w.uncertain()
	for node := range w.outer() {
		below, atRuns, ofBelow := w.below(node, points, latent), w.below(node, w.inputs, w.latent), w.below(node, axes, derivatives)
		if node%w.width() == 0 {
			linalg.ColumnDistances(squared, below, atRuns)
		}
		for i := range points.Cols {
			w.kernel.Slopes(slopes, squared.Row(i), deep.KernelScale(w.kernel, w.thetas[node]))
			floats.Mul(slopes, w.weights.Row(node))
			total, from, to := floats.Sum(slopes), i*points.Rows, (i+1)*points.Rows
			for k := range below.Rows {
				partial := 2 * (total*below.At(k, i) - linalg.Dot(slopes, atRuns.Row(k)))
				floats.AddScaled(derivatives.Row(node)[from:to], partial, ofBelow.Row(k)[from:to])
			}
		}
		w.addMean(derivatives.Row(node), 1, node, ofBelow) // it is linear
		if nodes != nil {
			rows := array.Transposed(below)
			view := nodes[node].View(rows)
			slopes := deep.DeviationSlopes(view, nodes[node].Gradient(rows, array.Transposed(ofBelow)))
			floats.AddScaled(derivatives.Row(node), w.deviate(node), slopes)
		}
	}
	return derivatives
}
