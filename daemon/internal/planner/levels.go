package planner

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/state"
)

// firstLevels returns the number of first runs at the cheapest level, and how many of those are
// run again at each other. That shows how far the levels agree, for which it takes at least three.
// The cheap ones cost no more than one full run, since they may turn out to be useless.
func (p *Planner) firstLevels() (cheap, nested int) {
	c := p.campaign
	levels, others := c.Spending(nil), 0.0
	for _, level := range levels[1:] {
		others += level.Cost
	}
	inputs := len(c.Varying()) - 1
	cheap, nested = min(max(8, 2*inputs+4), max(4, int(1/levels[0].Cost))), max(3, inputs+2)
	if budget := c.Stop.Cost; budget > 0 {
		nested = min(nested, max(1, int(budget/2/others)))
	}
	if budget := c.Stop.Runs; budget > 0 {
		cheap = min(cheap, max(2, budget/2))
	}
	cheap = cmp.Or(c.Design.Initial, max(cheap, c.Executor.Parallel-min(nested, cheap)*(len(levels)-1)))
	return cheap, min(nested, cheap)
}

// onLevels returns the initial design of a campaign with levels. The runs of each dearer level are a design
// of their own. The cheapest has those too, and the points of another design that are farthest from them.
func (p *Planner) onLevels(generate func(size int) [][]float64) (all [][]float64) {
	in, at := p.campaign.Fidelity()
	cheap, nested := p.firstLevels()
	first, others := generate(nested), generate(cheap)
	encode := func(points [][]float64) [][]float64 {
		encoded, _ := p.space.Encode(points) // they come from the space
		return encoded
	}
	for _, point := range encode(first) {
		if len(others) > cheap-len(first) {
			distances := make([]float64, len(others))
			for i, other := range encode(others) {
				distances[i] = floats.Distance(point, other, 2)
			}
			nearest := floats.MinIdx(distances)
			others = slices.Delete(others, nearest, nearest+1)
		}
	}
	points := slices.Concat(first, others)
	for level := range in.Choices {
		for _, point := range points {
			all = append(all, slices.Replace(slices.Clone(point), at, at+1, float64(level)))
		}
		points = first
	}
	return slices.DeleteFunc(p.rounded(all), func(point []float64) bool { return !p.space.Contains(point) })
}

// A purse is what a choice may spend.
type purse struct {
	levels []campaign.Level
	at     int     // the level's position in a point, or −1
	budget float64 // 0 for no limit
}

func (p *Planner) newPurse(runs []state.Run, promised [][]float64, budget float64) purse {
	_, at := p.campaign.Fidelity()
	money := purse{levels: p.campaign.Spending(runs), at: at, budget: budget}
	for _, point := range promised {
		money.pay(point)
	}
	return money
}

// pay takes the cost of a run, and reports whether there was enough for it.
func (m purse) pay(point []float64) bool {
	level := 0
	if m.at >= 0 {
		level = int(point[m.at])
	}
	costs, _ := campaign.CostsWithin(m.levels, m.budget)
	if math.IsInf(costs[level], 1) {
		return false
	}
	m.levels[level].Spent += costs[level]
	return true
}

// affords reports whether a request's costs allow a point.
func (p *Planner) affords(request designs.Request, point []float64) bool {
	_, at := p.campaign.Fidelity()
	return at < 0 || !math.IsInf(request.Costs[int(point[at])], 1)
}

// limit gives a request the costs of the levels, and reports whether any run can be paid for.
func (m purse) limit(request *designs.Request) bool {
	costs, anyOpen := campaign.CostsWithin(m.levels, m.budget)
	if m.at >= 0 {
		request.Costs = costs
	}
	return anyOpen
}
