package planner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/state"
	"github.com/codriver-sim/codriver/surrogates/failure"
	"github.com/codriver-sim/codriver/surrogates/fields"
)

// frozen is a surrogate as the JSON of an exported file; see docs/using.md.
//
// A model's state holds a digest of its data, and logarithms and principal
// components round differently from one processor to the next. So whatever was
// computed on the way to that data is here, bit for bit. The model is named by the
// campaign file's keys, which stay valid when a struct gains a field.
type frozen struct {
	Campaign json.RawMessage `json:"campaign"`
	Runs     []int           `json:"runs"`
	Failed   int             `json:"failed"`
	// Points and Encoded have a row for each run.
	Points  numbers             `json:"points"`
	Encoded numbers             `json:"encoded"`
	Outputs []frozenOutput      `json:"outputs"`
	Scores  numbers             `json:"scores,omitempty"`
	State   []byte              `json:"state"`
	Failure *failure.Classifier `json:"failure,omitempty"`
}

type frozenOutput struct {
	Values numbers  `json:"values"`
	Error  *float64 `json:"error,omitempty"`
	Centre float64  `json:"centre"`
	Spread float64  `json:"spread"`
	// Scaled is left out where it follows from the above by division and subtraction.
	Scaled   numbers `json:"scaled,omitempty"`
	Loadings numbers `json:"loadings,omitempty"`
}

// numbers are a matrix's little-endian float64s, row by row. JSON has them in base64.
type numbers []byte

func numbersOf(rows [][]float64) numbers { return field.Encode(slices.Concat(rows...)) }

// split returns the matrix, or nil unless it is finite and has so many rows.
func (n numbers) split(rows int) [][]float64 {
	values := field.Decode(n)
	if rows == 0 || len(n) == 0 || len(n)%(8*rows) != 0 || field.FirstNotFinite(values) >= 0 {
		return nil
	}
	return slices.Collect(slices.Chunk(values, len(values)/rows))
}

// Freeze returns the surrogate as JSON, from which Thaw makes it again.
func (s *Surrogate) Freeze() ([]byte, error) {
	data, err := (&Surrogate{campaign: s.campaign, space: s.space}).scaleData(s.history)
	if err != nil {
		return nil, err
	}
	outline := s.campaign.Outline()
	if s.fellBack {
		outline["model"], outline["simulator"] = map[string]any{"kind": campaign.GP}, map[string]any{"noisy": true}
	}
	f := frozen{Failed: s.failed, Points: numbersOf(s.history.done), Encoded: numbersOf(data.Inputs), State: s.posterior.State(), Failure: s.classifier}
	if f.Campaign, err = json.Marshal(outline); err != nil {
		return nil, err
	}
	for _, run := range s.history.runs {
		f.Runs = append(f.Runs, run.Number)
	}
	for j, output := range s.campaign.Outputs {
		out := frozenOutput{Centre: s.scales[j].centre, Spread: s.scales[j].spread}
		for _, run := range s.history.runs {
			out.Values = append(out.Values, field.Encode(run.Outputs[output.Name].Numbers)...)
		}
		if estimate, ok := s.Errors[output.Name]; ok {
			out.Error = &estimate
		}
		if output.Log {
			out.Scaled = numbersOf(data.Outputs[j].Values)
		}
		f.Outputs = append(f.Outputs, out)
	}
	if inner, ok := s.posterior.Decomposition(); ok && s.campaign.HasFields() {
		f.Scores = numbersOf(inner.Data.Outputs)
		for j, loadings := range s.posterior.Loadings() {
			f.Outputs[j].Loadings = numbersOf(loadings)
		}
	}
	return json.Marshal(f)
}

// Thaw returns the surrogate that Freeze wrote to a file. It fits nothing.
func Thaw(ctx context.Context, file string, text []byte) (*Surrogate, error) {
	s := &Surrogate{Errors: map[string]float64{}}
	s.noise = sync.OnceValue(func() []float64 { return s.posterior.Noise() })
	err := safely(func() (err error) {
		var f frozen
		if err := json.Unmarshal(text, &f); err != nil {
			return err
		}
		if s.campaign, err = campaign.FromOutline(file, f.Campaign); err != nil {
			return err
		}
		if s.space, err = s.campaign.Space(); err != nil {
			return err
		}
		data, err := s.thawData(f)
		if err != nil {
			return err
		}
		s.posterior, err = f.restore(ctx, models(s.campaign)[0].model, data)
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// thawData sets the history, the scales and the classifier, and returns the runs
// as the model saw them.
func (s *Surrogate) thawData(f frozen) (fields.Data, error) {
	runs := len(f.Runs)
	data := fields.Data{Inputs: f.Encoded.split(runs), Axes: modelAxes(s.campaign)}
	s.history.done, s.failed, s.classifier = f.Points.split(runs), f.Failed, f.Failure
	encoded, err := s.space.Encode(s.history.done)
	if err != nil || runs < 2 || len(encoded) != runs || data.Inputs == nil || len(data.Inputs[0]) != len(encoded[0]) ||
		(f.Failure != nil && f.Failure.Inputs() != len(encoded[0])) || len(f.Outputs) != len(s.campaign.Outputs) {
		return data, errors.New("its runs do not fit its inputs and outputs")
	}
	for i, number := range f.Runs {
		run := state.Run{Number: number, Status: state.Done, Inputs: s.campaign.Values(s.history.done[i]), Outputs: map[string]state.Value{}}
		s.history.runs = append(s.history.runs, run)
	}
	for j, output := range s.campaign.Outputs {
		out := f.Outputs[j]
		values, scaled := out.Values.split(runs), out.Scaled.split(runs)
		if values == nil || len(values[0]) != output.Shape.Size() || out.Spread < 0 || (scaled != nil) != output.Log {
			return data, fmt.Errorf("the values of %q do not fit its runs", output.Name)
		}
		scale := scale{log: output.Log, centre: out.Centre, spread: out.Spread, constant: values[0][0]}
		for i, row := range values {
			s.history.runs[i].Outputs[output.Name] = state.Value{Grid: output.Grid, Numbers: row}
			if !output.Log {
				scaled = append(scaled, scale.allToModel(slices.Clone(row)))
			}
		}
		if out.Error != nil {
			s.Errors[output.Name] = *out.Error
		}
		s.scales, data.Outputs = append(s.scales, scale), append(data.Outputs, fields.Output{Axes: output.Axes, Values: scaled})
	}
	return data, nil
}

func (f frozen) restore(ctx context.Context, model fields.Model, data fields.Data) (*fields.Posterior, error) {
	components, ok := model.(fields.Components)
	if !ok || f.Scores == nil {
		return model.Restore(ctx, data, f.State)
	}
	var loadings [][][]float64
	for j, out := range f.Outputs {
		loadings = append(loadings, out.Loadings.split(len(out.Loadings)/8/data.Nodes(j)))
	}
	return components.Rebuild(ctx, data, f.State, loadings, f.Scores.split(len(f.Runs)))
}
