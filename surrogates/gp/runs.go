package gp

import (
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// runs holds the inputs and one output, a row per run.
type runs struct {
	inputs linalg.Matrix
	output []float64
}

func (r runs) column() linalg.Matrix { return linalg.FromSlice(len(r.output), 1, r.output) }

func (r runs) constant() bool { return slices.Min(r.output) == slices.Max(r.output) }

// pick returns a copy of the given rows.
func (r runs) pick(rows []int) runs {
	picked := runs{inputs: linalg.New(len(rows), r.inputs.Cols), output: make([]float64, len(rows))}
	for i, row := range rows {
		copy(picked.inputs.Row(i), r.inputs.Row(row))
		picked.output[i] = r.output[row]
	}
	return picked
}

// first returns up to count runs, without copying.
func (r runs) first(count int) runs {
	count = min(count, len(r.output))
	return runs{inputs: r.inputs.Slice(0, count, 0, r.inputs.Cols), output: r.output[:count]}
}

// shuffled returns the runs in random order, except that the lowest and the
// highest output come first, so that no leading subset is constant.
func (r runs) shuffled(random *rand.Rand) runs {
	order := random.Perm(len(r.output))
	for place, extreme := range []float64{slices.Min(r.output), slices.Max(r.output)} {
		at := slices.IndexFunc(order, func(row int) bool { return r.output[row] == extreme })
		order[place], order[at] = order[at], order[place]
	}
	return r.pick(order)
}

// distinct returns the runs of a deterministic simulator that do not repeat an
// earlier one. The likelihood would count a repeat as a perfect prediction.
//
// It returns false if two runs at almost the same input differ by more than any
// slope that the process could follow. Interpolating both would ruin the fit
// everywhere, so their difference has to count as noise.
func (r runs) distinct() (runs, bool) {
	const (
		same     = 1e-6 // distances in the unit cube
		near     = 1e-3
		steepest = 50 // standard deviations across the unit cube
	)
	var rows []int
	buffer := linalg.New(1, len(r.output))
	for i, value := range r.output {
		squared := buffer.Slice(0, 1, 0, i)
		linalg.SquaredDistances(squared, r.inputs.Slice(i, i+1, 0, r.inputs.Cols), r.first(i).inputs)
		repeat := false
		for earlier, distance := range squared.Row(0) {
			gap := value - r.output[earlier]
			if distance < near*near && gap*gap > steepest*steepest*distance+smallestNugget {
				return runs{}, false
			}
			repeat = repeat || distance < same*same
		}
		if !repeat {
			rows = append(rows, i)
		}
	}
	return r.pick(rows), true
}
