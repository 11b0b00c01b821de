package kronecker

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// The chain's moments of every parameter must be those that Monte Carlo quadrature
// over the prior gives, with a likelihood that is computed from nothing each time.
func TestChainMatchesQuadrature(t *testing.T) {
	const samples, sweeps = 12000, 12000
	data := randomData(4, []float64{1, 2})
	for name, s := range map[string]*stage{
		"separable": Model{}.newGroups(data)[0].stages[0],
		"lmc":       Model{Conditional: true}.newGroups(data)[0].stages[2],
	} {
		t.Run(name, func(t *testing.T) {
			var priors [][]prior
			for _, d := range s.domains {
				length := logNormal(0.7, 0.6, 0.2, 5)
				priors = append(priors, append([]prior{logNormal(0.5, 0.6, 0.1, 1.5), logNormal(0.3, 0.6, 0.01, 1)}, slices.Repeat([]prior{length}, d.points.Rows)...))
			}
			random := rand.New(rand.NewPCG(1, 2))
			var fromPrior [][]parameters
			weights := make([]float64, samples)
			for i := range weights {
				p := drawPrior(priors, random)
				factors := factorsOf(t, s.regression, p)
				fromPrior, weights[i] = append(fromPrior, p), s.given(factors, 0).logLikelihood(factors[0])
			}
			total := floats.LogSumExp(weights)
			for i := range weights {
				weights[i] = math.Exp(weights[i] - total)
			}

			c, err := newChain(s.regression, priors, position{}, random)
			if err != nil {
				t.Fatal(err)
			}
			draws, err := c.run(t.Context(), sweeps, sweeps/2)
			if err != nil {
				t.Fatal(err)
			}
			furthest := 0.0
			for f := range priors {
				for k := range priors[f] {
					want, spread := stat.PopMeanStdDev(parameterOf(fromPrior, f, k), weights)
					got, gotSpread := stat.PopMeanStdDev(parameterOf(draws, f, k), nil)
					if math.Abs(got-want) > 0.12*spread || math.Abs(gotSpread/spread-1) > 0.1 {
						t.Errorf("factor %d, parameter %d: %.3f ± %.3f, not %.3f ± %.3f", f, k, got, gotSpread, want, spread)
					}
					furthest = max(furthest, math.Abs(want-stat.Mean(parameterOf(fromPrior, f, k), nil))/spread)
				}
			}
			if furthest < 0.4 {
				t.Errorf("the posterior is within %.2f deviations of the prior, so the test says little", furthest)
			}
		})
	}
}

func drawPrior(priors [][]prior, random *rand.Rand) []parameters {
	all := make([]parameters, len(priors))
	for f := range priors {
		for _, p := range priors[f] {
			value := math.Inf(1)
			for value < p.lower || value > p.upper {
				value = p.mean + p.deviation*random.NormFloat64()
			}
			all[f] = append(all[f], value)
		}
	}
	return all
}

func parameterOf(draws [][]parameters, factor, k int) []float64 {
	values := make([]float64, len(draws))
	for i, draw := range draws {
		values[i] = draw[factor][k]
	}
	return values
}

func TestRaiserEqualsPow(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for _, power := range []float64{0.5, 1, 1.37, 1.999999, 2} {
		distances := []float64{0, 1, 0x1p-56, 0x1p-57, 255.9, 256, 1e-300}
		for range 2000 {
			distances = append(distances, math.Exp(8*random.NormFloat64()))
		}
		got := make([]float64, len(distances))
		newRaiser(power).addTo(got, 3, 0, distances)
		for i, distance := range distances {
			if want := 3 * math.Pow(distance, power); math.Abs(got[i]-want) > 1e-14*want {
				t.Fatalf("3·%g^%g is %g, not %g", distance, power, got[i], want)
			}
		}
	}
}
