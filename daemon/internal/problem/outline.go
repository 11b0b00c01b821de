package problem

import "slices"

// Outline returns the problem under the keys of a campaign file, with what a plugin
// described written out. An output with a formula is one like any other there.
func (p *Problem) Outline() map[string]any {
	inputs, outputs, axes := []any{}, []any{}, []any{}
	for _, in := range p.Inputs {
		inputs = append(inputs, in.outline())
	}
	for _, out := range p.Outputs {
		keys := map[string]any{"name": out.Name, "unit": out.Unit}
		if out.Log {
			keys["transform"] = "log"
		}
		if len(out.AxisNames) > 0 {
			keys["axes"] = out.AxisNames
		}
		outputs = append(outputs, keys)
	}
	for _, axis := range p.Axes {
		keys := map[string]any{"name": axis.Name, "unit": axis.Unit, "values": axis.Values, "role": "space"}
		if axis.Points != nil {
			keys["coordinates"], keys["points"] = axis.Points.Names, slices.Collect(slices.Chunk(axis.Points.Coordinates, len(axis.Points.Names)))
		}
		if axis.Time {
			keys["role"] = "time"
		}
		if axis.Log {
			keys["scale"] = "log"
		}
		axes = append(axes, keys)
	}
	outline := map[string]any{"name": p.Name, "seed": p.Seed, "input": inputs, "output": outputs, "axis": axes}
	var correlations []any
	for _, c := range p.Correlations {
		correlations = append(correlations, map[string]any{"inputs": c.Inputs, "value": c.Value})
	}
	if correlations != nil {
		outline["correlation"] = correlations
	}
	if len(p.Constraints) > 0 {
		outline["constraints"] = p.Constraints
	}
	return outline
}

func (in Input) outline() map[string]any {
	keys := map[string]any{"name": in.Name, "unit": in.Unit}
	switch {
	case in.Fixed != nil:
		keys["value"] = in.Fixed
	case in.Formula != "":
		keys["formula"] = in.Formula
	case in.Fidelity:
		keys["levels"] = in.Choices
		return keys
	case in.Choices != nil:
		keys["choices"] = in.Choices
		return keys
	default:
		keys["min"], keys["max"] = in.Min, in.Max
	}
	if d := in.Distribution; d != nil && d.Kind == "triangular" {
		keys["distribution"], keys["mode"] = d.Kind, d.Mode
	} else if d != nil {
		keys["distribution"], keys["mean"], keys["sd"], keys["scale"] = d.Kind, d.Mean, d.SD, "linear"
	}
	if in.Step > 0 {
		keys["step"] = in.Step
	}
	if in.Log {
		keys["scale"] = "log"
	}
	if in.Integer {
		keys["type"] = "integer"
	}
	return keys
}
