package kronecker

import (
	"slices"

	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

// payload is the state inside its envelope. Its size depends on neither the runs
// nor the grid.
type payload struct {
	Model  Model        `json:"settings"`
	Runs   int          `json:"runs"`
	Stages []stageState `json:"stages"`
}

type stageState struct {
	Position position       `json:"position"`
	Draws    [][]parameters `json:"draws"`
}

func (m Model) format() snapshot.Format { return snapshot.Format(m.name() + "/1") }

// suits reports whether the payload is what a chain on these stages can give.
func (p payload) suits(stages []*stage) bool {
	return p.Runs > 0 && slices.EqualFunc(p.Stages, stages, func(stored stageState, s *stage) bool {
		priors := p.Model.stagePriors(s)
		misfit := func(draw []parameters) bool { return !slices.EqualFunc(priors, draw, allow) }
		return len(stored.Draws) == p.Model.draws() && !slices.ContainsFunc(stored.Draws, misfit) &&
			!misfit(stored.Position.Parameters) && slices.EqualFunc(priors, stored.Position.Steps, validSteps)
	})
}

// allow reports whether a factor's parameters lie within the bounds of their priors.
// Those are logarithms, which another processor may have rounded the other way.
func allow(priors []prior, values parameters) bool {
	const rounding = 1e-6
	return slices.EqualFunc(priors, values, func(p prior, value float64) bool {
		return value >= p.lower-rounding && value <= p.upper+rounding
	})
}

func validSteps(priors []prior, steps []float64) bool {
	return len(steps) == len(priors)+1 && slices.Min(steps) >= smallestStep && slices.Max(steps) <= largestStep
}
