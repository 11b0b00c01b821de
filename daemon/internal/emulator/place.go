package emulator

import (
	"context"
	"maps"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/surrogates"
)

// mostNewPlaces is the number of places between the nodes that are predicted at once. Each takes
// a weight for every node.
const mostNewPlaces = 32

// PredictAt is Predict with some axes held, at a place for each of the inputs. Rows that follow
// each other share the work if they have the same inputs, or the same place.
func (e *Emulator) PredictAt(ctx context.Context, inputs []map[string]any, places []problem.Place) (all Response, _ error) {
	for len(inputs) > 0 {
		distinct, count := e.nextGroup(inputs, places)
		points, err := e.encode(inputs[:distinct])
		if err != nil {
			return Response{}, err
		}
		grid, nodes := e.gridOf(places[:count])
		moments, err := e.posterior.PredictOn(ctx, points, grid, e.transform)
		if err != nil {
			return Response{}, err
		}
		if distinct < count || places[0] != nil {
			moments = e.cut(moments, grid, nodes)
		}
		part := e.toUser(moments)
		all.Mean, all.Deviation = append(all.Mean, part.Mean...), append(all.Deviation, part.Deviation...)
		all.Failure = append(all.Failure, slices.Repeat(e.failureChances(points), count/distinct)...)
		inputs, places = inputs[count:], places[count:]
	}
	return all, nil
}

// nextGroup returns how many of the first rows are predicted together, and at how many inputs.
func (e *Emulator) nextGroup(inputs []map[string]any, places []problem.Place) (distinct, count int) {
	for count < len(places) && slices.EqualFunc(places[count], places[0], slices.Equal) {
		count++
	}
	if count > 1 {
		return count, count
	}
	onGrid := e.problem.OnGrid(places[0])
	sameAxes := func(a, b []float64) bool { return len(a) == len(b) }
	for count < len(places) && (onGrid || count < mostNewPlaces) && maps.Equal(inputs[count], inputs[0]) &&
		slices.EqualFunc(places[count], places[0], sameAxes) && e.problem.OnGrid(places[count]) == onGrid {
		count++
	}
	return 1, count
}

// gridOf returns a grid that holds the places, and each one's position along each axis, or −1.
// If they are nodes it is the problem's own, on which every model predicts.
func (e *Emulator) gridOf(places []problem.Place) (grid [][]float64, nodes [][]int) {
	grid, onGrid := make([][]float64, len(e.problem.Axes)), e.problem.OnGrid(places[0])
	for _, place := range places {
		positions := slices.Repeat([]int{-1}, len(grid))
		for k, point := range place {
			if point == nil {
				continue
			}
			axis := &e.problem.Axes[k]
			node, isNode := axis.Find(point)
			if isNode {
				point = axis.At(node)
			}
			positions[k] = node
			if !onGrid {
				point = axis.ForModel(point)
				positions[k] = slices.IndexFunc(slices.Collect(slices.Chunk(grid[k], len(point))), func(other []float64) bool { return slices.Equal(other, point) })
			}
			if positions[k] < 0 {
				positions[k], grid[k] = len(grid[k])/len(point), append(grid[k], point...)
			}
		}
		nodes = append(nodes, positions)
	}
	return grid, nodes
}

// cut returns a row for each place, with only the nodes that it holds.
func (e *Emulator) cut(moments []surrogates.Prediction, grid [][]float64, nodes [][]int) []surrogates.Prediction {
	cut := make([]surrogates.Prediction, len(moments))
	for j, whole := range moments {
		for i, positions := range nodes {
			kept, row := e.keptNodes(j, grid, positions), i%len(whole.Mean)
			cut[j].Mean, cut[j].Variance = append(cut[j].Mean, pick(whole.Mean[row], kept)), append(cut[j].Variance, pick(whole.Variance[row], kept))
		}
	}
	return cut
}

// keptNodes returns an output's nodes on a grid that have the positions which are not negative.
func (e *Emulator) keptNodes(output int, grid [][]float64, positions []int) []int {
	kept := []int{0}
	for _, k := range e.problem.Outputs[output].Axes {
		length := len(e.problem.Axes[k].Values)
		if grid[k] != nil {
			length = len(grid[k]) / len(e.problem.Axes[k].Columns())
		}
		from, to := 0, length
		if positions[k] >= 0 {
			from, to = positions[k], positions[k]+1
		}
		var longer []int
		for _, node := range kept {
			for position := from; position < to; position++ {
				longer = append(longer, node*length+position)
			}
		}
		kept = longer
	}
	return kept
}

func pick(values []float64, positions []int) []float64 {
	picked := make([]float64, len(positions))
	for i, position := range positions {
		picked[i] = values[position]
	}
	return picked
}
