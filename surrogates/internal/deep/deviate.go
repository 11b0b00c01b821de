package deep

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// Deviates returns a standard normal value for each latent node of each draw. A node has one in
// each stratum of equal probability, so that few draws already have its mean and nearly its variance.
func Deviates(draws, nodes int, random *rand.Rand) [][]float64 {
	deviates := array.Rows(draws, nodes)
	for node := range nodes {
		for draw, stratum := range random.Perm(draws) {
			deviates[draw][node] = distuv.UnitNormal.Quantile((float64(stratum) + 0.5) / float64(draws))
		}
	}
	return deviates
}

// Deviation returns the root of a latent variance, without what the jitter leaves of it at a run.
func Deviation(variance float64) float64 { return math.Sqrt(max(variance-Jitter, 0)) }

// DeviationSlopes returns the derivatives of [Deviation], given a node and its gradient at the same
// points. At a run it has a corner, and they are 0.
func DeviationSlopes(view *exact.View, gradient *exact.GradientView) []float64 {
	slopes, variances := gradient.VarianceSlopes(view), view.Variance()
	for i := range slopes {
		if root := Deviation(variances[i*len(variances)/len(slopes)]); root > 0 {
			slopes[i] /= 2 * root
		} else {
			slopes[i] = 0
		}
	}
	return slopes
}
