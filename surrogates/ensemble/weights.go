package ensemble

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/parallel"
)

const (
	// A miss over its predicted deviation is taken to be Student's t, so that one
	// surprise does not end a member. The widening takes more notice of it.
	scoreFreedom    = 4
	wideningFreedom = 8

	// A test counts 1/e as much after shortestMemory more, or after a share of
	// the runs if that is longer, since fits then change more slowly.
	shortestMemory = 7
	memoryShare    = 0.1

	// trust is the number of tests that a member's own variance is worth.
	trust = 2

	// The powers in a weight. Noise makes every test say less, so with it they
	// are divided by noisyDoubt, and memory is so many times longer.
	scorePower    = 0.55
	variancePower = 1.5
	noisyDoubt    = 2.5

	// A weight below this share of the largest becomes 0.
	negligible = 0.08

	// anchorShare is the part of the ensemble's variance that gp adds.
	anchorShare = 0.2

	probeCount = 192
)

// weigh sets each member's widening, and its weight
//
//	exp(scorePower·score) / (widening·variance)^variancePower.
//
// The score says how well it predicted the latest runs. The variance is its mean
// over the input space, and once widened is the squared error to expect of it now.
//
// A member with a strong structure can be sure of a region that no run has
// visited. So the first member, which is stationary, gets enough weight to add a
// share of the variance. That keeps runs coming everywhere, and hardly moves the mean.
func (t team) weigh(ctx context.Context, fits []fitted, random *rand.Rand) error {
	if len(fits) == 1 && len(fits[0].Tests) == 0 {
		fits[0].Weight, fits[0].Widening = 1, 1
		return nil
	}
	variances, err := meanVariances(ctx, fits, t.probes(random))
	if err != nil {
		return err
	}
	doubt := 1.0
	if t.noisy {
		doubt = noisyDoubt
	}
	discount := 1 - 1/(doubt*max(shortestMemory, memoryShare*float64(len(t.values))))
	weights := make([]float64, len(fits))
	for i := range fits {
		f := &fits[i]
		f.Widening = widening(f.Tests, discount)
		variances[i] *= f.Widening
		weights[i] = (scorePower*logScore(f.Tests, f.Widening, discount) - variancePower*math.Log(variances[i])) / doubt
	}
	best, expected := slices.Max(weights), 0.0
	if math.IsInf(best, 0) || math.IsNaN(best) {
		return errors.New("no member can predict")
	}
	for i := range weights {
		if weights[i] = math.Exp(weights[i] - best); weights[i] < negligible {
			weights[i] = 0
		} else {
			expected += weights[i] * variances[i]
		}
	}
	weights[0] += anchorShare * min(expected/variances[0], floats.Sum(weights))
	for i, weight := range weights {
		fits[i].Weight = weight / floats.Sum(weights)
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

// widening returns the factor on a member's variance that best explains its
// tests, by the EM iteration for the scale of Student's t.
func widening(tests []test, discount float64) float64 {
	const iterations = 8
	factor := 1.0
	for range iterations {
		sum, count, weight := float64(trust), float64(trust), 1.0
		for _, one := range slices.Backward(tests) {
			squared := one.Miss / one.Deviation * one.Miss / one.Deviation
			sum += weight * squared * (wideningFreedom + 1) / (wideningFreedom + squared/factor)
			count += weight
			weight *= discount
		}
		factor = sum / count
	}
	return factor
}

// logScore returns the discounted sum of the tests' log densities, up to a constant.
func logScore(tests []test, widening, discount float64) (sum float64) {
	weight := 1.0
	for _, one := range slices.Backward(tests) {
		variance := widening * one.Deviation * one.Deviation
		sum -= weight * (math.Log(variance) + (scoreFreedom+1)*math.Log1p(one.Miss*one.Miss/variance/scoreFreedom)) / 2
		weight *= discount
	}
	return sum
}

// probes returns a random Latin hypercube. Coordinates with only two values, which
// encode choices, come together from one run at a time.
func (t team) probes(random *rand.Rand) [][]float64 {
	probes := make([][]float64, probeCount)
	for i := range probes {
		probes[i] = slices.Clone(t.inputs[random.IntN(len(t.inputs))])
	}
	for k := range t.inputs[0] {
		if !twoValued(t.inputs, k) {
			for i, stratum := range random.Perm(probeCount) {
				probes[i][k] = (float64(stratum) + 0.5) / probeCount
			}
		}
	}
	return probes
}

func twoValued(inputs [][]float64, k int) bool {
	seen := map[float64]bool{}
	for _, row := range inputs {
		if seen[row[k]] = true; len(seen) > 2 {
			return false
		}
	}
	return true
}
