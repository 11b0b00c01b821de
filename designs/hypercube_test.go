package designs

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

var generators = map[string]func(*Space, int, uint64) [][]float64{
	"LatinHypercube": LatinHypercube, "MaxPro": MaxPro, "Sobol": Sobol,
}

func unitCube(inputs int) *Space {
	return must(NewSpace(slices.Repeat([]Input{{Max: 1}}, inputs)...))
}

func TestDesignsAreInsideDistinctAndRepeatable(t *testing.T) {
	for name, generate := range generators {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			space := drawSpace(t, discreteInputs, continuousInputs)
			count, seed := rapid.IntRange(0, 20).Draw(t, "count"), rapid.Uint64().Draw(t, "seed")
			points := generate(space, count, seed)
			if len(points) != count || !cmp.Equal(points, generate(space, count, seed)) {
				t.Fatalf("%d points, or others the second time", len(points))
			}
			for _, point := range points {
				if !space.Contains(point) {
					t.Fatalf("%v is outside", point)
				}
			}
			if size, countable := space.Count(); countable {
				count = min(count, size)
			}
			if distinct := len(newPointSet(points[:count])); distinct != count {
				t.Fatalf("%d of the first %d points are distinct", distinct, count)
			}
		}))
	}
}

func TestEveryStratumHasOnePoint(t *testing.T) {
	for name, generate := range generators {
		for _, size := range [][2]int{{32, 3}, {16, 300}} {
			count, inputs := size[0], size[1]
			points := generate(unitCube(inputs), count, 1)
			for k := range inputs {
				strata := map[int]bool{}
				for _, point := range points {
					strata[int(point[k]*float64(count))] = true
				}
				if len(strata) != count {
					t.Fatalf("%s: input %d of %d fills %d of %d strata", name, k, inputs, len(strata), count)
				}
			}
		}
	}
}

func TestDiscreteInputsAreBalanced(t *testing.T) {
	space := must(NewSpace(Input{Max: 1}, Input{Choices: 3}, Input{Max: 6, Integer: true}))
	for name, generate := range generators {
		for seed := range uint64(5) {
			counts := [][]int{make([]int, 3), make([]int, 7)}
			for _, point := range generate(space, 50, seed) {
				counts[0][int(point[1])]++
				counts[1][int(point[2])]++
			}
			for _, c := range counts {
				// A sequence is even only on stretches whose length is a power of two.
				if spread := slices.Max(c) - slices.Min(c); spread > 5 || (spread > 1 && name != "Sobol") {
					t.Errorf("%s uses the levels %v times", name, c)
				}
			}
		}
	}
}

// pairCosts returns the smallest distance and the MaxPro sum of a design.
func pairCosts(points [][]float64) (closest, projection float64) {
	closest = math.Inf(1)
	for i, a := range points {
		for _, b := range points[:i] {
			closest = min(closest, floats.Distance(a, b, 2))
			projection += math.Pow(floats.Prod(floats.SubTo(make([]float64, len(a)), a, b)), -2)
		}
	}
	return closest, projection
}

func TestOptimisedDesignsBeatManyPlainOnes(t *testing.T) {
	const count = 30
	space := unitCube(4)
	maximin, _ := pairCosts(LatinHypercube(space, count, 0))
	_, maxPro := pairCosts(MaxPro(space, count, 0))
	for seed := range uint64(200) {
		closest, projection := pairCosts(newHypercube(space, count, seed).points)
		if 1.15*closest > maximin || projection < 1.5*maxPro {
			t.Fatalf("a plain hypercube reaches %.3g and %.3g, the optimised ones %.3g and %.3g", closest, projection, maximin, maxPro)
		}
	}
}

func TestPrimitivePolynomials(t *testing.T) {
	// There are φ(2^degree − 1)/degree of each degree.
	for degree, want := range map[int]int{1: 1, 2: 1, 3: 2, 4: 2, 5: 6, 6: 6, 7: 18, 8: 16, 9: 48} {
		got := 0
		for polynomial := uint32(1)<<degree + 1; polynomial < 2<<degree; polynomial += 2 {
			if primitive(polynomial) {
				got++
			}
		}
		if got != want {
			t.Errorf("degree %d: %d polynomials, want %d", degree, got, want)
		}
	}
}

func TestSobolIsANetInTwoInputs(t *testing.T) {
	points := Sobol(unitCube(2), 256, 3)
	for columns := 1.0; columns <= 256; columns *= 2 {
		cells := map[[2]int]bool{}
		for _, point := range points {
			cells[[2]int{int(point[0] * columns), int(point[1] * 256 / columns)}] = true
		}
		if len(cells) != 256 {
			t.Errorf("a grid of %g columns has %d of 256 cells filled", columns, len(cells))
		}
	}
}

func TestSobolIntegratesBetterThanChance(t *testing.T) {
	// The integrand is a sum of centred products of all pairs of inputs, so its
	// mean is 0 and its variance is pairs/144.
	const count, seeds = 1024, 8
	for _, inputs := range []int{10, 100} {
		squared := 0.0
		for seed := range uint64(seeds) {
			mean := 0.0
			for _, point := range Sobol(unitCube(inputs), count, seed) {
				floats.AddConst(-0.5, point)
				mean += (math.Pow(floats.Sum(point), 2) - floats.Dot(point, point)) / 2 / count
			}
			squared += mean * mean / seeds
		}
		if chance := float64(inputs*(inputs-1)/2) / 144 / count; squared > chance/3 {
			t.Errorf("%d inputs: squared error %.3g, and %.3g for random points", inputs, squared, chance)
		}
	}
}

func TestSobolExtendsItself(t *testing.T) {
	for _, space := range []*Space{unitCube(3), must(NewSpace(Input{Choices: 3}, Input{Choices: 5}))} {
		agree(t, Sobol(space, 40, 1)[:13], Sobol(space, 13, 1), 0)
		if cmp.Equal(Sobol(space, 13, 1), Sobol(space, 13, 2)) {
			t.Error("the seed has no effect")
		}
	}
}

func BenchmarkDesign(b *testing.B) {
	for _, name := range []string{"LatinHypercube", "MaxPro", "Sobol"} {
		for _, size := range [][2]int{{20, 4}, {100, 10}, {5000, 10}, {1000, 300}} {
			b.Run(fmt.Sprintf("%s/points=%d/inputs=%d", name, size[0], size[1]), func(b *testing.B) {
				for b.Loop() {
					generators[name](unitCube(size[1]), size[0], 1)
				}
			})
		}
	}
}

func TestSobolKeepsDiscreteInputsIndependent(t *testing.T) {
	space, err := NewSpace(Input{Choices: 2}, Input{Min: 1, Max: 4, Integer: true}, Input{Choices: 3}, Input{Max: 1})
	if err != nil {
		t.Fatal(err)
	}
	for seed := range uint64(5) {
		cells := map[[4]float64]int{}
		for _, point := range Sobol(space, 4800, seed) {
			cells[[4]float64{point[0], point[1], point[2], math.Round(point[3])}]++
		}
		for cell, count := range cells {
			if count < 90 || count > 110 {
				t.Errorf("seed %d: %v has %d points, and not about 100", seed, cell, count)
			}
		}
	}
}
