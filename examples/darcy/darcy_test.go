package darcy

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/sdk"
)

// injected is the flow from one well to the other.
const injected = wellRate * wellSide * wellSide

func simulate(t *testing.T, options sdk.Options, inputs ...float64) sdk.Outputs {
	t.Helper()
	run := &sdk.Run{Options: options, Inputs: map[string]any{}}
	for term, value := range inputs {
		run.Inputs[inputName(term)] = value
	}
	outputs, err := Simulator().Evaluate(t.Context(), run)
	if err != nil {
		t.Fatal(err)
	}
	return outputs
}

func randomInputs() []float64 {
	random := rand.New(rand.NewPCG(1, 0))
	inputs := make([]float64, maxTerms)
	for term := range inputs {
		inputs[term] = random.Float64()
	}
	return inputs
}

func TestOutputsMatchTheDescription(t *testing.T) {
	options := sdk.Options{"terms": 2.0}
	description, err := Simulator().Describe(options)
	if err != nil || len(description.Inputs) != 2 || len(description.Outputs) != 3 {
		t.Fatalf("got %+v, %v", description, err)
	}
	shape := []int{len(description.Axes[0].Values), len(description.Axes[1].Values)}
	outputs := simulate(t, options, description.Inputs[0].Min, description.Inputs[1].Max)
	for _, output := range description.Outputs {
		got := outputs[output.Name]
		if !slices.Equal(got.Shape, shape) || len(got.Values) != 32*32 || floats.HasNaN(got.Values) {
			t.Errorf("at the inputs' bounds, %s is %v", output.Name, got)
		}
	}
}

// This also fixes the order of the axes, and the direction of the flow.
func TestAllThatIsInjectedCrossesEveryLineBetweenTheWells(t *testing.T) {
	outputs := simulate(t, nil, randomInputs()...)
	ux, uy := grid{32, 32, outputs["ux"].Values}, grid{32, 32, outputs["uy"].Values}
	for line := 4; line < 28; line++ {
		var east, north float64
		for k := range 32 {
			east += ux.at(line, k) / 32
			north += uy.at(k, line) / 32
		}
		if !floats.EqualApprox([]float64{east, north}, []float64{injected, injected}, 1e-10) {
			t.Errorf("line %d carries %v in x and %v in y, not %v", line, east, north, injected)
		}
	}
}

func TestDefaultGridIsCloseToAFinerOne(t *testing.T) {
	standard, fine := simulate(t, nil, randomInputs()...), simulate(t, sdk.Options{"refinement": 4.0}, randomInputs()...)
	for name, want := range fine {
		difference := floats.Distance(standard[name].Values, want.Values, 2) / floats.Norm(want.Values, 2)
		t.Logf("%s differs by %.3f%%", name, 100*difference)
		if !(difference > 0 && difference < 0.005) {
			t.Errorf("%s should change, by less than 0.5%%", name)
		}
	}
}

func TestFewerTermsHoldTheRestAtTheirMedian(t *testing.T) {
	inputs := slices.Repeat([]float64{0.5}, maxTerms)
	copy(inputs, []float64{0.2, 0.9})
	few, all := simulate(t, sdk.Options{"terms": 2.0}, inputs[:2]...), simulate(t, nil, inputs...)
	if !floats.EqualApprox(few["p"].Values, all["p"].Values, 1e-10) {
		t.Error("the pressures differ")
	}
}

func TestNormalScores(t *testing.T) {
	// Within ±1 lies 68.269% of a normal distribution, and 99.730% within ±3.
	for probability, want := range map[float64]float64{0: -3, 0.5: 0, 0.5 + 0.68269/0.99730/2: 1, 1: 3} {
		if got := normalScore(probability); !(math.Abs(got-want) < 1e-4) {
			t.Errorf("the score of %v is %v, not %v", probability, got, want)
		}
	}
}

func TestRefusesBadOptionsAndInputs(t *testing.T) {
	for name, value := range map[string]any{"terms": 51.0, "refinement": 0.0, "correlation_length": 0.0, "mesh": 1.0} {
		if _, err := Simulator().Describe(sdk.Options{name: value}); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s = %v gave %v", name, value, err)
		}
	}
	run := &sdk.Run{Options: sdk.Options{"terms": 1.0}, Inputs: map[string]any{"xi1": -0.5}}
	if _, err := Simulator().Evaluate(t.Context(), run); err == nil || !strings.Contains(err.Error(), "xi1 is -0.5") {
		t.Errorf("an input below 0 gave %v", err)
	}
}
