package planner

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"sync"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/state"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/failure"
	"github.com/codriver-sim/codriver/surrogates/fields"
)

// ErrTooFewRuns means that there is nothing to fit yet.
var ErrTooFewRuns = errors.New("a surrogate needs at least 2 done runs; run the campaign, or import some")

// A Surrogate predicts the simulator in the user's units.
type Surrogate struct {
	// Fresh is the fit to store, or nil if this one came from the store.
	Fresh *state.Fit
	// Errors are its estimated errors, by output.
	Errors map[string]float64

	campaign    *campaign.Campaign
	space       *designs.Space
	history     history // of which only the done runs outlast an export
	failed      int
	fellBack    bool // on the last of the models
	scales      []scale
	posterior   *fields.Posterior
	combination designs.Combination
	classifier  *failure.Classifier // nil if no run has failed
	noise       func() []float64
}

// Campaign returns the campaign whose inputs and outputs the surrogate has.
func (s *Surrogate) Campaign() *campaign.Campaign { return s.campaign }

// Runs returns the done runs that were fitted. They must not be changed.
func (s *Surrogate) Runs() []state.Run { return s.history.runs }

// Failed returns the number of failed runs.
func (s *Surrogate) Failed() int { return s.failed }

// Chain returns the draws of an output's Markov chain, or nil if the model has none.
func (s *Surrogate) Chain(output int) []surrogates.Sample { return s.posterior.Chain(output) }

// ByComponents reports whether the model is one of scalars, which sees a field
// through its principal components.
func (s *Surrogate) ByComponents() bool {
	_, ok := s.posterior.Decomposition()
	return ok
}

// Surrogate returns the surrogate of all done runs. It restores a stored fit of
// just those runs, and otherwise fits from where the chain stands.
func (p *Planner) Surrogate(ctx context.Context, stored state.Snapshot) (*Surrogate, error) {
	return p.surrogate(ctx, stored, p.history(stored.Runs))
}

func (p *Planner) surrogate(ctx context.Context, stored state.Snapshot, h history) (*Surrogate, error) {
	if len(h.done) < 2 {
		return nil, ErrTooFewRuns
	}
	s := &Surrogate{campaign: p.campaign, space: p.space, history: h, failed: len(h.failed), classifier: p.classify(ctx, h)}
	s.noise = sync.OnceValue(func() []float64 { return s.posterior.Noise() })
	data, err := s.scaleData(h)
	if err != nil {
		return nil, err
	}
	options := surrogates.FitOptions{Seed: p.campaign.SeedFor("fit", len(stored.Runs)+1)}
	if stored.Fits.Chain != nil {
		options.Warm = stored.Fits.Chain.State
	}
	for i, choice := range models(p.campaign) {
		if err != nil {
			p.log.Warn().Err(err).Msg("the model did not fit; falling back on a gp with an estimated nugget")
		}
		s.combination, s.fellBack = choice.combination, i > 0
		fit := &state.Fit{Model: choice.key(), Data: digest(data), Runs: len(h.done)}
		if s.restore(ctx, choice.model, data, fit, stored.Fits) {
			return s, nil
		}
		err = safely(func() (err error) {
			if s.posterior, err = choice.model.Fit(ctx, data, options); err == nil {
				s.Errors = s.estimateErrors(ctx, len(h.done), stored.Fits.Chain)
				fit.State, fit.Errors, fit.Weights, s.Fresh = s.posterior.State(), s.Errors, s.weights(), fit
			}
			return err
		})
		if err == nil || ctx.Err() != nil {
			return s, ctx.Err()
		}
	}
	return nil, err
}

// restore looks for a stored fit like the wanted one that can still be read.
func (s *Surrogate) restore(ctx context.Context, model fields.Model, data fields.Data, wanted *state.Fit, stored state.Fits) bool {
	return slices.ContainsFunc([]*state.Fit{stored.Chain, stored.Cache}, func(fit *state.Fit) bool {
		return fit != nil && fit.Model == wanted.Model && fit.Data == wanted.Data && safely(func() (err error) {
			s.posterior, err = model.Restore(ctx, data, fit.State)
			s.Errors = fit.Errors
			return err
		}) == nil
	})
}

// scaleData sets the scales, and returns the runs as models see them. A field
// has one scale for all its nodes.
func (s *Surrogate) scaleData(h history) (data fields.Data, err error) {
	data.Axes = modelAxes(s.campaign)
	for _, output := range s.campaign.Outputs {
		all := make([]float64, 0, len(h.runs)*output.Shape.Size())
		for _, run := range h.runs {
			all = append(all, run.Outputs[output.Name].Numbers...)
		}
		scale := newScale(all, output.Log)
		scale.allToModel(all)
		s.scales = append(s.scales, scale)
		data.Outputs = append(data.Outputs, fields.Output{Axes: output.Axes, Values: slices.Collect(slices.Chunk(all, output.Shape.Size()))})
	}
	data.Inputs, err = s.space.Encode(h.done)
	return data, err
}

func modelAxes(c *campaign.Campaign) (axes []fields.Axis) {
	for _, axis := range c.Axes {
		role := fields.Space
		if axis.Time {
			role = fields.Time
		}
		coordinates := make([]float64, len(axis.Values))
		for i, value := range axis.Values {
			coordinates[i] = axis.Coordinate(value)
		}
		axes = append(axes, fields.Axis{Values: coordinates, Role: role})
	}
	return axes
}

func column(rows [][]float64, j int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = row[j]
	}
	return values
}

func digest(data fields.Data) string {
	hash, rows := sha256.New(), data.Rows()
	for _, row := range slices.Concat(rows.Inputs, rows.Outputs) {
		hash.Write(field.Encode(row))
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}
