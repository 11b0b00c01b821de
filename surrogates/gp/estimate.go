package gp

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/minimize"
)

// A likelihood costs runs³ operations, so the search sees a bounded number of
// runs. The process is conditioned on all of them in the end.
const (
	exploreRuns = 256  // every start is followed on at most so many
	refineRuns  = 1024 // and the best is continued on at most so many

	exploreIterations = 60
	refineIterations  = 20
	tolerance         = 1e-3 // in log density

	randomStarts = 2
)

// estimate returns the most probable hyperparameters for one output.
func (m Model) estimate(ctx context.Context, inputs, output linalg.Matrix, warm fit, random *rand.Rand) (exact.Prior, error) {
	all := objective{model: m, inputs: inputs, output: output}
	if inputs.Rows < 3 || constant(output) {
		// The likelihood is flat: the mean and the variance use up the runs.
		all.freeNugget = m.Nugget == 0 && m.Noisy
		return all.prior(all.start(typicalLengthScale(inputs.Cols), typicalNugget)), nil
	}
	all.freeNugget = m.Nugget == 0 && (m.Noisy || contradictory(inputs, output))

	var order []int
	if inputs.Rows > exploreRuns {
		order = informativeOrder(output, random)
	}
	best, err := all.subset(order, exploreRuns).search(ctx, all.starts(warm, random), exploreIterations)
	if err == nil && inputs.Rows > exploreRuns {
		best, err = all.subset(order, refineRuns).search(ctx, [][]float64{best}, refineIterations)
	}
	if err != nil {
		return exact.Prior{}, err
	}
	return all.prior(best), nil
}

// starts returns where to search from: the last fit, a smooth and a rough
// explanation of the runs, and some at random. None is near the plateau at tiny
// length scales, where all runs look unrelated and the gradient vanishes.
func (o objective) starts(warm fit, random *rand.Rand) [][]float64 {
	typical := typicalLengthScale(o.inputs.Cols)
	spacing := math.Pow(float64(min(o.inputs.Rows, exploreRuns)), -1/float64(o.inputs.Cols))
	starts := [][]float64{o.start(2*typical, typicalNugget), o.start(typical*spacing*2, typicalNugget/10)}
	for range randomStarts {
		start := o.start(typical, typicalNugget)
		for i := range start {
			start[i] += random.NormFloat64()
		}
		starts = append(starts, start)
	}
	if warm.LengthScales != nil {
		start := o.start(1, warm.Nugget)
		for i, lengthScale := range warm.LengthScales {
			start[i] = math.Log(lengthScale)
		}
		starts[len(starts)-1] = start
	}
	return starts
}

// search returns the best of the local optima that the starts lead to.
func (o objective) search(ctx context.Context, starts [][]float64, iterations int) ([]float64, error) {
	problem := minimize.Problem{
		Evaluate:   o.evaluate,
		Lower:      o.start(shortestLengthScale, smallestNugget),
		Upper:      o.start(longestLengthScale, largestNugget),
		Iterations: iterations,
		Tolerance:  tolerance,
	}
	optima, values := make([][]float64, len(starts)), make([]float64, len(starts))
	err := parallel.For(ctx, len(starts), func(i int) (err error) {
		optima[i], values[i], err = problem.From(ctx, starts[i])
		if errors.Is(err, minimize.ErrStart) {
			values[i], err = math.Inf(1), nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	best := optima[slices.Index(values, slices.Min(values))]
	if best == nil {
		return nil, errors.New("the likelihood is not finite at any start; are the outputs standardised?")
	}
	return best, nil
}

// informativeOrder returns the runs in random order, except that the lowest and
// the highest output come first, so that no leading subset is constant.
func informativeOrder(output linalg.Matrix, random *rand.Rand) []int {
	order := random.Perm(output.Rows)
	for place, extreme := range []float64{slices.Min(output.Data), slices.Max(output.Data)} {
		at := slices.IndexFunc(order, func(run int) bool { return output.Data[run] == extreme })
		order[place], order[at] = order[at], order[place]
	}
	return order
}

// subset returns the objective on the first count runs of order, or on all runs
// if there are no more than that.
func (o objective) subset(order []int, count int) objective {
	if o.inputs.Rows <= count {
		return o
	}
	inputs, output := linalg.New(count, o.inputs.Cols), make([]float64, count)
	for i, run := range order[:count] {
		copy(inputs.Row(i), o.inputs.Row(run))
		output[i] = o.output.Data[run]
	}
	o.inputs, o.output = inputs, linalg.FromSlice(count, 1, output)
	return o
}

func constant(output linalg.Matrix) bool {
	return slices.Min(output.Data) == slices.Max(output.Data)
}

// contradictory reports whether two runs at almost the same input differ by more
// than any slope that the process could follow. Interpolating both would ruin
// the fit everywhere, so their difference has to count as noise.
func contradictory(inputs, output linalg.Matrix) bool {
	const (
		near     = 1e-3 // distance in the unit cube
		steepest = 50   // standard deviations across the unit cube
	)
	squared := linalg.New(1, inputs.Rows)
	for i := 1; i < inputs.Rows; i++ {
		earlier := squared.Slice(0, 1, 0, i)
		linalg.SquaredDistances(earlier, inputs.Slice(i, i+1, 0, inputs.Cols), inputs.Slice(0, i, 0, inputs.Cols))
		for l, distance := range earlier.Row(0) {
			gap := output.Data[i] - output.Data[l]
			if distance < near*near && gap*gap > steepest*steepest*distance+smallestNugget {
				return true
			}
		}
	}
	return false
}
