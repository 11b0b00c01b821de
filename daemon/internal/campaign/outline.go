package campaign

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// An outline is the part of a campaign that a surrogate needs, as JSON with the
// keys of the campaign file. It says nothing of how the simulator is run.

// Outline returns the campaign's outline, with what a plugin described written out.
func (c *Campaign) Outline() map[string]any {
	model := map[string]any{"kind": c.Model.Kind}
	if written, ok := c.source.values["model"].(map[string]any); ok {
		maps.Copy(model, written)
	}
	inputs, outputs, axes := []any{}, []any{}, []any{}
	for _, in := range c.Inputs {
		inputs = append(inputs, in.outline())
	}
	for _, out := range c.Outputs {
		keys := map[string]any{"name": out.Name, "unit": out.Unit}
		if out.Log {
			keys["transform"] = "log"
		}
		if len(out.AxisNames) > 0 {
			keys["axes"] = out.AxisNames
		}
		outputs = append(outputs, keys)
	}
	for _, axis := range c.Axes {
		keys := map[string]any{"name": axis.Name, "unit": axis.Unit, "values": axis.Values, "role": "space"}
		if axis.Time {
			keys["role"] = "time"
		}
		if axis.Log {
			keys["scale"] = "log"
		}
		axes = append(axes, keys)
	}
	return map[string]any{
		"name": c.Name, "seed": c.Seed, "input": inputs, "output": outputs, "axis": axes,
		"model": model, "simulator": map[string]any{"noisy": c.Simulator.Noisy},
	}
}

func (in Input) outline() map[string]any {
	keys := map[string]any{"name": in.Name, "unit": in.Unit}
	switch {
	case in.Fixed != nil:
		keys["value"] = in.Fixed
	case in.Choices != nil:
		keys["choices"] = in.Choices
		return keys
	default:
		keys["min"], keys["max"] = in.Min, in.Max
	}
	if in.Log {
		keys["scale"] = "log"
	}
	if in.Integer {
		keys["type"] = "integer"
	}
	return keys
}

// FromOutline returns the campaign of an outline in a file, checked as a campaign
// file is. It has no folder and no simulator.
func FromOutline(file string, outline []byte) (*Campaign, error) {
	var written struct {
		Name, Seed, Model   any
		Input, Output, Axis []any
		Simulator           struct{ Noisy bool }
	}
	decoder := json.NewDecoder(bytes.NewReader(outline))
	decoder.UseNumber()
	if err := decoder.Decode(&written); err != nil {
		return nil, err
	}
	for _, axis := range written.Axis {
		// A count would let a few bytes ask for any amount of memory.
		if keys, _ := axis.(map[string]any); keys["count"] != nil {
			return nil, errors.New("an axis does not list its values")
		}
	}
	values := map[string]any{
		"name": written.Name, "seed": written.Seed, "model": written.Model, "simulator": map[string]any{"noisy": written.Simulator.Noisy},
		"input": written.Input, "output": written.Output, "axis": written.Axis,
	}
	asTOML(values)
	return decode(Place{File: file}, &document{file: file, values: values})
}

// asTOML gives JSON's numbers the types that TOML's have, in place.
func asTOML(value any) any {
	switch value := value.(type) {
	case json.Number:
		if whole, err := value.Int64(); err == nil && value != "-0" {
			return whole
		}
		number, _ := value.Float64() // one that is out of range is infinite, and refused later
		return number
	case []any:
		for i, item := range value {
			value[i] = asTOML(item)
		}
	case map[string]any:
		for key, item := range value {
			value[key] = asTOML(item)
		}
	}
	return value
}

// CheckValues returns a program's values for the inputs as those of a run, by the
// rules for a row of a table. A number may be an int, and a fixed input left out.
func (c *Campaign) CheckValues(given map[string]any) (map[string]any, error) {
	values := make(map[string]any, len(c.Inputs))
	for _, in := range c.Inputs {
		value, ok := given[in.Name]
		if whole, isInt := value.(int); isInt {
			value = float64(whole)
		}
		_, isNumber := value.(float64)
		switch {
		case !ok && in.Fixed != nil:
			values[in.Name] = in.Fixed
		case !ok:
			return nil, fmt.Errorf("input %q has no value", in.Name)
		case in.text() && !isText(value):
			return nil, fmt.Errorf("input %q needs a string, and has a %T", in.Name, value)
		case !in.text() && !isNumber:
			return nil, fmt.Errorf("input %q needs a float64, and has a %T", in.Name, value)
		default:
			if err := in.admit(value); err != nil {
				return nil, fmt.Errorf("input %q: %s %w", in.Name, show(value), err)
			}
			values[in.Name] = value
		}
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if values[name] == nil {
			return nil, fmt.Errorf("there is no input %q; the inputs are %q", name, c.InputNames())
		}
	}
	return values, nil
}

// admit returns why the input cannot take a value of its type. Its errors follow the value.
func (in Input) admit(value any) error {
	switch number, _ := value.(float64); {
	case math.IsNaN(number - number):
		return errors.New("is not finite")
	case in.Fixed != nil && value != in.Fixed:
		return fmt.Errorf("differs from %s, at which the campaign holds this input", show(in.Fixed))
	case in.Choices != nil && !slices.Contains(in.Choices, value):
		return fmt.Errorf("is not one of the choices %s", show(in.Choices))
	case in.Integer && number != math.Trunc(number):
		return errors.New(`is not a whole number, and the input has type = "integer"`)
	case in.Log && number <= 0:
		return errors.New(`is not above 0, and the input has scale = "log"`)
	}
	return nil
}
