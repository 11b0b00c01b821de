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

// The values were chosen on the studies in studies/tuning, on the tables that
// docs/performance.md names, and with `codriver bench accuracy` and `bench grids`.
const (
	// A residual over its predicted deviation is taken to be Student's t with so many
	// degrees of freedom, so that one outlier does not set a member's inflation.
	inflationDF = 8

	// priorResiduals is the weight, in residuals, of the prior belief that a member's
	// variance needs no inflation.
	priorResiduals = 2

	// A fit improves as runs come in, so a residual counts 1/e as much once this share
	// of the runs has come after it.
	memoryShare = 0.25

	// A member with many parameters can pass through few runs and claim no variance. So
	// it keeps a share of its latest squared error: all of it up to fewResiduals, and in
	// the end leastShare, since runs are placed where errors are largest.
	fewResiduals   = 3
	leastShare     = 0.05
	latestDiscount = 0.7

	// The mixture keeps ownShare of its members' variances, and takes the rest from gp.
	// That suits residuals at new runs, which a criterion puts where errors are largest. After
	// runs that were held back at random, it keeps all.
	// In a blind design, gp's variance counts so many times more, as its length scales
	// are untested too.
	ownShare, stationaryShare = 0.7, 0.3
	blindInflation            = 2

	// A weight becomes 0 if it is below this share of the largest, or is not among
	// the heaviest few. Each member with weight adds to the cost of a criterion.
	negligible = 0.03
	heaviest   = 8

	// probeCount points give a mean variance, at a cost well below that of a search.
	probeCount = 192
)

// weigh calibrates each member's variance on its own residuals, and gives it the weight
//
//	1/(expected squared error · observed squared error).
//
// The first is its calibrated variance, averaged over the input space. That is up to date,
// but rests on the member's own view. The second is from its residuals, and assumes
// nothing, but lags behind.
//
// A member with a strong structure can be sure of a region that no run has visited. So the
// first member, which is stationary, gets enough weight to add a share of the variance. As
// far as the design hides errors from the residuals, it gets all the weight.
func (t team) weigh(ctx context.Context, fits []fitted, random *rand.Rand) error {
	if len(t.members) == 1 { // it has no residuals
		fits[0].Weight, fits[0].Inflation, fits[0].Residuals = 1, 1, nil
		return nil
	}
	probes := t.probes(random)
	variances, err := meanVariances(ctx, fits, probes)
	if err != nil {
		return err
	}
	discount := math.Exp(-1 / (memoryShare * float64(len(t.Output))))
	weights := make([]float64, len(fits))
	for i := range fits {
		f := &fits[i]
		latest := meanError(f.Residuals, latestDiscount)
		least := min(leastShare+fewResiduals/float64(len(f.Residuals)), 1) * latest * latest
		f.Inflation = max(inflation(f.Residuals, discount), least/(variances[i]+f.posterior.Noise()[0]))
		weights[i] = math.Pow(f.Inflation*variances[i], -1) * math.Pow(meanError(f.Residuals, discount), -2)
		if !t.heldBack {
			f.Inflation *= ownShare
		}
	}
	if best := slices.Max(weights); !array.Finite(best) || best == 0 {
		return errors.New("no member can predict")
	}
	dropLight(weights)
	expected := 0.0
	for i, weight := range weights {
		if weight > 0 {
			expected += weight * fits[i].Inflation * variances[i]
		}
	}
	weights[0] += stationaryShare * min(expected/(fits[0].Inflation*variances[0]), floats.Sum(weights))
	hidden := blindness(t.Inputs, probes)
	for i, weight := range weights {
		fits[i].Weight = (1 - hidden) * weight / floats.Sum(weights)
	}
	if hidden > 0 {
		fits[0].Weight += hidden
		fits[0].Inflation = max(fits[0].Inflation, 1) * (1 + hidden*blindInflation)
	}
	return nil
}

// dropLight sets the weights to 0 that are not worth their cost.
func dropLight(weights []float64) {
	sorted := slices.Sorted(slices.Values(weights))
	lightest := max(negligible*sorted[len(sorted)-1], sorted[max(len(sorted)-heaviest, 0)])
	for i, weight := range weights {
		if weight < lightest {
			weights[i] = 0
		}
	}
}

// meanError returns the discounted mean size of the residuals. Their mean square
// would be ruled by the one run that found a new feature.
func meanError(residuals []residual, discount float64) float64 {
	sum, count, weight := leastDeviation, leastDeviation, 1.0
	for _, one := range slices.Backward(residuals) {
		sum += weight * math.Abs(one.Error)
		count += weight
		weight *= discount
	}
	return sum / count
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
