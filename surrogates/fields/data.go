package fields

import (
	"errors"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
)

// Role says what an axis measures. The zero value is Space.
type Role int

// The roles.
const (
	Space Role = iota
	Time
)

// Axis is one direction of a grid.
type Axis struct {
	// Values are in the user's units, and ascend or descend at any spacing.
	Values []float64
	Role   Role
	// Dimensions, if positive, makes the axis a set of scattered nodes, such as those of a mesh.
	// Values then holds so many coordinates for each in turn, and no two nodes coincide.
	Dimensions int
}

// Nodes returns the number of nodes along the axis.
func (a Axis) Nodes() int { return len(a.Values) / max(a.Dimensions, 1) }

func (a Axis) valid() bool {
	if a.Dimensions == 0 {
		return monotonic(a.Values)
	} else if a.Dimensions < 0 || len(a.Values) == 0 || len(a.Values)%a.Dimensions != 0 || !finite(a.Values) {
		return false
	}
	points := slices.SortedFunc(slices.Chunk(a.Values, a.Dimensions), slices.Compare)
	return len(slices.CompactFunc(points, slices.Equal)) == a.Nodes()
}

// Output is one output of every run.
type Output struct {
	// Axes are distinct indices into [Data.Axes]. A scalar has none, and one node.
	Axes []int

	// Values has a row for each run and a column for each node of the grid, with
	// the last axis running fastest.
	Values [][]float64
}

// Data holds finished runs. Models assume that the region of interest is the
// unit cube, and that each output has mean 0 and standard deviation 1 over all
// its runs and nodes, or is constant. They neither change nor keep the slices.
type Data struct {
	Inputs  [][]float64
	Axes    []Axis
	Outputs []Output
}

// Nodes returns the number of values that a run gives for an output.
func (d Data) Nodes(output int) int {
	nodes := 1
	for _, axis := range d.Outputs[output].Axes {
		nodes *= d.Axes[axis].Nodes()
	}
	return nodes
}

// Validate checks that there is a run and an output, that every axis is strictly
// monotonic or has distinct nodes, that the values fit their grids, and that all of them are finite.
func (d Data) Validate() error {
	if len(d.Outputs) == 0 {
		return errors.New("a run needs at least one output")
	}
	for a, axis := range d.Axes {
		if !axis.valid() {
			return fmt.Errorf("axis %d needs finite values that ascend or descend, or distinct scattered nodes", a)
		}
	}
	for j, output := range d.Outputs {
		for i, axis := range output.Axes {
			if axis < 0 || axis >= len(d.Axes) || slices.Contains(output.Axes[:i], axis) {
				return fmt.Errorf("output %d: axes %v are not distinct indices below %d", j, output.Axes, len(d.Axes))
			}
		}
		if err := (surrogates.Data{Inputs: d.Inputs, Outputs: output.Values}).Validate(); err != nil {
			return fmt.Errorf("output %d: %w", j, err)
		}
		if len(output.Values[0]) != d.Nodes(j) {
			return fmt.Errorf("output %d has %d values a run, but its grid has %d nodes", j, len(output.Values[0]), d.Nodes(j))
		}
	}
	return nil
}

// Rows lists every number in the data, grids included, for a checksum. The rows
// differ in length, and share their elements with d.
func (d Data) Rows() surrogates.Data {
	rows := surrogates.Data{Inputs: d.Inputs}
	for _, axis := range d.Axes {
		rows.Outputs = append(rows.Outputs, []float64{float64(int(axis.Role) + 2*axis.Dimensions)}, axis.Values)
	}
	for _, output := range d.Outputs {
		axes := make([]float64, len(output.Axes))
		for i, axis := range output.Axes {
			axes[i] = float64(axis)
		}
		rows.Outputs = append(append(rows.Outputs, axes), output.Values...)
	}
	return rows
}

func (d Data) allScalars() bool {
	return !slices.ContainsFunc(d.Outputs, func(output Output) bool { return len(output.Axes) > 0 })
}

// scattered reports whether an output has an axis along which the nodes have no order.
func (d Data) scattered(output int) bool {
	return slices.ContainsFunc(d.Outputs[output].Axes, func(k int) bool { return d.Axes[k].Dimensions > 1 || !monotonic(d.Axes[k].Values) })
}

func monotonic(values []float64) bool {
	for i := 1; i < len(values); i++ {
		if values[i] == values[i-1] || (values[i] > values[i-1]) != (values[1] > values[0]) {
			return false
		}
	}
	return len(values) > 0 && finite(values)
}

func finite(values []float64) bool {
	return !slices.ContainsFunc(values, func(value float64) bool { return !array.Finite(value) })
}
