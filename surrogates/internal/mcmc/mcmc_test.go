package mcmc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// A Poisson count of 3 turns a Gamma(1.5, 2) prior into Gamma(4.5, 3).
func poissonChain(m Metropolis) []float64 {
	random := rand.New(rand.NewPCG(1, 1))
	logLikelihood := func(x, _ float64) float64 { return 3*math.Log(x) - x }
	m.Prior = Gamma{Shape: 1.5, Rate: 2}
	x, current, chain := 1.0, logLikelihood(1, 0), make([]float64, 200_000)
	for i := range chain {
		current, _ = m.Step(random, &x, current, logLikelihood)
		chain[i] = x
	}
	return chain
}

func TestMetropolisFindsAConjugatePosterior(t *testing.T) {
	mean, variance := stat.MeanVariance(poissonChain(Metropolis{}), nil)
	if math.Abs(mean-1.5) > 0.02 || math.Abs(variance-0.5) > 0.02 {
		t.Errorf("mean %v and variance %v, want 1.5 and 0.5", mean, variance)
	}
	if mean := stat.Mean(poissonChain(Metropolis{OmitProposalRatio: true}), nil); mean < 1.7 {
		t.Errorf("without the proposal ratio the mean is %v, but should be too large", mean)
	}
	if least := slices.Min(poissonChain(Metropolis{Floor: 0.9})); least < 0.9 || least > 0.91 {
		t.Errorf("the least value above a floor of 0.9 is %v", least)
	}
}

// The prior is f ~ N(2, 1), and the observation 1 ~ N(f, noise²).
func TestSliceFindsAConjugatePosterior(t *testing.T) {
	for _, noise := range []float64{1, 0.03, 1e-4} {
		random := rand.New(rand.NewPCG(1, 2))
		sampler, f := NewSlice(1), []float64{1}
		logLikelihood := func(float64) float64 { return -(f[0] - 1) * (f[0] - 1) / (2 * noise * noise) }
		variance := 1 / (1 + 1/(noise*noise))
		centre := variance * (2 + 1/(noise*noise))

		current, standardised := 0.0, make([]float64, 100_000)
		for i := range standardised {
			current, _ = sampler.Step(random, f, []float64{2}, []float64{random.NormFloat64()}, current, logLikelihood)
			standardised[i] = (f[0] - centre) / math.Sqrt(variance)
		}
		if mean, variance := stat.MeanVariance(standardised, nil); math.Abs(mean) > 0.02 || math.Abs(variance-1) > 0.03 {
			t.Errorf("noise %v: standardised mean %v and variance %v", noise, mean, variance)
		}
	}
}

// The stages are heavy and have little to do with the likelihood, so the target
// would be far off if the screen and the remainder did not cancel.
func TestScreenKeepsTheTarget(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	var screen Screen
	refused := 0
	stagesAt := func(x float64) []Stage { return []Stage{{Value: x, Weight: 0.7}, {Value: -x * x, Weight: 0.5}} }
	screened := func(x, logLikelihood float64) float64 {
		stages := stagesAt(x)
		if !screen.Passes(stages[:1]) || !screen.Passes(stages) {
			refused++
			return math.Inf(-1)
		}
		return Remainder(logLikelihood, stages)
	}
	metropolis, slice := Metropolis{Prior: Gamma{Shape: 1.5, Rate: 2}}, NewSlice(1)
	for name, test := range map[string]struct {
		step           func(x []float64)
		mean, variance float64
	}{
		"Metropolis": {func(x []float64) {
			poisson := func(x, _ float64) float64 { return screened(x, 3*math.Log(x)-x) }
			metropolis.Step(random, &x[0], poisson(x[0], 0), poisson)
		}, 1.5, 0.5},
		"slice": {func(x []float64) {
			normal := func(float64) float64 { return screened(x[0], -(x[0]-1)*(x[0]-1)/2) }
			slice.Step(random, x, nil, []float64{random.NormFloat64()}, normal(0), normal)
		}, 0.5, 0.5},
	} {
		*random, refused = *rand.New(rand.NewPCG(1, 4)), 0
		x, chain := []float64{1}, make([]float64, 400_000)
		for i := range chain {
			screen.Draw(random, stagesAt(x[0]))
			test.step(x)
			chain[i] = x[0]
		}
		mean, variance := stat.MeanVariance(chain, nil)
		if math.Abs(mean-test.mean) > 0.02 || math.Abs(variance-test.variance) > 0.02 || refused < len(chain)/10 {
			t.Errorf("%s: mean %v and variance %v, with %d proposals stopped", name, mean, variance, refused)
		}
	}
}

func TestBrokenLikelihoodLeavesTheState(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 3))
	f := []float64{1, 2}
	after, moved := NewSlice(2).Step(random, f, nil, []float64{1, 1}, -3, func(float64) float64 { return math.NaN() })
	if moved || after != -3 || !slices.Equal(f, []float64{1, 2}) {
		t.Errorf("the slice step gave %v, %v and %v", f, after, moved)
	}
	after, moved = Metropolis{}.Step(random, &f[0], -3, func(_, _ float64) float64 { return math.NaN() })
	if moved || after != -3 || f[0] != 1 {
		t.Errorf("the Metropolis step gave %v, %v and %v", f[0], after, moved)
	}
}
