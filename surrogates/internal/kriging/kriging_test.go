package kriging

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

func waveRuns(t *testing.T, count, inputs int) sift.Runs {
	t.Helper()
	outputs, err := Settings{}.prepare(modeltest.Sample(count, inputs, 1, func(x []float64) []float64 {
		return []float64{1.4 * math.Sin(7*x[0]+2*x[1])}
	}))
	if err != nil {
		t.Fatal(err)
	}
	return outputs[0]
}

func TestObjectiveGradient(t *testing.T) {
	for _, parameters := range [][]float64{{-2, -1, 3}, {-1.5, 0.5, 1, -4}} {
		o := Objective{Runs: waveRuns(t, 20, 3), freeNugget: len(parameters) > 3}
		_, gradient := o.evaluate(parameters)
		for k, got := range gradient() {
			at := func(step float64) float64 {
				moved := slices.Clone(parameters)
				moved[k] += step
				value, _ := o.evaluate(moved)
				return value
			}
			if want := (at(1e-4) - at(-1e-4)) / 2e-4; !(math.Abs(got-want) < 1e-5) {
				t.Errorf("at %v, derivative %d is %.8g, want %.8g", parameters, k, got, want)
			}
		}
	}
}

func TestEscapesFromTinyLengthScales(t *testing.T) {
	o := NewObjective(Settings{}, waveRuns(t, 40, 2))
	parameters, err := o.Estimate(t.Context(), o.isotropic(shortestLengthScale, smallestNugget), rand.New(rand.NewPCG(0, 0)))
	if err != nil {
		t.Fatal(err)
	}
	if lengthScales := o.Prior(parameters).LengthScales; slices.Min(lengthScales) < 0.1 {
		t.Errorf("the length scales are %.3g", lengthScales)
	}
}
