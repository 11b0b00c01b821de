package rundir

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/field"
)

// An Array is an output as a simulator gave it, in row-major order.
type Array struct {
	Shape   field.Shape
	Numbers []float64
	// Problem, if not nil, is why it holds no numbers. It follows the name.
	Problem error
}

// Collect picks the wanted outputs from what a source gave, and checks that each
// has its shape and is finite. Every adapter's results pass through here.
func Collect(source string, arrays map[string]Array, wanted []Output) (map[string]field.Value, error) {
	outputs := make(map[string]field.Value, len(wanted))
	for _, output := range wanted {
		array, ok := arrays[output.Name]
		if !ok {
			names := strings.Join(slices.Sorted(maps.Keys(arrays)), ", ")
			if len(arrays) == 0 {
				names = "nothing"
			}
			return nil, fmt.Errorf("%s is missing the output %q; it holds %.200s", source, output.Name, names)
		}
		if err := array.check(output); err != nil {
			return nil, fmt.Errorf("%s: %q %w", source, output.Name, err)
		}
		outputs[output.Name] = field.Value{Grid: output.Grid, Numbers: array.Numbers}
	}
	return outputs, nil
}

func (a Array) check(output Output) error {
	switch bad := field.FirstNotFinite(a.Numbers); {
	case a.Problem != nil:
		return a.Problem
	case !slices.Equal(a.Shape.Squeezed(), output.Shape):
		if len(output.Axes) == 0 {
			return fmt.Errorf("is %v, and should be one number; a field needs axes in the campaign file", a.Shape)
		}
		return fmt.Errorf("is %v, and should be %v (%s)", a.Shape, output.Shape, strings.Join(output.Axes, " × "))
	case len(a.Numbers) != output.Shape.Size():
		return fmt.Errorf("is said to be %v, and has %d", a.Shape, len(a.Numbers))
	case bad >= 0 && len(output.Shape) > 0:
		return fmt.Errorf("is %v at index %v, which is not a finite number", a.Numbers[bad], output.Shape.Index(bad))
	case bad >= 0:
		return fmt.Errorf("is %v, which is not a finite number", a.Numbers[bad])
	}
	return nil
}

// Split shares a flat list of values out among the outputs, in their order. The
// last gets whatever is left, so that a wrong count shows as its wrong shape.
func Split(values []float64, outputs []Output) map[string]Array {
	arrays := make(map[string]Array, len(outputs))
	for i, output := range outputs {
		array := Array{Shape: output.Shape, Numbers: values[:min(len(values), output.Shape.Size())]}
		if i == len(outputs)-1 {
			array.Numbers = values
		}
		if len(array.Numbers) != output.Shape.Size() {
			array.Shape = field.Shape{len(array.Numbers)}
		}
		arrays[output.Name], values = array, values[len(array.Numbers):]
	}
	return arrays
}
