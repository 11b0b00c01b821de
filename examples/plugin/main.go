// Command plugin is a simulator served by the Go SDK: the range of a projectile.
package main

import (
	"context"
	"math"

	"github.com/codriver-sim/codriver/sdk"
)

func main() {
	sdk.Serve(sdk.Simulator{
		Describe: func(sdk.Options) (sdk.Description, error) {
			return sdk.Description{
				Inputs:  []sdk.Input{{Name: "speed", Unit: "m/s", Min: 10, Max: 50}, {Name: "angle", Unit: "rad", Min: 0.1, Max: 1.4}},
				Outputs: []sdk.Output{{Name: "range", Unit: "m"}},
			}, nil
		},
		Evaluate: func(_ context.Context, run *sdk.Run) (sdk.Outputs, error) {
			speed, angle := run.Float("speed"), run.Float("angle")
			run.Progress(0.5, "in flight")
			return sdk.Outputs{"range": sdk.Scalar(speed * speed * math.Sin(2*angle) / 9.81)}, nil
		},
	})
}
