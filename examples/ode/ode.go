// Package ode is the Kraichnan–Orszag three-mode system,
//
//	y₁′ = y₁y₃,   y₂′ = −y₂y₃,   y₃′ = y₂² − y₁²,   y(0) = (1, 0.1·ξ₁, ξ₂),
//
// with ξ₁ and ξ₂ in [−1, 1]. Its period grows without bound as ξ₁ nears 0, so
// the solution changes abruptly there, which makes it a hard case for a surrogate.
package ode

import (
	"context"
	"fmt"

	"github.com/codriver-sim/codriver/examples/internal/option"
	"github.com/codriver-sim/codriver/sdk"
)

const (
	// stepsPerUnit keeps the error below 1e-8 over the input ranges.
	stepsPerUnit = 500
)

// Simulator returns the system as a plugin, with the inputs xi1 and xi2 and
// the outputs y1, y2 and y3 over the time axis t = 1…10. All are dimensionless.
// The option end_time makes the axis longer or shorter.
func Simulator() sdk.Simulator { return sdk.Simulator{Describe: describe, Evaluate: evaluate} }

func readEndTime(options sdk.Options) (int, error) {
	endTime := 10
	err := option.Read("ode", options, option.Int("end_time", &endTime, 2, 1000))
	return endTime, err
}

func describe(options sdk.Options) (sdk.Description, error) {
	endTime, err := readEndTime(options)
	if err != nil {
		return sdk.Description{}, err
	}
	axis := sdk.Axis{Name: "t", Time: true}
	for t := 1; t <= endTime; t++ {
		axis.Values = append(axis.Values, float64(t))
	}
	over := []string{axis.Name}
	return sdk.Description{
		Inputs:  []sdk.Input{{Name: "xi1", Min: -1, Max: 1}, {Name: "xi2", Min: -1, Max: 1}},
		Outputs: []sdk.Output{{Name: "y1", Axes: over}, {Name: "y2", Axes: over}, {Name: "y3", Axes: over}},
		Axes:    []sdk.Axis{axis},
	}, nil
}

func evaluate(_ context.Context, run *sdk.Run) (sdk.Outputs, error) {
	endTime, err := readEndTime(run.Options)
	if err != nil {
		return nil, err
	}
	var series [3][]float64
	y := start(run.Float("xi1"), run.Float("xi2"))
	for t := 1; t <= endTime; t++ {
		y = advance(y)
		for j, value := range y {
			series[j] = append(series[j], value)
		}
		run.Progress(float64(t)/float64(endTime), fmt.Sprint("t = ", t))
	}
	return sdk.Outputs{"y1": sdk.Field(series[0]), "y2": sdk.Field(series[1]), "y3": sdk.Field(series[2])}, nil
}

type modes [3]float64

func start(xi1, xi2 float64) modes { return modes{1, 0.1 * xi1, xi2} }

func (y modes) slope() modes { return modes{y[0] * y[2], -y[1] * y[2], y[1]*y[1] - y[0]*y[0]} }

func (y modes) plus(factor float64, other modes) modes {
	return modes{y[0] + factor*other[0], y[1] + factor*other[1], y[2] + factor*other[2]}
}

// advance integrates over one unit of time, by the classical Runge–Kutta method.
func advance(y modes) modes {
	const h = 1.0 / stepsPerUnit
	for range stepsPerUnit {
		k1 := y.slope()
		k2 := y.plus(h/2, k1).slope()
		k3 := y.plus(h/2, k2).slope()
		k4 := y.plus(h, k3).slope()
		y = y.plus(h/6, k1.plus(2, k2).plus(2, k3).plus(1, k4))
	}
	return y
}
