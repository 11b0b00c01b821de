// Package testfuncs serves the analytic test functions of the literature as
// simulators.
package testfuncs

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/sdk"
)

// Simulator returns the test function of that name, and whether there is one.
// Its one option, "noise", is the standard deviation of Gaussian noise on each
// output, which by default is as the problem was posed.
func Simulator(name string) (sdk.Simulator, bool) {
	function, ok := testfunc.Lookup(name)
	return sdk.Simulator{
		Describe: func(options sdk.Options) (description sdk.Description, err error) {
			for _, input := range function.Inputs {
				description.Inputs = append(description.Inputs, sdk.Input{Name: input.Name, Min: input.Min, Max: input.Max})
			}
			for _, output := range function.Outputs {
				description.Outputs = append(description.Outputs, sdk.Output{Name: output})
			}
			_, err = noise(function, options)
			return description, err
		},
		Evaluate: func(_ context.Context, run *sdk.Run) (sdk.Outputs, error) {
			deviation, err := noise(function, run.Options)
			point := make([]float64, len(function.Inputs))
			for i, input := range function.Inputs {
				point[i] = run.Float(input.Name)
			}
			random := rand.New(rand.NewPCG(uint64(run.Seed), 0))
			outputs := sdk.Outputs{}
			for j, value := range function.Eval(point) {
				outputs[function.Outputs[j]] = sdk.Scalar(value + deviation*random.NormFloat64())
			}
			return outputs, err
		},
	}, ok
}

func noise(function testfunc.Function, options sdk.Options) (float64, error) {
	deviation := function.Noise
	for name, value := range options {
		var ok bool
		if deviation, ok = value.(float64); name != "noise" || !ok || deviation < 0 {
			return 0, fmt.Errorf("%s has no option %s = %v; its only option is noise, a number from 0", function.Name, name, value)
		}
	}
	return deviation, nil
}

// CampaignFile returns a campaign for the test function of that name.
func CampaignFile(name string) string {
	function, _ := testfunc.Lookup(name)
	var text strings.Builder
	fmt.Fprintf(&text, "# %s\n#\n# The built-in plugin describes its own inputs and outputs; \"codriver check\" lists them.\n\n", function.Description)
	fmt.Fprintf(&text, "name = %q\nseed = 1\n\n[simulator]\nbuiltin = %[1]q\n", name)
	if function.Noise > 0 {
		fmt.Fprintf(&text, "noisy = true    # each result has noise with a standard deviation of %v\n", function.Noise)
	}
	fmt.Fprintf(&text, "\n[stop]\nruns = %d\n", 30+5*len(function.Inputs))
	return text.String()
}
