package planner

import (
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/designs"
)

// maxOneShot is the largest budget for which a space-filling campaign is
// designed as a whole. Beyond it, runs are placed one by one.
const maxOneShot = 1000

// InitialRuns returns the number of runs before the model takes over.
func (p *Planner) InitialRuns() int {
	c := p.campaign
	budget := c.Stop.Runs
	if cost := int(c.Stop.Cost); cost > 0 && (budget == 0 || cost < budget) {
		budget = cost
	}
	switch in, level := c.Fidelity(); {
	case level >= 0:
		cheap, nested := p.firstLevels()
		return cheap + nested*(len(in.Choices)-1)
	case c.Design.Initial > 0:
		return c.Design.Initial
	case !p.goal.Steers() && budget > 0 && budget <= maxOneShot:
		return budget
	}
	size := max(10, 2*len(c.Varying())+4)
	if budget > 0 {
		size = min(size, max(2, budget/2))
	}
	// The first wave has no results to learn from, however large it is.
	size = max(size, c.Executor.Parallel)
	if budget > 0 {
		size = min(size, budget)
	}
	return size
}

// fromDesign returns the next point of the initial design. The design applies
// only while all runs come from it; after an import or an edit, the remaining
// initial runs fill the gaps that the others have left.
func (p *Planner) fromDesign(done, unseen [][]float64) ([]float64, bool) {
	size := p.InitialRuns()
	if count, finite := p.space.Count(); finite && !p.campaign.Model.Noisy {
		size = min(size, count)
	}
	if p.table != nil || len(done)+len(unseen) >= size {
		return nil, false
	}
	if p.design == nil {
		generate := map[string]func(*designs.Space, int, uint64) [][]float64{
			campaign.MaxPro: designs.MaxPro, campaign.Maximin: designs.LatinHypercube, campaign.Sobol: designs.Sobol,
		}[p.campaign.Design.InitialKind]
		ofSize := func(size int) [][]float64 {
			design := generate(p.space, size, p.campaign.SeedFor("design", 0))
			for i, point := range design {
				if moved := p.goal.Spread(point); p.space.Contains(moved) {
					design[i] = moved
				}
			}
			return p.rounded(design)
		}
		if _, level := p.campaign.Fidelity(); level >= 0 {
			p.design = p.onLevels(ofSize)
		} else {
			p.design = ofSize(size)
		}
	}
	used := map[string]int{}
	for _, point := range slices.Concat(done, unseen) {
		used[fmt.Sprint(point)]++
	}
	var next []float64
	matched := 0
	for _, point := range p.design {
		if key := fmt.Sprint(point); used[key] > 0 {
			used[key]--
			matched++
		} else if next == nil {
			next = point
		}
	}
	return next, next != nil && matched == len(done)+len(unseen)
}

// rounded returns a design as the simulator would be given it, without the
// points that rounding has merged or pushed out of bounds.
func (p *Planner) rounded(design [][]float64) [][]float64 {
	round := p.campaign.Rounding()
	if round == nil {
		return design
	}
	kept, seen := design[:0], map[string]bool{}
	for _, point := range design {
		if point = round(point); p.space.Contains(point) && !seen[fmt.Sprint(point)] {
			kept, seen[fmt.Sprint(point)] = append(kept, point), true
		}
	}
	return kept
}
