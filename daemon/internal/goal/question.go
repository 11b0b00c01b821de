package goal

import (
	"context"
	"fmt"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/array"
)

// A question is what differs between the goals that have an answer.
type question interface {
	fmt.Stringer
	// aim gives a request its scorer. The study's deviations may have been widened.
	aim(s *study, request *designs.Request) error
	answer(s *study) (*Answer, error)
}

// An Answer is a goal's, in the user's units. Its JSON is that of `codriver answer --json`.
type Answer struct {
	Goal     string   `json:"goal"`
	Runs     int      `json:"runs"`
	Sentence string   `json:"answer"`
	Warnings []string `json:"warnings"`
	// Precision is what stop.precision bounds. It is nil if that is not known.
	Precision *float64 `json:"precision"`
	// An answer has one of these.
	*Optimum
	*Probability
	*Match

	// floor is the precision that more sampling would leave.
	floor float64
}

// Figures returns what is kept of the answer with each run: a probability and its interval.
func (a *Answer) Figures() []float64 {
	if a.Probability == nil {
		return nil
	}
	return []float64{a.Chance, a.Interval[0], a.Interval[1]}
}

func (a *Answer) warn(format string, args ...any) {
	a.Warnings = append(a.Warnings, fmt.Sprintf(format, args...))
}

func (a *Answer) setPrecision(precision float64) {
	if a.floor = precision; array.Finite(precision) {
		a.Precision = &precision
	}
}

// asked is the goal of a question.
type asked struct {
	accuracy
	question
}

// Every boldEvery'th choice takes the surrogate to be boldness times less sure than it is. A sure
// model would stay with the first optimum, failure region or mode that it has found.
const boldEvery, boldness = 4, 2.5

func (a asked) String() string { return a.question.String() }

func (a asked) Aim(ctx context.Context, request *designs.Request, e *emulator.Emulator) {
	s, err := newStudy(ctx, a.Campaign, e, false)
	if err == nil {
		if (len(request.Taken)+len(request.Pending))%boldEvery == 0 {
			s.widen = boldness
		}
		err = emulator.Safely(func() error { return a.aim(s, request) })
	}
	if err != nil {
		request.NewScorer = func(context.Context, *designs.Decision) (designs.Scorer, error) { return nil, err }
	}
}

func (a asked) Spread(point []float64) []float64 {
	if p, ok := a.question.(probability); ok && a.Steers() {
		return p.spread(a.Varying(), point)
	}
	return point
}

func (a asked) Judges(done int) bool {
	return (a.Stop.Precision > 0 || a.Stop.Error > 0) && done >= FewestForEstimate(&a.Problem)
}

// Progress samples thoroughly only where that could end the campaign.
func (a asked) Progress(ctx context.Context, e *emulator.Emulator) (*Answer, bool) {
	answer, err := a.ask(ctx, e, false)
	judges := a.Stop.Precision > 0 && a.Judges(len(e.Runs())) && e.Varied()
	if err == nil && judges && answer.floor <= a.Stop.Precision {
		if answer, err = a.ask(ctx, e, true); err == nil && answer.Precision != nil && *answer.Precision <= a.Stop.Precision {
			return answer, true
		}
	}
	_, accurate := a.accuracy.Progress(ctx, e)
	return answer, accurate
}

func (a asked) Answer(ctx context.Context, e *emulator.Emulator) (*Answer, error) {
	return a.ask(ctx, e, true)
}

func (a asked) ask(ctx context.Context, e *emulator.Emulator, thorough bool) (answer *Answer, _ error) {
	s, err := newStudy(ctx, a.Campaign, e, thorough)
	if err == nil {
		err = emulator.Safely(func() (err error) {
			answer, err = a.answer(s)
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	answer.Goal, answer.Runs = a.String(), len(e.Runs())
	if !e.Varied() {
		answer.Precision = nil
		answer.warn("No output has varied so far, so the surrogate knows nothing of other inputs: do not rely on this answer.")
	} else if answer.Runs < FewestForEstimate(&a.Problem) {
		answer.warn("So few runs may all have missed what matters: do not rely on this answer yet.")
	}
	answer.warn("Runs are chosen for this question, so the surrogate is not good everywhere.")
	return answer, nil
}
