package shaped

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// everyOption holds models that between them use each option.
var everyOption = map[string]Model{
	"radial": {Parts: []Part{{Kernel: kernel.Matern32}}},
	"product": {
		Parts: []Part{{ANOVA: true, Envelope: Parabola}}, InputWarp: Exponential, Front: Flat, OutputWarp: true,
	},
	"creases": {Parts: []Part{{}}, Creases: 2, Planes: 3, Rough: true, OutputWarp: true, Front: Flat},
	"ridge":   {Parts: []Part{{ANOVA: true}}, Creases: 1, Planes: 1, Inputs: []int{0, 2}},
	"grids":   {Parts: []Part{{Envelope: Grid}}, Front: Free},
	"two parts": {
		Parts:     []Part{{Kernel: kernel.Gaussian, ANOVA: true}, {Envelope: Parabola}},
		InputWarp: FreeSlope, Front: Curved, Noisy: true,
	},
}

func wavy(x []float64) []float64 { return []float64{math.Exp(math.Sin(5*x[0])+x[1]*x[2]) - 1.5} }

// somewhere returns a model's shape for the data, and parameters off the prior's centre.
func somewhere(t *testing.T, model Model, data surrogates.Data) (*shape, sift.Runs, []float64) {
	t.Helper()
	s, all, err := model.prepare(data)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	parameters := s.start(all, true, random)
	for i := range parameters {
		parameters[i] += 0.3 * random.NormFloat64()
	}
	return s, all, parameters
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	for name, model := range everyOption {
		s, all, parameters := somewhere(t, model, modeltest.Sample(19, 3, 1, wavy))
		o := s.newObjective(all)
		_, gradientAt := o.evaluate(parameters)
		for i, got := range gradientAt() {
			const h = 1e-5
			at := func(shift float64) float64 {
				moved := slices.Clone(parameters)
				moved[i] += shift
				value, _ := o.evaluate(moved)
				return value
			}
			if want := (at(h) - at(-h)) / (2 * h); !(math.Abs(got-want) <= 1e-5*(1+math.Abs(want))) {
				t.Errorf("%s: derivative %d is %g, want %g", name, i, got, want)
			}
		}
	}
}
