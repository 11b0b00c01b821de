package campaign

import (
	"math"
	"slices"

	"github.com/codriver-sim/codriver/state"
)

// assumedRatio is how much dearer a level is than the one below, until runs have been timed.
const assumedRatio = 8

// A Level is what has been spent at one. Costs are in runs at the last level.
type Level struct {
	Level any
	// Runs counts those that are done, failed or under way, and Cost is that of each.
	Runs  int
	Cost  float64
	Spent float64
}

// Spending returns each level with its runs. Without a fidelity there is one, which has no name. Costs
// that the file does not give are the median times of the done runs.
func (c *Campaign) Spending(runs []state.Run) []Level {
	in, _ := c.Fidelity()
	levels := make([]Level, max(len(in.Choices), 1))
	seconds := make([][]float64, len(levels))
	for _, run := range runs {
		k := 0
		if in.Fidelity {
			k = slices.Index(in.Choices, run.Inputs[in.Name])
		}
		if k < 0 || run.Status == state.Cancelled {
			continue
		}
		levels[k].Runs++
		if last := len(run.Attempts) - 1; run.Status == state.Done && last >= 0 && run.Attempts[last].Seconds > 0 {
			seconds[k] = append(seconds[k], run.Attempts[last].Seconds)
		}
	}
	costs := in.Costs
	if costs == nil {
		costs = learnCosts(seconds)
	}
	for k := range levels {
		levels[k].Cost = costs[k] / costs[len(costs)-1]
		levels[k].Spent = float64(levels[k].Runs) * levels[k].Cost
	}
	for k, level := range in.Choices {
		levels[k].Level = level
	}
	return levels
}

// learnCosts goes by the nearest timed level below for one that is not, or else by the first that is.
func learnCosts(seconds [][]float64) []float64 {
	costs := make([]float64, len(seconds))
	known, cost := max(slices.IndexFunc(seconds, func(times []float64) bool { return times != nil }), 0), 1.0
	if seconds[known] != nil {
		cost = median(seconds[known])
	}
	for k, times := range seconds {
		if times != nil {
			known, cost = k, median(times)
		}
		costs[k] = cost * math.Pow(assumedRatio, float64(k-known))
	}
	return costs
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// CostsWithin returns the cost of a run at each level. It is infinite if the budget has no room for one.
// A budget of 0 is no limit.
func CostsWithin(levels []Level, budget float64) (costs []float64, anyOpen bool) {
	left := budget * (1 + 1e-9)
	for _, level := range levels {
		left -= level.Spent
	}
	for _, level := range levels {
		if budget > 0 && level.Cost > left {
			level.Cost = math.Inf(1)
		}
		costs, anyOpen = append(costs, level.Cost), anyOpen || !math.IsInf(level.Cost, 1)
	}
	return costs, anyOpen
}
