package problem

import (
	"fmt"
	"slices"
	"sync"

	"github.com/codriver-sim/codriver/daemon/internal/settings"
)

// maxLevels is stated in docs/limits.md.
const maxLevels = 10

// readLevels makes an input a fidelity. Its levels are its choices.
func (in *Input) readLevels(s settings.Section) {
	in.Fidelity = true
	in.Choices = settings.Get(s, "levels", nil, `a list such as [8, 16, 64] or ["coarse", "fine"], the cheapest first`, settings.ListOf(asValue))
	in.Costs = settings.Get(s, "cost", nil, "a list of numbers, one for each level", settings.ListOf(settings.AsNumber))
	switch count := len(in.Choices); {
	case in.Choices == nil:
	case count < 2 || count > maxLevels:
		s.Fail("levels", "should be 2 to %d; for a single one, write value = … in their place", maxLevels)
	case in.Costs != nil && (len(in.Costs) != count || !slices.IsSorted(in.Costs) || in.Costs[0] <= 0 || in.Costs[0] < 1e-9*in.Costs[count-1]):
		s.Expect("cost", fmt.Sprintf("%d numbers above 0 that rise, as the levels go from the cheapest to the one that counts", count))
	}
}

// LastLevel returns that of a fidelity which counts.
func (in Input) LastLevel() any { return in.Choices[len(in.Choices)-1] }

// Fidelity returns the input that has levels, and its position in a point. That is −1 if none has.
func (p *Problem) Fidelity() (in Input, at int) {
	varying := p.Varying()
	if at = slices.IndexFunc(varying, func(in Input) bool { return in.Fidelity }); at >= 0 {
		in = varying[at]
	}
	return in, at
}

func (p *Problem) checkLevels(r *settings.Report) {
	first, _ := p.Fidelity()
	for i, in := range p.Inputs {
		if path := fmt.Sprintf("input.%d.levels", i); in.Fidelity && in.Name != first.Name {
			r.Add(path, "only one input can have levels, and %q has; give %q a formula of that one", first.Name, in.Name)
		} else if in.Fidelity && len(p.Varying()) == 1 {
			r.Add(path, "there is no input to vary beside the levels; add an [[input]] with a name, min and max")
		}
	}
}

// AtLastLevel returns the problem with its fidelity, if it has one, held at the last level.
func (p *Problem) AtLastLevel() *Problem {
	in, at := p.Fidelity()
	if at < 0 {
		return p
	}
	last := *p
	last.Inputs, last.space = slices.Clone(p.Inputs), nil
	last.Inputs[position(p.Inputs, in.Name)] = Input{Name: in.Name, Unit: in.Unit, Whole: in.Whole, Fixed: in.LastLevel()}
	if frozen := last; p.Restricted() {
		last.space = sync.OnceValues(frozen.Space)
	}
	return &last
}
