package planner

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/state"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/failure"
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
	scales      []scale
	posterior   *surrogates.Posterior
	combination designs.Combination
	classifier  *failure.Classifier // nil if no run has failed
	noise       func() []float64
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
	s := &Surrogate{campaign: p.campaign, space: p.space, classifier: p.classify(ctx, h)}
	s.noise = sync.OnceValue(func() []float64 { return s.posterior.Noise() })
	data, err := s.scaleData(h)
	if err != nil {
		return nil, err
	}
	options := surrogates.FitOptions{Seed: p.campaign.SeedFor("fit", len(stored.Runs)+1)}
	if stored.Fits.Chain != nil {
		options.Warm = stored.Fits.Chain.State
	}
	for _, choice := range models(p.campaign) {
		if err != nil {
			p.log.Warn().Err(err).Msg("the model did not fit; falling back on a gp with an estimated nugget")
		}
		s.combination = choice.combination
		fit := &state.Fit{Model: choice.key(), Data: digest(data), Runs: len(h.done)}
		if s.restore(ctx, choice.model, data, fit, stored.Fits) {
			return s, nil
		}
		err = safely(func() (err error) {
			if s.posterior, err = choice.model.Fit(ctx, data, options); err == nil {
				s.Errors = s.estimateErrors(ctx)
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
func (s *Surrogate) restore(ctx context.Context, model surrogates.Model, data surrogates.Data, wanted *state.Fit, stored state.Fits) bool {
	return slices.ContainsFunc([]*state.Fit{stored.Chain, stored.Cache}, func(fit *state.Fit) bool {
		return fit != nil && fit.Model == wanted.Model && fit.Data == wanted.Data && safely(func() (err error) {
			s.posterior, err = model.Restore(ctx, data, fit.State)
			s.Errors = fit.Errors
			return err
		}) == nil
	})
}

// scaleData sets the scales, and returns the runs as models see them.
func (s *Surrogate) scaleData(h history) (data surrogates.Data, err error) {
	for j, output := range s.campaign.Outputs {
		s.scales = append(s.scales, newScale(column(h.outputs, j), output.Log))
	}
	for _, row := range h.outputs {
		scaled := make([]float64, len(row))
		for j, value := range row {
			scaled[j] = s.scales[j].toModel(value)
		}
		data.Outputs = append(data.Outputs, scaled)
	}
	data.Inputs, err = s.space.Encode(h.done)
	return data, err
}

func column(rows [][]float64, j int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = row[j]
	}
	return values
}

func digest(data surrogates.Data) string {
	hash := sha256.New()
	for i := range data.Inputs {
		_ = binary.Write(hash, binary.LittleEndian, slices.Concat(data.Inputs[i], data.Outputs[i]))
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// A Prediction holds the mean response and its standard deviation, by point and
// then by output.
type Prediction struct {
	Mean, Deviation [][]float64
	// Failure is the chance that a run at each point fails.
	Failure []float64
}

// Predict predicts at points of the campaign, given by their inputs' values.
func (s *Surrogate) Predict(ctx context.Context, inputs []map[string]any) (Prediction, error) {
	encoded, err := s.encode(inputs)
	if err != nil {
		return Prediction{}, err
	}
	prediction, err := s.inUserUnits(s.posterior.PredictTransformed(ctx, encoded, s.transform))
	prediction.Failure = s.failureChances(encoded)
	return prediction, err
}

func (s *Surrogate) encode(inputs []map[string]any) ([][]float64, error) {
	points := make([][]float64, len(inputs))
	for i, values := range inputs {
		var ok bool
		if points[i], ok = s.campaign.Point(values); !ok {
			return nil, errors.New("the inputs are not those of the campaign")
		}
	}
	return s.space.Encode(points)
}

// Noise returns the standard deviation of a run about the mean response, where
// that has the given value.
func (s *Surrogate) Noise(output int, mean float64) float64 {
	scale := s.scales[output]
	deviation := scale.spread * math.Sqrt(s.noise()[output])
	if scale.log {
		return mean * math.Sqrt(math.Expm1(deviation*deviation))
	}
	return deviation
}

func (s *Surrogate) transform(output int, mean, variance float64) (float64, float64) {
	return s.scales[output].moments(mean, variance)
}

func (s *Surrogate) inUserUnits(moments surrogates.Prediction, err error) (Prediction, error) {
	for i, means := range moments.Mean {
		for j := range means {
			means[j], moments.Variance[i][j] = s.scales[j].toUser(means[j], moments.Variance[i][j])
		}
	}
	return Prediction{Mean: moments.Mean, Deviation: moments.Variance}, err
}
