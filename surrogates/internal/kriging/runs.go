package kriging

import (
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// Runs holds the inputs and one output, a row per run.
type Runs struct {
	Inputs linalg.Matrix
	Output []float64
}

func (r Runs) column() linalg.Matrix { return linalg.FromSlice(len(r.Output), 1, r.Output) }

func (r Runs) constant() bool { return slices.Min(r.Output) == slices.Max(r.Output) }

// pick returns a copy of the given rows.
func (r Runs) pick(rows []int) Runs {
	picked := Runs{Inputs: linalg.New(len(rows), r.Inputs.Cols), Output: make([]float64, len(rows))}
	for i, row := range rows {
		copy(picked.Inputs.Row(i), r.Inputs.Row(row))
		picked.Output[i] = r.Output[row]
	}
	return picked
}

// first returns up to count runs, without copying.
func (r Runs) first(count int) Runs {
	count = min(count, len(r.Output))
	return Runs{Inputs: r.Inputs.Slice(0, count, 0, r.Inputs.Cols), Output: r.Output[:count]}
}

// shuffled returns the runs in random order, except that the lowest and the
// highest output come first, so that no leading subset is constant.
func (r Runs) shuffled(random *rand.Rand) Runs {
	order := random.Perm(len(r.Output))
	for place, extreme := range []float64{slices.Min(r.Output), slices.Max(r.Output)} {
		at := slices.IndexFunc(order, func(row int) bool { return r.Output[row] == extreme })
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
func (r Runs) distinct() (Runs, bool) {
	const (
		same     = 1e-6 // distances in the unit cube
		near     = 1e-3
		steepest = 50 // standard deviations across the unit cube
	)
	var rows []int
	buffer := linalg.New(1, len(r.Output))
	for i, value := range r.Output {
		squared := buffer.Slice(0, 1, 0, i)
		linalg.SquaredDistances(squared, r.Inputs.Slice(i, i+1, 0, r.Inputs.Cols), r.first(i).Inputs)
		repeat := false
		for earlier, distance := range squared.Row(0) {
			gap := value - r.Output[earlier]
			if distance < near*near && gap*gap > steepest*steepest*distance+smallestNugget {
				return Runs{}, false
			}
			repeat = repeat || distance < same*same
		}
		if !repeat {
			rows = append(rows, i)
		}
	}
	return r.pick(rows), true
}
