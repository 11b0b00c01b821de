package emulator

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/failure"
	"github.com/codriver-sim/codriver/surrogates/fields"
)

// ErrTooFewRuns means that there is nothing to fit yet.
var ErrTooFewRuns = errors.New("a surrogate needs at least 2 done runs; run the campaign, or import some")

// referencePoints stand for the inputs in a fit, at a cost well below that of a search.
const referencePoints = 192

// A Stored is a fit as the store keeps it. It has the fields of state.Fit, to which it
// converts, so that what only predicts need not link the store.
type Stored struct {
	Model, Data string
	Runs        int
	State       []byte
	Errors      map[string]float64
	Weights     map[string]map[string]float64
	// These are left to the caller.
	Question, Answer string
	Figures          []float64
}

// Stored returns the fit of an emulator that a [Fitter] has made.
func (e *Emulator) Stored() Stored { return *e.stored }

// A Fitter fits one model to one problem.
type Fitter struct {
	Problem *problem.Problem
	Model   Model
	Space   *designs.Space
	Log     zerolog.Logger
}

// Fit returns the emulator of the data. If the chain or the cache is a fit of just those
// runs, it is restored. Otherwise the chain is continued, and the new fit is returned too.
// Either may be nil.
func (f Fitter) Fit(ctx context.Context, runs Data, seed uint64, chain, cache *Stored) (*Emulator, *Stored, error) {
	if len(runs.Done) < 2 {
		return nil, nil, ErrTooFewRuns
	}
	e := &Emulator{
		problem: f.Problem, space: space{Space: f.Space}, runs: runs.Done, failed: len(runs.Failed), classifier: f.Classify(ctx, runs),
	}
	data, scales, err := e.scaledData()
	if err != nil {
		return nil, nil, err
	}
	e.scales = scales
	options := surrogates.FitOptions{Seed: seed}
	if options.Reference, err = f.Space.Encode(f.Space.Sample(referencePoints, seed)); err != nil {
		return nil, nil, err
	}
	if chain != nil {
		options.Warm = chain.State
	}
	for _, e.model = range []Model{f.Model, fallback} {
		if err != nil {
			f.Log.Warn().Err(err).Msg("the model did not fit; falling back on a gp with an estimated nugget")
		}
		model, key := e.model.build(e.problem)
		fresh := &Stored{Model: key, Data: digest(data), Runs: len(runs.Done)}
		for _, stored := range []*Stored{chain, cache} {
			restore := func() error { return e.setPosterior(model.Restore(ctx, data, stored.State)) }
			if stored != nil && stored.Model == fresh.Model && stored.Data == fresh.Data && Safely(restore) == nil {
				e.Errors, e.stored = stored.Errors, stored
				return e, nil, nil
			}
		}
		err = Safely(func() error {
			if err := e.setPosterior(model.Fit(ctx, data, options)); err != nil {
				return err
			}
			e.Errors = e.estimateErrors(ctx, chain)
			fresh.State, fresh.Errors, fresh.Weights = e.posterior.State(), e.Errors, e.weights()
			return nil
		})
		if ctx.Err() != nil {
			return nil, nil, ctx.Err()
		} else if err == nil {
			e.stored = fresh
			return e, fresh, nil
		}
	}
	return nil, nil, err
}

// Classify learns where the simulator fails. It returns nil if it never has, or if
// nothing can be learnt.
func (f Fitter) Classify(ctx context.Context, runs Data) (classifier *failure.Classifier) {
	if len(runs.Failed) == 0 {
		return nil
	}
	err := Safely(func() error {
		encoded, err := f.Space.Encode(slices.Concat(runs.Points(), runs.Failed))
		if err == nil {
			classifier, err = failure.Fit(ctx, slices.Clip(encoded[:len(runs.Done)]), encoded[len(runs.Done):])
		}
		return err
	})
	if err != nil && ctx.Err() == nil {
		f.Log.Warn().Err(err).Msg("cannot learn where the simulator fails")
	}
	return classifier
}

// scaledData returns the runs as models see them, and the scales that take them there.
// A field has one scale for all its nodes.
func (e *Emulator) scaledData() (data fields.Data, scales []scale, err error) {
	data.Axes = modelAxes(e.problem)
	for _, output := range e.problem.Outputs {
		all := make([]float64, 0, len(e.runs)*output.Shape.Size())
		for _, run := range e.runs {
			all = append(all, run.Outputs[output.Name].Numbers...)
		}
		scale := newScale(all, output.Log)
		values := slices.Collect(slices.Chunk(scale.allToModel(all), output.Shape.Size()))
		scales, data.Outputs = append(scales, scale), append(data.Outputs, fields.Output{Axes: output.Axes, Values: values})
	}
	data.Inputs, err = e.space.Encode(Data{Done: e.runs}.Points())
	return data, scales, err
}

func modelAxes(p *problem.Problem) (axes []fields.Axis) {
	for _, axis := range p.Axes {
		role := fields.Space
		if axis.Time {
			role = fields.Time
		}
		forModel := fields.Axis{Values: axis.ForModel(axis.Coordinates()), Role: role}
		if axis.Points != nil {
			forModel.Dimensions = len(axis.Points.Names)
		}
		axes = append(axes, forModel)
	}
	return axes
}

func digest(data fields.Data) string {
	hash, rows := sha256.New(), data.Rows()
	for _, row := range slices.Concat(rows.Inputs, rows.Outputs) {
		hash.Write(field.Encode(row))
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// Safely turns a panic into an error: no fault in the mathematics is worth a campaign.
func Safely(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}
