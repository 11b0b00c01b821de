package goal

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// paretoSet returns the designs that meet the conditions and that no other dominates, by their
// costs. Of equal ones it keeps the first.
func paretoSet(all []Design) []Design {
	sorted := slices.SortedStableFunc(slices.Values(all), func(a, b Design) int { return slices.Compare(a.Costs, b.Costs) })
	set := []Design{}
	for _, d := range sorted {
		if d.Meets && !slices.ContainsFunc(set, func(other Design) bool { return dominates(other.Costs, d.Costs) }) {
			set = append(set, d)
		}
	}
	return set
}

// dominates reports whether no cost of a is above that of b.
func dominates(a, b []float64) bool {
	for k := range a {
		if a[k] > b[k] {
			return false
		}
	}
	return true
}

// leadOver returns how much each design would have to improve to dominate some costs, at the least,
// with each cost over its spread.
func leadOver(set []Design, costs, spreads []float64) float64 {
	lead := math.Inf(1)
	for _, d := range set {
		gap := math.Inf(-1)
		for k, cost := range costs {
			gap = max(gap, (d.Costs[k]-cost)/spreads[k])
		}
		lead = min(lead, gap)
	}
	return lead
}

// A front is the region that no design dominates, up to a reference point, as boxes. They stand on a grid
// over all objectives but the last, in which they reach from −∞ to their top.
type front struct {
	spreads []float64
	lines   [][]float64 // by objective: the designs' costs in order, and then the reference
	tops    []int       // by box, a position among the last objective's lines
}

// newFront returns nil for no designs. The reference is a little beyond the worst of each cost.
func newFront(set []Design, spreads []float64) *front {
	if len(set) == 0 {
		return nil
	}
	f := &front{spreads: spreads}
	for k, spread := range spreads {
		var line []float64
		for _, d := range set {
			line = append(line, d.Costs[k])
		}
		slices.Sort(line)
		worst := line[len(line)-1]
		f.lines = append(f.lines, append(slices.Compact(line), worst+max(0.2*(worst-line[0]), 0.02*spread)))
	}
	last := f.lines[len(spreads)-1]
	var visit func(k int, below []Design)
	visit = func(k int, below []Design) {
		if k == len(spreads)-1 {
			top := len(last) - 1
			for _, d := range below {
				at, _ := slices.BinarySearch(last, d.Costs[k])
				top = min(top, at)
			}
			f.tops = append(f.tops, top)
			return
		}
		for _, edge := range f.lines[k] {
			visit(k+1, slices.DeleteFunc(slices.Clone(below), func(d Design) bool { return d.Costs[k] >= edge }))
		}
	}
	visit(0, set)
	return f
}

// expectedGain returns the volume that independent normal costs are expected to add, in units of the
// spreads. Without a front it is 1. Along each side of a box, the expected length is a difference of
// E[(edge − cost)₊], and a box's volume is their product (Emmerich, Deutz and Klinkenberg 2011).
func (f *front) expectedGain(means, deviations []float64) (gain float64) {
	if f == nil {
		return 1
	}
	bases := []float64{1}
	for k, line := range f.lines {
		reaches := make([]float64, len(line))
		for i, edge := range line {
			reaches[i] = expectedExcess(edge-means[k], deviations[k]) / f.spreads[k]
		}
		if k == len(f.lines)-1 {
			for box, base := range bases {
				gain += base * reaches[f.tops[box]]
			}
			break
		}
		longer := make([]float64, 0, len(bases)*len(line))
		for _, base := range bases {
			before := 0.0
			for _, reach := range reaches {
				longer, before = append(longer, base*max(reach-before, 0)), reach
			}
		}
		bases = longer
	}
	return gain
}

// expectedExcess returns E[max(y, 0)] for a normal y. It is accurate down to 1e-300, and so needs no logarithm.
func expectedExcess(mean, deviation float64) float64 {
	if deviation <= 0 {
		return max(mean, 0)
	}
	score := mean / deviation
	return deviation * max(distuv.UnitNormal.Prob(score)+score*distuv.UnitNormal.CDF(score), 0)
}
