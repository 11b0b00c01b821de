// Package planner turns a campaign's records into a surrogate and its next
// inputs. Everything here is a function of the campaign file and the records,
// so a decision that a crash has cut short comes out the same when made again.
package planner

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/state"
)

// A Planner plans for one campaign. It does one thing at a time.
type Planner struct {
	campaign *campaign.Campaign // with only the outputs that are modelled
	whole    *campaign.Campaign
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
	p := &Planner{campaign: c.Modelled(), whole: c, space: space, log: log}
	if c.Design.Table != "" {
		p.table, err = c.ReadCandidates(c.Design.Table)
	}
	return p, err
}

// A Decision is the inputs of the next runs.
type Decision struct {
	// Inputs has fewer entries than were asked for if the choices have run out.
	Inputs []map[string]any
	// Origin names what chose the last of them.
	Origin string
	// Fit is the fit behind the decision, if it is a new one.
	Fit *state.Fit
	// Accurate is set, and there are no inputs, if the fit meets stop.error.
	Accurate bool
}

// Next chooses the input of the next run. It continues the stored chain and
// ignores the cached fit, so that no other command can change a campaign's course.
func (p *Planner) Next(ctx context.Context, stored state.Snapshot) (Decision, error) {
	stored.Fits.Cache = nil
	return p.decide(ctx, stored, 1, p.campaign.Stop.Error)
}

// Suggest chooses inputs for several runs at once, each allowing for those before it.
func (p *Planner) Suggest(ctx context.Context, stored state.Snapshot, count int) (Decision, error) {
	return p.decide(ctx, stored, count, 0)
}

// decide chooses count inputs, or none if every error is within a target above 0.
func (p *Planner) decide(ctx context.Context, stored state.Snapshot, count int, target float64) (decision Decision, err error) {
	history := p.history(stored.Runs)
	request := designs.Request{
		Space: p.space, Criterion: designs.SpaceFilling, Taken: history.done, Pending: history.unseen,
		Eta: p.campaign.Design.Eta, Candidates: p.campaign.Design.Candidates, Table: p.table, Repeats: p.campaign.Simulator.Noisy,
		Round: p.campaign.Rounding(),
	}
	modelChooses := p.modelChooses(history)
	if modelChooses || (target > 0 && len(history.done) >= FewestForEstimate(p.campaign)) {
		surrogate, err := p.surrogate(ctx, stored, history)
		switch {
		case ctx.Err() != nil:
			return decision, ctx.Err()
		case err != nil:
			p.log.Warn().Err(err).Msg("no model fits the runs; choosing a space-filling input")
		case len(history.done) >= FewestForEstimate(p.campaign) && surrogate.within(target):
			return Decision{Fit: surrogate.Fresh, Accurate: true}, nil
		case modelChooses:
			request.Posterior, request.Criterion, request.Combination = surrogate.posterior.Design(), p.campaign.Design.Criterion, surrogate.combination
			history.avoidFailures(&request, surrogate.classifier)
			fallthrough
		default:
			decision.Fit = surrogate.Fresh
		}
	} else if p.campaign.Design.Criterion != designs.SpaceFilling && len(history.done)+len(history.unseen) >= p.InitialRuns() {
		// So much has failed that there is nothing to fit yet.
		history.avoidFailures(&request, p.classify(ctx, history))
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
	err = safely(func() (err error) {
		point, err = designs.Next(ctx, request)
		return err
	})
	if err != nil && request.Posterior != nil && ctx.Err() == nil && !errors.Is(err, designs.ErrExhausted) {
		p.log.Warn().Err(err).Msg("the criterion failed; choosing a space-filling input")
		request.Posterior, request.Criterion = nil, designs.SpaceFilling
		return p.choose(ctx, request)
	}
	return point, request.Criterion.String(), err
}

// safely turns a panic into an error: no fault in the mathematics is worth a campaign.
func safely(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}
