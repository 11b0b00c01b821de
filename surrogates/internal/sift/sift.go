// Package sift chooses the runs that a search for parameters sees.
package sift

import (
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// Search says how hard a fit looks for its parameters.
type Search int

// The searches. Without a warm state, the last two are Full.
const (
	Full     Search = iota
	Explore         // on the few runs that fresh starts are followed on
	Continue        // only from the warm state
	Keep            // not at all
)

// same is the distance, in the unit cube, below which a run repeats another.
const same = 1e-6

// Limit says how far two runs at almost the same input may differ before a model
// cannot follow them. The zero value allows any difference.
type Limit struct {
	Near     float64 // a distance in the unit cube
	Steepest float64 // standard deviations across the unit cube
	Nugget   float64 // the squared difference that is allowed at any distance
}

// Distinct returns the runs that do not repeat an earlier input. For a
// deterministic simulator the likelihood would count a repeat as a perfect
// prediction. The inputs have a column per run, and every pair is compared.
//
// It returns false if two runs exceed the limit. Interpolating both would ruin the
// fit everywhere, so their difference has to count as noise.
func Distinct(inputs linalg.Matrix, output []float64, limit Limit) (runs []int, consistent bool) {
	buffer := linalg.New(1, len(output))
	near, steepest := limit.Near*limit.Near, limit.Steepest*limit.Steepest
	for i, value := range output {
		squared := buffer.Slice(0, 1, 0, i)
		linalg.ColumnDistances(squared, inputs.Slice(0, inputs.Rows, i, i+1), inputs.Slice(0, inputs.Rows, 0, i))
		repeat := false
		for earlier, distance := range squared.Row(0) {
			if gap := value - output[earlier]; distance < near && gap*gap > steepest*distance+limit.Nugget {
				return nil, false
			}
			repeat = repeat || distance < same*same
		}
		if !repeat {
			runs = append(runs, i)
		}
	}
	return runs, true
}

// Runs holds the inputs and one output, a row per run.
type Runs struct {
	Inputs linalg.Matrix
	Output []float64
}

// Split returns a copy of valid data, with the runs of each output.
func Split(data surrogates.Data) []Runs {
	inputs, outputs := array.Transposed(array.Columns(data.Inputs)), array.Columns(data.Outputs)
	all := make([]Runs, outputs.Rows)
	for j := range all {
		all[j] = Runs{Inputs: inputs, Output: outputs.Row(j)}
	}
	return all
}

// Column returns the output as a matrix, without copying.
func (r Runs) Column() linalg.Matrix { return linalg.FromSlice(len(r.Output), 1, r.Output) }

// Data returns the runs as a model takes them, without copying the numbers.
func (r Runs) Data() surrogates.Data {
	return surrogates.Data{Inputs: array.RowsOf(r.Inputs), Outputs: array.RowsOf(r.Column())}
}

// Constant reports whether the output has not varied.
func (r Runs) Constant() bool { return slices.Min(r.Output) == slices.Max(r.Output) }

// Pick returns a copy of some of the runs.
func (r Runs) Pick(rows []int) Runs {
	return Runs{Inputs: array.PickRows(r.Inputs, rows), Output: array.PickRows(r.Column(), rows).Data}
}

// Distinct returns the runs that the function [Distinct] keeps.
func (r Runs) Distinct(limit Limit) (distinct Runs, consistent bool) {
	rows, consistent := Distinct(array.Transposed(r.Inputs), r.Output, limit)
	return r.Pick(rows), consistent
}

// First returns up to count runs, without copying.
func (r Runs) First(count int) Runs {
	count = min(count, len(r.Output))
	return Runs{Inputs: r.Inputs.Slice(0, count, 0, r.Inputs.Cols), Output: r.Output[:count]}
}

// Sample returns the runs if they are no more than count, and otherwise the first
// so many of [Shuffled].
func (r Runs) Sample(count int, random *rand.Rand) Runs {
	if len(r.Output) <= count {
		return r
	}
	return r.Pick(Shuffled(r.Output, random)[:count])
}

// Shuffled returns two or more runs in random order, except that the lowest and
// the highest output come first, so that no leading subset is constant.
func Shuffled(output []float64, random *rand.Rand) []int {
	order := random.Perm(len(output))
	for place, extreme := range []float64{slices.Min(output), slices.Max(output)} {
		at := slices.IndexFunc(order, func(run int) bool { return output[run] == extreme })
		order[place], order[at] = order[at], order[place]
	}
	return order
}
