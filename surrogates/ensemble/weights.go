package ensemble

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// The comments say what each constant is for. The values were chosen together, by
// experiment on the suite of `codriver bench accuracy` and on 17 further test functions
// that are not in this repository. None follows from theory.
const (
	// A residual over its predicted deviation is taken to be Student's t with so many
	// degrees of freedom, so that one outlier does not remove a member. The variance
	// inflation has lighter tails, and so responds more to it.
	scoreDF     = 4
	inflationDF = 8

	// A residual counts 1/e as much after shortestMemory more, or after a share of
	// the runs if that is longer, since fits then change more slowly.
	shortestMemory = 7
	memoryShare    = 0.1

	// priorResiduals is the weight, in residuals, of the prior belief that a member's
	// variance needs no inflation.
	priorResiduals = 2

	// The powers in a weight. Noise makes every residual less informative, so with it
	// they are divided by noisyTempering, and memory is so many times longer.
	scorePower     = 0.55
	variancePower  = 2
	noisyTempering = 2.5

	// With few runs, a member with many parameters can pass through them all and
	// claim no variance. So variancePower is reached only at provenResiduals, and a
	// member's mean variance is at least leastShare of its latest mean squared error.
	// The share is small because runs are placed where errors are largest.
	provenResiduals = 30
	latestResiduals = 3
	leastShare      = 0.1

	// A weight becomes 0 if it is below this share of the largest, or is not among
	// the heaviest few. Each member with weight adds to the cost of a criterion.
	negligible = 0.08
	heaviest   = 6

	// stationaryShare is the variance that gp adds, as a share of the others'.
	stationaryShare = 0.4

	// Inflation calibrates one member's intervals. The mixture adds the members'
	// disagreement and gp's share, so without noise each keeps only this much of it.
	overlap = 0.65

	// probeCount points give a mean variance, at a cost well below that of a search.
	probeCount = 192
)

// weigh sets each member's variance inflation, and its weight
//
//	exp(scorePower·score) / (inflation·variance)^variancePower.
//
// The score says how well it predicted the latest runs. The variance is its mean
// over the input space, and once inflated is the squared error to expect of it now.
//
// A member with a strong structure can be sure of a region that no run has
// visited. So the first member, which is stationary, gets enough weight to add a
// share of the variance. That keeps runs coming everywhere, and hardly moves the mean.
func (t team) weigh(ctx context.Context, fits []fitted, random *rand.Rand) error {
	if len(t.members) == 1 { // it has no residuals
		fits[0].Weight, fits[0].Inflation, fits[0].Residuals = 1, 1, nil
		return nil
	}
	variances, err := meanVariances(ctx, fits, t.probes(random))
	if err != nil {
		return err
	}
	tempering := 1.0
	if t.noisy {
		tempering = noisyTempering
	}
	discount := 1 - 1/(tempering*max(shortestMemory, memoryShare*float64(len(t.Output))))
	weights := make([]float64, len(fits))
	for i := range fits {
		f := &fits[i]
		f.Inflation = inflation(f.Residuals, discount)
		score := logScore(f.Residuals, f.Inflation, discount)
		f.Inflation = max(f.Inflation, leastShare*latestError(f.Residuals)/(variances[i]+f.posterior.Noise()[0]))
		variances[i] *= f.Inflation
		proof := min(float64(len(f.Residuals))/provenResiduals, 1)
		weights[i] = (scorePower*score - proof*variancePower*math.Log(variances[i])) / tempering
	}
	best, expected := slices.Max(weights), 0.0
	if !array.Finite(best) {
		return errors.New("no member can predict")
	}
	lightest := max(best+math.Log(negligible), slices.Sorted(slices.Values(weights))[max(len(weights)-heaviest, 0)])
	for i, logWeight := range weights {
		weights[i] = 0
		if logWeight >= lightest {
			weights[i] = math.Exp(logWeight - best)
			expected += weights[i] * variances[i]
		}
	}
	weights[0] += stationaryShare * min(expected/variances[0], floats.Sum(weights))
	for i, weight := range weights {
		fits[i].Weight = weight / floats.Sum(weights)
		if !t.noisy {
			fits[i].Inflation *= overlap
		}
	}
	return nil
}

// meanVariances returns each member's mean variance at the points. It is infinite
// for one that cannot predict.
func meanVariances(ctx context.Context, fits []fitted, points [][]float64) ([]float64, error) {
	variances := slices.Repeat([]float64{math.Inf(1)}, len(fits))
	return variances, parallel.For(ctx, len(fits), func(i int) error {
		_ = guard(func() error {
			prediction, err := fits[i].posterior.Predict(ctx, points)
			if err == nil {
				variances[i] = stat.Mean(slices.Concat(prediction.Variance...), nil) + leastDeviation*leastDeviation
			}
			return err
		})
		return ctx.Err()
	})
}

// inflation returns the factor on a member's variance that best explains its
// residuals, by the EM iteration for the scale of Student's t.
func inflation(residuals []residual, discount float64) float64 {
	const iterations = 8
	factor := 1.0
	for range iterations {
		sum, count, weight := float64(priorResiduals), float64(priorResiduals), 1.0
		for _, one := range slices.Backward(residuals) {
			squared := one.Error / one.Deviation * one.Error / one.Deviation
			sum += weight * squared * (inflationDF + 1) / (inflationDF + squared/factor)
			count += weight
			weight *= discount
		}
		factor = sum / count
	}
	return factor
}

// latestError returns the mean square of the latest residuals.
func latestError(residuals []residual) (mean float64) {
	for _, one := range residuals[max(len(residuals)-latestResiduals, 0):] {
		mean += one.Error * one.Error / latestResiduals
	}
	return mean
}

// logScore returns the discounted sum of the residuals' log densities, up to a constant.
func logScore(residuals []residual, inflation, discount float64) (sum float64) {
	weight := 1.0
	for _, one := range slices.Backward(residuals) {
		variance := inflation * one.Deviation * one.Deviation
		sum -= weight * (math.Log(variance) + (scoreDF+1)*math.Log1p(one.Error*one.Error/variance/scoreDF)) / 2
		weight *= discount
	}
	return sum
}

// probes returns the points over which variances are averaged: the caller's, or else a
// random Latin hypercube on the unit cube that [surrogates.Data] assumes. Coordinates
// with only two values, which encode choices, come together from one run at a time.
func (t team) probes(random *rand.Rand) [][]float64 {
	if len(t.reference) > 0 {
		return t.reference
	}
	probes := make([][]float64, probeCount)
	for i := range probes {
		probes[i] = slices.Clone(t.Inputs.Row(random.IntN(t.Inputs.Rows)))
	}
	for k, values := range array.RowsOf(array.Transposed(t.Inputs)) {
		if len(slices.Compact(slices.Sorted(slices.Values(values)))) > 2 {
			for i, stratum := range random.Perm(probeCount) {
				probes[i][k] = (float64(stratum) + 0.5) / probeCount
			}
		}
	}
	return probes
}
