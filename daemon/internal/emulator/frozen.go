package emulator

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/internal/field"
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
	// AlignedNodes is the length of a loading, if it is on an aligned axis.
	AlignedNodes int `json:"aligned_nodes,omitempty"`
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
func (e *Emulator) Freeze() ([]byte, error) {
	data, _, err := e.scaledData()
	if err != nil {
		return nil, err
	}
	f := frozen{
		Failed: e.failed, Points: numbersOf(Data{Done: e.runs}.Points()), Encoded: numbersOf(data.Inputs),
		State: e.posterior.State(), Failure: e.classifier,
	}
	if f.Campaign, err = json.Marshal(outline(e.problem, e.model)); err != nil {
		return nil, err
	}
	for _, run := range e.runs {
		f.Runs = append(f.Runs, run.Number)
	}
	for j, output := range e.problem.Outputs {
		out := frozenOutput{Centre: e.scales[j].centre, Spread: e.scales[j].spread}
		for _, run := range e.runs {
			out.Values = append(out.Values, field.Encode(run.Outputs[output.Name].Numbers)...)
		}
		if estimate, ok := e.Errors[output.Name]; ok {
			out.Error = &estimate
		}
		if output.Log {
			out.Scaled = numbersOf(data.Outputs[j].Values)
		}
		f.Outputs = append(f.Outputs, out)
	}
	if e.inner != nil && e.problem.HasFields() {
		f.Scores = numbersOf(e.inner.Data.Outputs)
		for j, loadings := range e.posterior.Loadings() {
			f.Outputs[j].Loadings = numbersOf(loadings)
			if e.inner.Aligned[j] {
				f.Outputs[j].AlignedNodes = len(loadings[0])
			}
		}
	}
	return json.Marshal(f)
}

// Thaw returns the surrogate that Freeze wrote to a file. It fits nothing.
func Thaw(ctx context.Context, file string, text []byte) (*Emulator, error) {
	e := &Emulator{Errors: map[string]float64{}}
	err := Safely(func() (err error) {
		var f frozen
		if err := json.Unmarshal(text, &f); err != nil {
			return err
		}
		if e.problem, e.model, err = readOutline(file, f.Campaign); err != nil {
			return err
		}
		if e.space.Space, err = e.problem.Space(); err != nil {
			return err
		}
		data, err := e.thawData(f)
		if err != nil {
			return err
		}
		model, _ := e.model.build(e.problem)
		return e.setPosterior(f.restore(ctx, model, data))
	})
	if err != nil {
		return nil, err
	}
	return e, nil
}

// thawData sets the runs, the scales and the classifier, and returns the runs
// as the model saw them.
func (e *Emulator) thawData(f frozen) (fields.Data, error) {
	runs := len(f.Runs)
	data := fields.Data{Inputs: f.Encoded.split(runs), Axes: modelAxes(e.problem)}
	points := f.Points.split(runs)
	e.failed, e.classifier = f.Failed, f.Failure
	encoded, err := e.space.Encode(points)
	if err != nil || runs < 2 || len(encoded) != runs || data.Inputs == nil || len(data.Inputs[0]) != len(encoded[0]) ||
		(f.Failure != nil && f.Failure.Inputs() != len(encoded[0])) || len(f.Outputs) != len(e.problem.Outputs) {
		return data, errors.New("its runs do not fit its inputs and outputs")
	}
	for i, number := range f.Runs {
		e.runs = append(e.runs, Run{Number: number, Point: points[i], Outputs: map[string]field.Value{}})
	}
	for j, output := range e.problem.Outputs {
		out := f.Outputs[j]
		values, scaled := out.Values.split(runs), out.Scaled.split(runs)
		if values == nil || len(values[0]) != output.Shape.Size() || out.Spread < 0 || (scaled != nil) != output.Log {
			return data, fmt.Errorf("the values of %q do not fit its runs", output.Name)
		}
		scale := scale{log: output.Log, centre: out.Centre, spread: out.Spread, constant: values[0][0], largest: slices.Max(slices.Concat(values...))}
		for i, row := range values {
			e.runs[i].Outputs[output.Name] = field.Value{Grid: output.Grid, Numbers: row}
			if !output.Log {
				scaled = append(scaled, scale.allToModel(slices.Clone(row)))
			}
		}
		if out.Error != nil {
			e.Errors[output.Name] = *out.Error
		}
		e.scales, data.Outputs = append(e.scales, scale), append(data.Outputs, fields.Output{Axes: output.Axes, Values: scaled})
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
		loadings = append(loadings, out.Loadings.split(len(out.Loadings)/8/max(out.AlignedNodes, data.Nodes(j))))
	}
	return components.Rebuild(ctx, data, f.State, loadings, f.Scores.split(len(f.Runs)))
}
