package planner

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/codriver-sim/codriver/state"
)

const (
	// A slot waits for a fit to all the results, unless that takes more than waitShare of a run.
	// Runs below briefRun are always waited for: they are cheap, and decisions are then all the work.
	waitShare = 0.02
	briefRun  = 2 * time.Second
	// mostAhead, or a quarter of the slots, bounds the inputs that are chosen at once, so that the first is not late.
	mostAhead = 32
)

// A Supply keeps the slots of a parallel campaign filled. It chooses for all free slots at once.
// Where waiting for that would leave them idle, it has inputs ready beforehand, and refits beside
// the choosing. Its choices then depend on timing. It stores nothing, so a crash costs only its work.
type Supply struct {
	planner *Planner
	ctx     context.Context

	mutex   sync.Mutex
	changed *sync.Cond
	stored  state.Snapshot
	waiting bool // a call of Next is

	fit               *fit // the latest, or nil
	fresh             *state.Fit
	fitting, choosing bool
	ready             []choice
	handed            []float64 // the last input given out, which the records do not have yet
	exhausted         bool
	err               error

	fitTime, chooseTime time.Duration
}

// NewSupply returns a supply whose work ends with the context.
func (p *Planner) NewSupply(ctx context.Context) *Supply {
	s := &Supply{planner: p, ctx: ctx}
	s.changed = sync.NewCond(&s.mutex)
	context.AfterFunc(ctx, func() { s.finish(func() { s.err = ctx.Err() }) })
	return s
}

// Next is [Planner.Next]. It is for one caller at a time.
func (s *Supply) Next(stored state.Snapshot) (decision Decision, _ error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	stored.Fits.Cache = nil
	s.stored, s.handed, s.waiting, s.exhausted = stored, nil, true, false
	for {
		s.dropTaken()
		decision.Accurate = s.fit != nil && s.fit.reached && (s.ahead() || s.unseen() == 0)
		if s.err != nil || s.exhausted || decision.Accurate || len(s.ready) > 0 {
			break
		}
		s.work()
		s.changed.Wait()
	}
	decision.Fit, s.fresh, s.waiting = s.fresh, nil, false
	if len(s.ready) > 0 && !decision.Accurate {
		next := s.ready[0]
		s.ready, s.handed = s.ready[1:], next.point
		decision.Inputs, decision.Origin = []map[string]any{s.planner.campaign.Values(next.point)}, next.origin
		s.work()
	}
	return decision, s.err
}

// dropTaken drops the next inputs if an import or a reservation has brought them meanwhile.
func (s *Supply) dropTaken() {
	c := s.planner.campaign
	for len(s.ready) > 0 && !c.Model.Noisy {
		values := c.Values(s.ready[0].point)
		if !slices.ContainsFunc(s.stored.Runs, func(run state.Run) bool { return run.Status != state.Cancelled && maps.Equal(run.Inputs, values) }) {
			return
		}
		s.ready = s.ready[1:]
	}
}

// A tally counts runs by what they mean for a decision. Those in flight hold a slot.
type tally struct{ done, ended, inFlight, spent int }

func tallyOf(runs []state.Run) (t tally) {
	for _, run := range runs {
		switch {
		case run.Status == state.Cancelled:
			continue
		case run.Status == state.Done:
			t.done++
			t.ended++
		case run.Status == state.Failed:
			t.ended++
		case run.Reservation == "":
			t.inFlight++
		}
		t.spent++
	}
	return t
}

// unseen returns the number of runs that have ended since the latest fit.
func (s *Supply) unseen() int {
	ended := tallyOf(s.stored.Runs).ended
	if s.fit == nil {
		return ended
	}
	return max(ended-s.fit.ended, s.fit.ended-ended)
}

// runTime returns the mean time of the latest runs.
func (s *Supply) runTime() time.Duration {
	const latest = 50
	seconds, timed := 0.0, 0
	for _, run := range slices.Backward(s.stored.Runs) {
		if run.Status == state.Done && len(run.Attempts) > 0 && timed < latest {
			seconds += run.Attempts[len(run.Attempts)-1].Seconds
			timed++
		}
	}
	return time.Duration(seconds / float64(max(timed, 1)) * float64(time.Second))
}

func (s *Supply) ahead() bool {
	run := s.runTime()
	return run >= briefRun && (s.fitTime+s.chooseTime).Seconds() > waitShare*run.Seconds()
}

// work starts a fit and a choice, as far as they are needed and not under way.
func (s *Supply) work() {
	p, t := s.planner, tallyOf(s.stored.Runs)
	steers, slots := p.goalChooses(t.done, t.spent), p.campaign.Executor.Parallel
	ahead, starved, unseen := s.ahead(), s.waiting && len(s.ready) == 0, s.unseen()
	needsFit := (steers || p.goal.Judges(t.done)) && unseen > 0
	if s.err != nil || s.exhausted || (s.fit != nil && s.fit.reached && !needsFit) {
		return
	}
	if needsFit && !s.fitting && (ahead || starved) {
		s.startFit()
	}
	// A fit may lag by a wave of runs, but the first is waited for.
	if s.choosing || (needsFit && (!ahead || unseen > slots || (steers && s.fit == nil))) {
		return
	}
	wanted := 0
	if starved {
		wanted = max(slots-t.inFlight, 1)
	}
	if !steers {
		wanted = min(wanted, 1) // which is quick, and the goal may take over at the next
	} else if ahead {
		// Twice the runs that end during a choice, since they end in bursts.
		stock := min(int(math.Ceil(2*float64(slots)*s.chooseTime.Seconds()/s.runTime().Seconds())), slots)
		if len(s.ready) < stock {
			wanted = max(wanted, stock)
		}
	}
	if budget := p.campaign.Stop.Runs; budget > 0 && !starved {
		wanted = min(wanted, budget-t.spent-len(s.ready)-min(len(s.handed), 1))
	} else if budget > 0 {
		wanted = min(wanted, max(budget-t.spent, 1))
	}
	if wanted > 0 {
		s.startChoice(min(wanted, max(mostAhead, slots/4)))
	}
}

func (s *Supply) startFit() {
	stored := s.stored
	if s.fit != nil && s.fit.chain != nil {
		stored.Fits.Chain = s.fit.chain
	}
	s.fitting = true
	go func() {
		began := time.Now()
		f := s.planner.fitForDecision(s.ctx, stored, true)
		s.finish(func() {
			s.fit, s.fitting, s.fitTime = f, false, time.Since(began)
			if f.chain != nil {
				s.fresh = f.chain
			}
		})
	}()
}

func (s *Supply) startChoice(wanted int) {
	stored, f := s.stored, s.fit
	var promised [][]float64
	if s.handed != nil {
		promised = append(promised, s.handed)
	}
	for _, c := range s.ready {
		promised = append(promised, c.point)
	}
	s.choosing = true
	go func() {
		began := time.Now()
		choices, err := s.planner.choose(s.ctx, stored, f, promised, wanted, s.planner.campaign.Stop.Cost)
		s.finish(func() {
			s.ready, s.choosing, s.chooseTime = append(s.ready, choices...), false, time.Since(began)
			// A promised input may have been dropped, so the last word needs a choice without any.
			s.exhausted, s.err = len(choices) == 0 && (len(promised) == 0 || !s.waiting), cmp.Or(s.err, err)
		})
	}()
}

// finish takes in the result of some work.
func (s *Supply) finish(change func()) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	change()
	s.work()
	s.changed.Broadcast()
}
