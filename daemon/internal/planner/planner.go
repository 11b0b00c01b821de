// Package planner turns a campaign's records into an emulator and its next
// inputs. Everything here is a function of the campaign file and the records,
// so a decision that a crash has cut short comes out the same when made again.
package planner

import (
	"context"
	"errors"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/state"
)

// A Planner plans for one campaign. It does one thing at a time.
type Planner struct {
	campaign *campaign.Campaign
	goal     goal.Goal
	fitter   emulator.Fitter
	space    *designs.Space
	table    [][]float64 // the only inputs allowed, if not nil
	design   [][]float64 // the initial design, once it has been needed
	log      zerolog.Logger
}

// New returns the planner of a campaign, and reads its table of candidates.
func New(c *campaign.Campaign, log zerolog.Logger) (*Planner, error) {
	space, err := c.Space()
	if err != nil {
		return nil, err
	}
	p := &Planner{campaign: c, goal: goal.Of(c), space: space, log: log}
	p.fitter = emulator.Fitter{Problem: c.Modelled(), Model: c.Model, Space: space, Log: log}
	if c.Design.Table != "" {
		p.table, err = rows.Candidates(&c.Problem, c.Design.Table)
	}
	return p, err
}

// Fit returns the emulator of a campaign's done runs, and its fit if that is a new one.
func Fit(ctx context.Context, c *campaign.Campaign, stored state.Snapshot, log zerolog.Logger) (*emulator.Emulator, *state.Fit, error) {
	plain := *c
	plain.Design.Table = "" // candidates play no part in a fit
	p, err := New(&plain, log)
	if err != nil {
		return nil, nil, err
	}
	return p.fit(ctx, stored, p.history(stored.Runs))
}

func (p *Planner) fit(ctx context.Context, stored state.Snapshot, h history) (*emulator.Emulator, *state.Fit, error) {
	chain, cache := (*emulator.Stored)(stored.Fits.Chain), (*emulator.Stored)(stored.Fits.Cache)
	e, fresh, err := p.fitter.Fit(ctx, h.Data, p.campaign.SeedFor("fit", len(stored.Runs)+1), chain, cache)
	return e, (*state.Fit)(fresh), err
}

// A Decision is the inputs of the next runs.
type Decision struct {
	// Inputs has fewer entries than were asked for if the choices have run out.
	Inputs []map[string]any
	// Origin names what chose the last of them.
	Origin string
	// Fit is the fit behind the decision, if it is a new one.
	Fit *state.Fit
	// Accurate is set, and there are no inputs, if the goal is reached.
	Accurate bool
}

// Next chooses the input of the next run. It continues the stored chain and
// ignores the cached fit, so that no other command can change a campaign's course.
func (p *Planner) Next(ctx context.Context, stored state.Snapshot) (Decision, error) {
	stored.Fits.Cache = nil
	return p.decide(ctx, stored, 1, true)
}

// Suggest chooses inputs for several runs at once, each allowing for those before it.
func (p *Planner) Suggest(ctx context.Context, stored state.Snapshot, count int) (Decision, error) {
	return p.decide(ctx, stored, count, false)
}

// decide chooses count inputs, or none if it may stop and the goal is reached.
func (p *Planner) decide(ctx context.Context, stored state.Snapshot, count int, mayStop bool) (decision Decision, err error) {
	history := p.history(stored.Runs)
	request := designs.Request{
		Space: p.space, Criterion: designs.SpaceFilling, Taken: history.Points(), Pending: history.unseen,
		Candidates: p.campaign.Design.Candidates, Table: p.table, Repeats: p.campaign.Model.Noisy, Round: p.campaign.Rounding(),
	}
	pastInitial := p.goal.Steers() && len(history.Done)+len(history.unseen) >= p.InitialRuns()
	goalChooses := pastInitial && len(history.Done) >= max(2, p.InitialRuns()/2)
	if goalChooses || (mayStop && p.goal.Judges(len(history.Done))) {
		var e *emulator.Emulator
		e, decision.Fit, err = p.fit(ctx, stored, history)
		switch {
		case ctx.Err() != nil:
			return decision, ctx.Err()
		case err != nil:
			p.log.Warn().Err(err).Msg("no model fits the runs; choosing a space-filling input")
		case mayStop && p.goal.Reached(ctx, e):
			return Decision{Fit: decision.Fit, Accurate: true}, nil
		case goalChooses:
			p.goal.Aim(ctx, &request, e)
			history.avoidFailures(&request, e.Classifier())
		}
	} else if pastInitial {
		// So much has failed that there is nothing to fit yet.
		history.avoidFailures(&request, p.fitter.Classify(ctx, history.Data))
	}
	for i := range count {
		request.Seed = p.campaign.SeedFor("choice", len(stored.Runs)+1+i)
		point, origin, err := p.choose(ctx, request)
		if errors.Is(err, designs.ErrExhausted) {
			break
		} else if err != nil {
			return decision, err
		}
		request.Pending = append(request.Pending, point)
		decision.Inputs, decision.Origin = append(decision.Inputs, p.campaign.Values(point)), origin
	}
	return decision, nil
}

func (p *Planner) choose(ctx context.Context, request designs.Request) (point []float64, origin string, err error) {
	if point, ok := p.fromDesign(request.Taken, request.Pending); ok {
		return point, p.campaign.Design.InitialKind, nil
	}
	err = emulator.Safely(func() (err error) {
		point, err = designs.Next(ctx, request)
		return err
	})
	if request.NewScorer == nil {
		return point, request.Criterion.String(), err
	}
	if err != nil && ctx.Err() == nil && !errors.Is(err, designs.ErrExhausted) {
		p.log.Warn().Err(err).Msg("the criterion failed; choosing a space-filling input")
		request.NewScorer = nil
		return p.choose(ctx, request)
	}
	return point, p.goal.String(), err
}
