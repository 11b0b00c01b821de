package emulator

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
)

// outline returns the part of a campaign that an exported file holds, under the campaign
// file's keys. It says nothing of how the simulator is run.
func outline(p *problem.Problem, m Model) map[string]any {
	keys, model := p.Outline(), map[string]any{"kind": m.Kind}
	maps.Copy(model, m.written)
	keys["model"], keys["simulator"] = model, map[string]any{"noisy": m.Noisy}
	return keys
}

// readOutline returns the problem and the model of an exported file, checked as a
// campaign file is.
func readOutline(file string, outline []byte) (*problem.Problem, Model, error) {
	var written struct {
		Name, Seed, Model        any
		Input, Output, Axis      []any
		Correlation, Constraints []any
		Simulator                struct{ Noisy bool }
	}
	decoder := json.NewDecoder(bytes.NewReader(outline))
	decoder.UseNumber()
	if err := decoder.Decode(&written); err != nil {
		return nil, Model{}, err
	}
	for _, axis := range written.Axis {
		// A count would let a few bytes ask for any amount of memory.
		if keys, _ := axis.(map[string]any); keys["count"] != nil {
			return nil, Model{}, errors.New("an axis does not list its values")
		} else if _, isFile := keys["points"].(string); isFile {
			return nil, Model{}, errors.New("an axis does not list its points")
		}
	}
	values := map[string]any{
		"name": written.Name, "seed": written.Seed, "model": written.Model, "simulator": map[string]any{"noisy": written.Simulator.Noisy},
		"input": written.Input, "output": written.Output, "axis": written.Axis,
		"correlation": written.Correlation, "constraints": written.Constraints,
	}
	asTOML(values)
	r := settings.NewReport(&settings.Document{File: file, Values: values})
	p, model := problem.Read(r.Top(), ""), ReadModel(r.Top())
	if len(r.Problems) == 0 {
		p.Check(r)
	}
	return &p, model, r.Err()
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
