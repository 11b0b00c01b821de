package sdk_test

import (
	"context"
	"fmt"

	"github.com/codriver-sim/codriver/sdk"
)

// A simulator can be tested without codriver, by calling it. Its main function
// would pass it to sdk.Serve.
func ExampleSimulator() {
	simulator := sdk.Simulator{
		Evaluate: func(_ context.Context, run *sdk.Run) (sdk.Outputs, error) {
			density := map[string]float64{"steel": 7850, "inconel": 8440}[run.Choice("alloy")]
			return sdk.Outputs{"mass": sdk.Scalar(density * run.Float("volume") * float64(run.Int("blades")))}, nil
		},
	}
	run := &sdk.Run{Inputs: map[string]any{"alloy": "steel", "volume": 0.5, "blades": 3.0}}
	outputs, err := simulator.Evaluate(context.Background(), run)
	fmt.Println(outputs["mass"].Values, err)
	// Output: [11775] <nil>
}
