// Package surrogate predicts from a file that `codriver export` wrote.
//
// Loading fits nothing, starts no program and needs no other file. Predictions are
// those of `codriver predict`, in the user's units.
package surrogate

import (
	"context"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/export"
)

// A Surrogate stands in for a simulator. It is safe for concurrent use.
type Surrogate struct{ inner *emulator.Emulator }

// Load reads a file of this release or of any earlier one. It refuses one that
// is cut short or altered.
func Load(ctx context.Context, path string) (*Surrogate, error) {
	inner, err := export.Load(ctx, path)
	if err != nil {
		return nil, err
	}
	return &Surrogate{inner}, nil
}

// Inputs returns the names of the inputs, in the campaign's order.
func (s *Surrogate) Inputs() []string { return s.inner.Problem().InputNames() }

// Outputs returns the names of the outputs, in the campaign's order.
func (s *Surrogate) Outputs() []string { return s.inner.Problem().OutputNames() }

// Grid returns the coordinates along each axis of an output. A scalar has none.
// An axis of scattered nodes has their numbers.
func (s *Surrogate) Grid(output string) (grid [][]float64) {
	c := s.inner.Problem()
	if j := slices.Index(c.OutputNames(), output); j >= 0 {
		for _, k := range c.Outputs[j].Axes {
			grid = append(grid, slices.Clone(c.Axes[k].Values))
		}
	}
	return grid
}

// Points returns the coordinates of an output's scattered nodes by name, or nil if it has none.
func (s *Surrogate) Points(output string) map[string][]float64 {
	c := s.inner.Problem()
	if j := slices.Index(c.OutputNames(), output); j >= 0 {
		for _, k := range c.Outputs[j].Axes {
			if points := c.Axes[k].Points; points != nil {
				return points.ByName()
			}
		}
	}
	return nil
}

// A Prediction is the simulator's mean response at one point.
type Prediction struct {
	// Mean and SD, its standard deviation, are by output. A scalar has one value.
	// A field has one for each node of its grid, with the last axis running fastest.
	Mean, SD map[string][]float64
	// Failure is the chance that a run there fails.
	Failure float64
	// Outside is set beyond the campaign's bounds, where the surrogate extrapolates.
	Outside bool
}

// Predict predicts at each point, which maps the name of every input to a float64,
// an int or, for a choice that is text, a string. A fixed input may be left out.
// Many points in one call are much faster than one at a time.
func (s *Surrogate) Predict(ctx context.Context, points ...map[string]any) ([]Prediction, error) {
	c, checked := s.inner.Problem(), make([]map[string]any, len(points))
	for i, point := range points {
		var err error
		if checked[i], err = c.CheckValues(point); err != nil {
			return nil, fmt.Errorf("point %d: %w", i, err)
		}
	}
	all, err := s.inner.Predict(ctx, checked)
	if err != nil {
		return nil, err
	}
	byName := func(row []float64) map[string][]float64 {
		outputs := map[string][]float64{}
		for j, values := range c.Split(row, nil) {
			outputs[c.Outputs[j].Name] = slices.Clip(values)
		}
		return outputs
	}
	predictions := make([]Prediction, len(points))
	for i, point := range checked {
		predictions[i] = Prediction{Mean: byName(all.Mean[i]), SD: byName(all.Deviation[i]), Failure: all.Failure[i], Outside: !c.Within(point)}
	}
	return predictions, nil
}
