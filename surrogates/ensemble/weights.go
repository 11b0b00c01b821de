package ensemble

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/parallel"
)

const (
	// A miss over its predicted deviation is taken to be Student's t with so many
	// degrees of freedom, so that one surprise does not end a member.
	freedom = 4

	// A test counts 1/e as much after shortestMemory more, or after a share of
	// the runs if that is longer, since fits then change more slowly.
	shortestMemory = 6
	memoryShare    = 0.1

	// trust is the number of tests that a member's own variance is worth.
	trust = 2

	// The powers in a weight.
	scorePower    = 0.8
	variancePower = 2.2

	// A weight below this share of the largest becomes 0.
	negligible = 0.05

	probeCount = 192
)

// weigh sets each member's widening, and its weight
//
//	exp(scorePower·score) / (widening·variance)^variancePower.
//
// The score says how well it predicted the latest runs. The variance is its mean
// over the input space, and once widened is the squared error to expect of it now.
func (t team) weigh(ctx context.Context, fits []fitted, random *rand.Rand) error {
	if len(fits) == 1 && len(fits[0].Tests) == 0 {
		fits[0].Weight, fits[0].Widening = 1, 1
		return nil
	}
	discount := 1 - 1/max(shortestMemory, memoryShare*float64(len(t.values)))
	probes := t.probes(random)
	logs := make([]float64, len(fits))
	err := parallel.For(ctx, len(fits), func(i int) error {
		f := &fits[i]
		f.Widening, logs[i] = widening(f.Tests, discount), math.Inf(-1)
		_ = guard(func() error { // one that cannot predict gets no weight
			prediction, err := f.posterior.Predict(ctx, probes)
			if err == nil {
				variance := floats.Sum(slices.Concat(prediction.Variance...))/probeCount + leastDeviation*leastDeviation
				logs[i] = scorePower*score(f.Tests, f.Widening, discount) - variancePower*math.Log(f.Widening*variance)
			}
			return err
		})
		return ctx.Err()
	})
	best, weights := slices.Max(logs), make([]float64, len(fits))
	for i, value := range logs {
		if weight := math.Exp(value - best); weight >= negligible {
			weights[i] = weight
		}
	}
	for i, weight := range weights {
		fits[i].Weight = weight / floats.Sum(weights)
	}
	return err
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
			sum += weight * squared * (freedom + 1) / (freedom + squared/factor)
			count += weight
			weight *= discount
		}
		factor = sum / count
	}
	return factor
}

// score returns the discounted sum of the tests' log densities, up to a constant.
func score(tests []test, widening, discount float64) (sum float64) {
	weight := 1.0
	for _, one := range slices.Backward(tests) {
		variance := widening * one.Deviation * one.Deviation
		sum -= weight * (math.Log(variance) + (freedom+1)*math.Log1p(one.Miss*one.Miss/variance/freedom)) / 2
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
