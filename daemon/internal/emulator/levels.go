package emulator

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/ensemble"
	"github.com/codriver-sim/codriver/surrogates/fidelity"
)

// A space is that of the emulator's problem. If that hides the level, points get the last as they are encoded.
type space struct {
	*designs.Space
	hidden *Emulator // that has the level, or nil
}

func (s space) Encode(points [][]float64) ([][]float64, error) {
	if s.hidden == nil {
		return s.Space.Encode(points)
	}
	in, at := s.hidden.problem.Fidelity()
	whole := make([][]float64, len(points))
	for i, point := range points {
		whole[i] = slices.Insert(slices.Clone(point), at, float64(len(in.Choices)-1))
	}
	return s.hidden.space.Encode(whole)
}

// AtLastLevel returns the emulator of the problem with its fidelity, if it has one, held at the last
// level. It has the runs of all levels, and is only for predictions.
func (e *Emulator) AtLastLevel() (_ *Emulator, err error) {
	if _, at := e.problem.Fidelity(); at < 0 {
		return e, nil
	}
	last := *e
	last.problem, last.space.hidden = e.problem.AtLastLevel(), e
	last.space.Space, err = last.problem.Space()
	return &last, err
}

// CountedRuns returns the positions among Runs of those at the last level, or of all if there are no levels.
func (e *Emulator) CountedRuns() (counted []int) {
	in, at := cmp.Or(e.space.hidden, e).problem.Fidelity()
	for i, run := range e.runs {
		if at < 0 || int(run.Point[at]) == len(in.Choices)-1 {
			counted = append(counted, i)
		}
	}
	return counted
}

// onLevels returns a model of scalars for the problem's levels, if it has any, and what that adds to its key.
func onLevels(single surrogates.Model, p *problem.Problem, noisy bool) (surrogates.Model, string) {
	in, at := p.Fidelity()
	if at < 0 {
		return single, ""
	}
	coordinate := 0
	for _, before := range p.Varying()[:at] {
		coordinate += width(before)
	}
	return fidelity.Model{Single: single, Coordinate: coordinate, Levels: len(in.Choices), Noisy: noisy}, fmt.Sprintf(" Levels:%d", len(in.Choices))
}

// width returns the number of an input's coordinates. It follows [designs.Space.Encode].
func width(in problem.Input) int {
	switch {
	case !in.Varies():
		return 0
	case len(in.Choices) > 2 && !in.Fidelity:
		return len(in.Choices)
	}
	return 1
}

// memberWeights returns those of an ensemble's members for each component or, with levels, how far
// the last one is learnt from the one below.
func memberWeights(posterior *surrogates.Posterior) (weights []map[string]float64) {
	for _, trust := range fidelity.Trust(posterior) {
		weights = append(weights, map[string]float64{"with the cheaper level": trust, "last level alone": 1 - trust})
	}
	if weights == nil {
		return ensemble.Weights(posterior)
	}
	return weights
}
