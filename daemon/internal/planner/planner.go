// Package planner turns a campaign's records into an emulator and its next
// inputs. Everything here is a function of the campaign file and the records,
// so a decision that a crash has cut short comes out the same when made again.
package planner

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/state"
)

// A Planner plans for one campaign. It makes one fit and one choice at a time.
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
	if err := c.CheckFeasible(); err != nil {
		return nil, err
	} else if _, level := c.Fidelity(); level >= 0 && c.Design.Table != "" {
		return nil, c.ErrorAt("design.candidates", "a table of candidates cannot be used with levels; use constraints, step or choices in its place")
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

// Conclude is Fit for a status: its fit also has the goal's answer. It may be one that was stored without.
func Conclude(ctx context.Context, c *campaign.Campaign, stored state.Snapshot, log zerolog.Logger) (*state.Fit, error) {
	e, fresh, err := Fit(ctx, c, stored, log)
	if err != nil || c.Goal.Key == "" {
		return fresh, err
	}
	defer watch(ctx, "working out the answer")()
	p := &Planner{campaign: c, goal: goal.Of(c)}
	answer, err := p.goal.Answer(ctx, e)
	if err != nil {
		log.Warn().Err(err).Msg("the goal has no answer")
	}
	concluded := state.Fit(e.Stored())
	p.note(&concluded, answer)
	return &concluded, ctx.Err()
}

// note keeps an answer with a fit. Either may be nil.
func (p *Planner) note(fit *state.Fit, answer *goal.Answer) {
	if fit != nil && answer != nil {
		fit.Question, fit.Answer, fit.Figures = p.campaign.Goal.Key, strings.Join(slices.Insert(answer.Warnings, 0, answer.Sentence), "\n"), answer.Figures()
	}
}

func (p *Planner) fit(ctx context.Context, stored state.Snapshot, h history) (*emulator.Emulator, *state.Fit, error) {
	defer watch(ctx, "fitting the surrogate to %d runs", len(h.Done))()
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
func (p *Planner) decide(ctx context.Context, stored state.Snapshot, count int, mayStop bool) (decision Decision, _ error) {
	var f *fit
	if h := p.history(stored.Runs); p.goalChooses(len(h.Done), len(h.Done)+len(h.unseen)) || (mayStop && p.goal.Judges(len(h.Done))) {
		f = p.fitForDecision(ctx, stored, mayStop)
		decision.Fit, decision.Accurate = f.chain, f.reached
	}
	if decision.Accurate || ctx.Err() != nil {
		return decision, ctx.Err()
	}
	budget := 0.0
	if mayStop {
		budget = p.campaign.Stop.Cost
	}
	choices, err := p.choose(ctx, stored, f, nil, count, budget)
	for _, c := range choices {
		decision.Inputs, decision.Origin = append(decision.Inputs, p.campaign.Values(c.point)), c.origin
	}
	return decision, err
}

// goalChooses reports whether the initial design is over, and enough of it is done.
func (p *Planner) goalChooses(done, started int) bool {
	return p.goal.Steers() && started >= p.InitialRuns() && done >= max(2, p.InitialRuns()/2)
}

// A fit is what a decision knows of the runs that had ended by some time.
type fit struct {
	emulator *emulator.Emulator // nil if no model fits
	chain    *state.Fit         // nil unless it is new
	reached  bool
	ended    int
	seen     map[int]bool // the runs that had ended
}

func (p *Planner) fitForDecision(ctx context.Context, stored state.Snapshot, mayStop bool) *fit {
	f := &fit{ended: tallyOf(stored.Runs).ended, seen: map[int]bool{}}
	for _, run := range stored.Runs {
		f.seen[run.Number] = run.Status == state.Done || run.Status == state.Failed
	}
	e, chain, err := p.fit(ctx, stored, p.history(stored.Runs))
	if err == nil {
		f.emulator, f.chain = e, chain
		if mayStop {
			var answer *goal.Answer
			answer, f.reached = p.goal.Progress(ctx, e)
			p.note(chain, answer)
		}
	} else if ctx.Err() == nil {
		p.log.Warn().Err(err).Msg("no model fits the runs; choosing a space-filling input")
	}
	return f
}

type choice struct {
	point  []float64
	origin string
}

// choose returns up to count inputs. The fit may be nil, or older than the records. Inputs that
// are promised count as pending. A budget above 0 bounds the cost of all runs.
func (p *Planner) choose(ctx context.Context, stored state.Snapshot, f *fit, promised [][]float64, count int, budget float64) (choices []choice, _ error) {
	defer watch(ctx, "choosing the next inputs")()
	h := p.history(stored.Runs)
	steered := p.goalChooses(len(h.Done), len(h.Done)+len(h.unseen)) && f != nil && f.emulator != nil
	if steered {
		h = p.history(f.asSeen(stored.Runs))
	}
	h.unseen, h.unfinished = slices.Concat(h.unseen, promised), slices.Concat(h.unfinished, promised)
	request := designs.Request{
		Space: p.space, Criterion: designs.SpaceFilling, Taken: h.Points(), Pending: h.unseen,
		Candidates: p.campaign.Design.Candidates, Table: p.table, Repeats: p.campaign.Model.Noisy, Round: p.campaign.Rounding(),
	}
	if steered {
		p.goal.Aim(ctx, &request, f.emulator)
		h.avoidFailures(&request, f.emulator.Classifier())
	} else if p.goal.Steers() && len(h.Done)+len(h.unseen) >= p.InitialRuns() {
		// So much has failed that there is nothing to fit yet.
		h.avoidFailures(&request, p.fitter.Classify(ctx, h.Data))
	}
	money := p.newPurse(stored.Runs, promised, budget)
	for len(choices) < count && money.limit(&request) {
		request.Seed = p.campaign.SeedFor("choice", len(stored.Runs)+len(promised)+1+len(choices))
		points, origin, err := p.chooseSome(ctx, request, count-len(choices))
		if errors.Is(err, designs.ErrExhausted) {
			break
		} else if err != nil {
			return nil, err
		}
		for _, point := range points {
			if money.pay(point) {
				choices, request.Pending = append(choices, choice{point, origin}), append(request.Pending, point)
			}
		}
	}
	return choices, nil
}

// asSeen returns the runs with those that have ended since the fit still under way.
func (f *fit) asSeen(runs []state.Run) []state.Run {
	runs = slices.Clone(runs)
	for i, run := range runs {
		if (run.Status == state.Done || run.Status == state.Failed) && !f.seen[run.Number] {
			runs[i].Status = state.Running
		}
	}
	return runs
}

// chooseSome returns at least one input, and at most count.
func (p *Planner) chooseSome(ctx context.Context, request designs.Request, count int) (points [][]float64, origin string, err error) {
	if point, ok := p.fromDesign(request.Taken, request.Pending); ok && p.affords(request, point) {
		return [][]float64{point}, p.campaign.Design.InitialKind, nil
	} else if request.NewScorer == nil {
		count = 1
	}
	err = emulator.Safely(func() (err error) {
		points, err = designs.NextBatch(ctx, request, count)
		return err
	})
	if request.NewScorer == nil {
		return points, request.Criterion.String(), err
	}
	if err != nil && ctx.Err() == nil && !errors.Is(err, designs.ErrExhausted) {
		p.log.Warn().Err(err).Msg("the criterion failed; choosing a space-filling input")
		request.NewScorer = nil
		return p.chooseSome(ctx, request, count)
	}
	return points, p.goal.String(), err
}
