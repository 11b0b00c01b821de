package deepgp

import (
	"fmt"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// warpBlock is the number of points whose correlations are held at once.
const warpBlock = 24

// factorBudget bounds the numbers in the latent nodes' factors that a posterior keeps. Beyond
// it they are made anew for each block of points.
const factorBudget = 32 << 20

// warp maps points to their latent values. Given its values f at the runs, a node at x has
// the mean and variance (equation 15 of the paper)
//
//	m(x) + k(x)ᵀK⁻¹(f − m),    v·c(x),    where c(x) = 1 − k(x)ᵀK⁻¹k(x).
//
// The paper samples it anew at each point, but a criterion needs each draw to be one
// continuous function. So a warp adds z·√(v·c(x)) to the mean, with the sample's deviate z.
// At any one point that has the same distribution. It costs runs² operations a point.
type warp struct {
	*problem
	sample

	weights linalg.Matrix // K⁻¹(f − m), a row per latent node
	kept    []*exact.GP   // the nodes, or nil
}

// newWarp returns the warp of a sample of p.
func (p *problem) newWarp(s sample, keep bool) (*warp, error) {
	w := &warp{problem: p, sample: s, weights: s.latent.Clone()}
	nodes, err := w.condition()
	if err != nil {
		return nil, fmt.Errorf("latent layer: %w", err)
	}
	for node, process := range nodes {
		copy(w.weights.Row(node), process.Weights(0))
	}
	if keep && s.deviates != nil {
		w.kept = nodes
	}
	return w, nil
}

// condition returns each latent node, less its prior mean.
func (w *warp) condition() (nodes []*exact.GP, _ error) {
	for node := range w.outer() {
		below, residuals := w.below(node, w.inputs, w.latent), slices.Clone(w.latent.Row(node))
		w.addMean(residuals, -1, node, below)
		process, err := w.problem.condition(w.thetas[node], deep.Jitter, exact.Zero, below, residuals)
		if err != nil {
			return nil, err
		}
		nodes = append(nodes, process)
	}
	return nodes, nil
}

// uncertain returns the nodes whose variance counts, which are all or none.
func (w *warp) uncertain() []*exact.GP {
	if w.kept != nil || w.deviates == nil {
		return w.kept
	}
	nodes, _ := w.condition() // as it did in newWarp
	return nodes
}

// deviate returns z·√v.
func (w *warp) deviate(node int) float64 {
	return w.deviates[node] * math.Sqrt(w.Structure.LatentVariance)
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
	nodes, explained := w.uncertain(), make([]float64, warpBlock)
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
			if nodes != nil {
				linalg.Forward(nodes[node].Upper, correlations)
				linalg.ColumnSumSquares(explained[:to-from], correlations)
				for i := range values {
					values[i] += w.deviate(node) * deep.Deviation(1-explained[i])
				}
			}
		}
	}
	return latent
}
