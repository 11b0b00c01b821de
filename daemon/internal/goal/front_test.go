package goal

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// The gain is compared with the share of random points that a random draw dominates, and no design does.
func TestExpectedGainAgainstSampling(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for objectives := 1; objectives <= 3; objectives++ {
		var all []Design
		for range 12 {
			d := Design{Meets: true}
			for range objectives {
				d.Costs = append(d.Costs, 0.2+0.6*random.Float64())
			}
			all = append(all, d)
		}
		f := newFront(paretoSet(all), slices.Repeat([]float64{1}, objectives))
		means, deviations := slices.Repeat([]float64{0.35}, objectives), []float64{0.1, 0.15, 0.05}[:objectives]
		const trials, lowest = 400_000, -0.4
		want := 0.0
		for range trials {
			point, draw, volume := make([]float64, objectives), make([]float64, objectives), 1.0
			for k, line := range f.lines {
				width := line[len(line)-1] - lowest
				point[k], draw[k], volume = lowest+width*random.Float64(), means[k]+deviations[k]*random.NormFloat64(), volume*width
			}
			if dominates(draw, point) && !slices.ContainsFunc(all, func(d Design) bool { return dominates(d.Costs, point) }) {
				want += volume / trials
			}
		}
		if got := f.expectedGain(means, deviations); !(math.Abs(got/want-1) < 0.06) {
			t.Errorf("%d objectives: %v, and sampling gives %v", objectives, got, want)
		}
	}
}
