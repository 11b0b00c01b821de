package deepgp

import (
	"math"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// logDensity returns a node's log density up to a constant, given the quadratic
// form q = rᵀC⁻¹r of its centred values, and log|C| (equations 8 and 9):
//
//	outer:   −(n/2)·log q − ½·log|C|
//	latent:  −q/(2v) − ½·log|C|
//
// Both fall as either argument grows.
func (c *chain) logDensity(i int, quadratic, logDet float64) float64 {
	if i == c.outer() {
		return -(float64(c.runs())*math.Log(quadratic) + logDet) / 2
	}
	return -(quadratic/c.Structure.LatentVariance + logDet) / 2
}

// centre sets whitened to a node's values less their prior mean.
func (c *chain) centre(i int) {
	if i == c.outer() {
		copy(c.whitened, c.y)
		return
	}
	copy(c.whitened, c.latent.Row(i))
	c.addMean(c.whitened, -1, i, c.nodes[i].below)
}

// evaluate computes node i's log density into e, and returns it. The nugget is
// that of the outer node. The result is −∞ if the matrix does not factorise, or
// as soon as the density is sure not to exceed threshold.
//
// Each further run can only add to q, and adds to log|C| the logarithm of its
// pivot, a conditional variance that is at least the nugget. So the factor of
// the first runs bounds the density from above.
func (c *chain) evaluate(e *evaluation, i int, theta, nugget, threshold float64) float64 {
	if i != c.outer() {
		nugget = jitter
	}
	n, covariance := c.runs(), c.covariance(c.nodes[i].below, theta, nugget)
	leastLogPivot := c.leastLogPivot(nugget)
	c.centre(i)
	quadratic := 0.0
	for e.factor.Reset(); ; {
		known := e.factor.Size()
		if e.factor.Extend(&covariance) != nil {
			return math.Inf(-1)
		}
		size := e.factor.Size()
		e.factor.ForwardVec(c.whitened, known)
		quadratic += linalg.Dot(c.whitened[known:size], c.whitened[known:size])
		if size == n {
			e.logDensity = c.logDensity(i, quadratic, e.factor.LogDet())
			return e.logDensity
		}
		if c.logDensity(i, quadratic, e.factor.LogDet()+float64(n-size)*leastLogPivot) < threshold {
			return math.Inf(-1)
		}
	}
}

// evaluateLayer is evaluate for the sum over count nodes, into the trials.
func (c *chain) evaluateLayer(first, count int, threshold float64) float64 {
	ceiling := 0.0 // on the density of a node that is still to come
	if count > 1 {
		ceiling = c.logDensity(first, 0, float64(c.runs())*c.leastLogPivot(jitter))
	}
	sum := 0.0
	for j := 0; j < count && !math.IsInf(sum, -1); j++ {
		rest := float64(count-1-j) * ceiling
		sum += c.evaluate(&c.trials[j], first+j, c.thetas[first+j], c.nugget, threshold-sum-rest)
	}
	return sum
}

// leastLogPivot allows for rounding, which moves the eigenvalues of a
// correlation matrix by less than n² times the machine epsilon. Where that
// swamps the nugget the result is −∞, and no bound.
func (c *chain) leastLogPivot(nugget float64) float64 {
	n := float64(c.runs())
	return math.Log(max(nugget-n*n*0x1p-52*(1+nugget), 0))
}
