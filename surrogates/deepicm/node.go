package deepicm

import (
	"math"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
)

const (
	// wholeShare is the share of slice steps that move a node at every run.
	wholeShare = 0.2

	// A stretch is normal, with a standard deviation whose logarithm is uniform
	// between −stretchRange and 0. Such a mixture needs no tuning.
	stretchRange = 4
)

// sliceNode moves the values of a latent node by an elliptical slice step. Such a
// step needs a Gaussian prior, so it first draws B_w given the latent values, and
// forgets it afterwards. The paper plugs in an estimate, which changes the target.
//
// The paper also moves all nodes at all runs along one ellipse. The likelihood
// pins down the warp's broad shape, so the angle is tiny, and the fine shape
// hardly moves. Most steps here hold the node at its first runs, whose number is
// log-uniform, and so each scale moves by an angle of its own.
func (c *chain) sliceNode(node int) error {
	held := 0
	if c.random.Float64() >= wholeShare {
		held = int(math.Pow(float64(c.runs()), c.random.Float64()))
	}
	deviation, values, factor := c.drawNodePrior(node), c.latent.Row(node), c.latentLayer.current.factor

	// The values are mean + Uᵀz with independent z, of which the first runs fix the first.
	if held > 0 {
		copy(c.scratch, values)
		linalg.Axpy(c.scratch, -1, c.mean)
		factor.ForwardVec(c.scratch, 0)
		clear(c.scratch[held:])
		factor.MulVec(c.noise, c.scratch)
		linalg.Axpy(c.mean, 1, c.noise)
	}
	clear(c.scratch)
	for run := held; run < c.runs(); run++ {
		c.scratch[run] = deviation * c.random.NormFloat64()
	}
	factor.MulVec(c.noise, c.scratch)

	_, moved := c.slice.Step(c.random, values, c.mean, c.noise, c.outerLayer.current.logDensity, func(threshold float64) float64 {
		return c.evaluateOuter(c.outerTheta, c.nugget, threshold)
	})
	if moved {
		c.outerLayer.accept()
		if !c.latentLayer.rowChanged(node) {
			return deep.ErrNotFinite
		}
	}
	return nil
}

// drawNodePrior draws P = B_w⁻¹, under which the residual of node j given those of
// the others is
//
//	rⱼ ~ N(−Σ (Pⱼₖ/Pⱼⱼ)·rₖ, K/Pⱼⱼ),    summed over k ≠ j.
//
// It sets c.mean to the mean of the node's values, and returns 1/√Pⱼⱼ.
func (c *chain) drawNodePrior(j int) float64 {
	latent, root := c.latentLayer, c.precisionRoot
	drawPrecisionRoot(root, latent.current.scatter, latent.degreesOfFreedom(), c.random)
	precision := linalg.Dot(root.Row(j), root.Row(j))
	copy(c.mean, latent.mean.Row(j))
	for k := range c.nodes() {
		if k != j {
			latent.residualTo(c.scratch, k)
			linalg.Axpy(c.mean, -linalg.Dot(root.Row(j), root.Row(k))/precision, c.scratch)
		}
	}
	return 1 / math.Sqrt(precision)
}

// stretchNode makes a Metropolis step, with B_w integrated out, that maps the
// latent residuals linearly. For a random node k and a symmetric amount a,
//
//	rⱼ′ = rⱼ + a·rₖ if k ≠ j,    rⱼ′ = exp(a)·rⱼ if k = j,
//
// whose Jacobians are 1 and exp(a·runs). Such maps are how an isotropic kernel
// learns that some directions matter less. Slice steps find them slowly, since
// the values and B_w hold each other in place. It costs one likelihood at most.
func (c *chain) stretchNode(j int) {
	latent, values, before := c.latentLayer, c.latent.Row(j), c.mean
	k, amount := c.random.IntN(c.nodes()), c.random.NormFloat64()*math.Exp(-stretchRange*c.random.Float64())
	threshold := latent.current.logDensity + c.outerLayer.current.logDensity - c.random.ExpFloat64()
	if k == j {
		threshold -= amount * float64(c.runs())
		amount = math.Expm1(amount)
	}
	copy(before, values)
	latent.residualTo(c.scratch, k)
	linalg.Axpy(values, amount, c.scratch)
	if latent.rowChanged(j) {
		threshold -= latent.current.logDensity
		if c.evaluateOuter(c.outerTheta, c.nugget, threshold) > threshold {
			c.outerLayer.accept()
			return
		}
	}
	copy(values, before)
	latent.rowChanged(j)
}
