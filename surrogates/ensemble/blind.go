package ensemble

import (
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// scatteredRuns is the size of the smallest initial design. So many runs off a grid show
// what happens off it.
const scatteredRuns = 10

// blindness says how far a design hides errors from the residuals, from 0 to 1.
//
// A run that is held back from a grid has all its values in other runs, so it tests nothing
// between the levels. One from a sweep of one input at a time tests no interaction. Only
// a run with new values of two inputs at once is like the points that will be predicted.
// Inputs whose values are all in the runs, such as choices, have nothing between them.
func blindness(runs linalg.Matrix, probes [][]float64) float64 {
	rows := array.RowsOf(runs)
	slices.SortFunc(rows, slices.Compare) // so that the order of the runs plays no part
	fresh, continuous := make([]int, len(rows)), 0
	for k := range runs.Cols {
		first := map[float64]int{}
		for i, row := range slices.Backward(rows) {
			first[row[k]] = i
		}
		between := slices.DeleteFunc(array.Column(probes, k), func(value float64) bool {
			_, seen := first[value]
			return seen
		})
		if 2*len(between) < len(probes) {
			continue
		}
		continuous++
		for _, i := range first {
			fresh[i]++
		}
	}
	scattered := len(slices.DeleteFunc(fresh, func(count int) bool { return count < min(2, continuous) }))
	// The first run of any design is new.
	return 1 - min(float64(scattered-1)/float64(min(scatteredRuns, len(rows))-1), 1)
}
