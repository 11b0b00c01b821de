package nonseparable

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
)

// twoPeaks returns x₁·exp(−√(x₁² + x₂²)) on a Latin hypercube of [−6, 6]², which
// is given as the unit square.
func twoPeaks(count int, seed uint64) patch {
	random := rand.New(rand.NewPCG(seed, 0))
	p := patch{points: array.Packed(count, 2), values: array.Packed(count, 1)}
	for k := range 2 {
		for i, stratum := range random.Perm(count) {
			p.points.Set(i, k, (float64(stratum)+random.Float64())/float64(count))
		}
	}
	for i := range count {
		x1, x2 := 12*p.points.At(i, 0)-6, 12*p.points.At(i, 1)-6
		p.values.Set(i, 0, x1*math.Exp(-math.Hypot(x1, x2)))
	}
	return p
}

// This is section 4.1 of the paper, with its nugget, and x₂ as the time.
func TestInteractionHelpsOnScatteredPoints(t *testing.T) {
	const designs = 10
	fresh := twoPeaks(2000, 0)
	fit := func(m Model, runs patch) (interaction, meanSquare float64) {
		data := surrogates.Data{Inputs: array.RowsOf(runs.points), Outputs: array.RowsOf(runs.values)}
		means, interaction, err := m.Interpolate(t.Context(), data, array.RowsOf(fresh.points))
		if err != nil {
			t.Fatal(err)
		}
		for i, mean := range means {
			meanSquare += math.Pow(mean-fresh.values.At(i, 0), 2) / float64(fresh.points.Rows)
		}
		return interaction, meanSquare
	}
	var interactions, errors, separableErrors []float64
	wins := 0
	for design := range uint64(designs) {
		runs := twoPeaks(200, design+1)
		interaction, free := fit(Model{Nugget: 1e-6}, runs)
		held, separable := fit(Model{Nugget: 1e-6, Separable: true}, runs)
		if held != 0 {
			t.Fatalf("an interaction that was fixed at 0 is %v", held)
		}
		interactions, errors, separableErrors = append(interactions, interaction), append(errors, free), append(separableErrors, separable)
		if free < separable {
			wins++
		}
	}
	median := func(values []float64) float64 {
		slices.Sort(values)
		return (values[designs/2-1] + values[designs/2]) / 2
	}
	t.Logf("by design: β %.2f, mean squared error %.2g, and %.2g with β = 0", interactions, errors, separableErrors)
	t.Logf("medians: β %.2f, mean squared error %.2g, and %.2g with β = 0; %d wins", median(interactions), median(errors), median(separableErrors), wins)
	if median(interactions) < 0.4 || 2*wins <= designs {
		t.Error("want a median β of at least 0.4, and wins on most designs")
	}
}
