package wami

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
)

const (
	randomStarts = 3

	// A start's shapes sum to no more than this. A narrower front that is in the
	// wrong place feels no pull from the right one.
	sharpestStart = 30
)

// survey is what a stationary fit says about where the response is steep, and in
// which direction.
type survey struct {
	kriging.Objective
	stationary []float64
	inputs     []int      // to be warped
	slopes     *mat.Dense // of the mean along those inputs, a row per run
}

// starts returns where to search from, for a mapping of so many axes. Their
// directions are the inputs' own, the principal axes of the stationary fit's
// slopes, and those of a random few of the slopes.
func (w Warp) starts(objective kriging.Objective, stationary []float64, axes int, random *rand.Rand) ([]solution, error) {
	s, err := newSurvey(objective, stationary, axes)
	if err != nil {
		return nil, err
	}
	if w == Axial {
		identity := exact.Axes(1, axes).Dense()
		return []solution{s.start(w, identity, 0), s.start(w, identity, axes)}, nil
	}
	starts := make([]solution, 1+randomStarts)
	if w == Linear {
		starts = starts[:2] // a stationary likelihood has few optima
	}
	weights := slices.Repeat([]float64{1}, len(s.Output))
	for i := range starts {
		principal, err := s.principalAxes(weights)
		if err != nil {
			return nil, err
		}
		starts[i] = s.start(w, principal, 1)
		for run := range weights {
			weights[run] = math.Pow(random.ExpFloat64(), 4) // a few runs outweigh the rest
		}
	}
	return starts, nil
}

func newSurvey(objective kriging.Objective, stationary []float64, axes int) (survey, error) {
	process, err := objective.Condition(stationary, objective.Inputs)
	if err != nil {
		return survey{}, err
	}
	inputs := make([]int, objective.Inputs.Cols)
	for i := range inputs {
		inputs[i] = i
	}
	slices.SortStableFunc(inputs, func(a, b int) int { return cmp.Compare(stationary[a], stationary[b]) })
	inputs = inputs[:axes]
	slices.Sort(inputs)

	runs := objective.Inputs.Rows
	directions := linalg.New(runs*axes, objective.Inputs.Cols)
	for row := range directions.Rows {
		directions.Set(row, inputs[row%axes], 1)
	}
	slopes := mat.NewDense(runs, axes, process.Gradient(objective.Inputs, directions).Mean(0))
	return survey{Objective: objective, stationary: stationary, inputs: inputs, slopes: slopes}, nil
}

// principalAxes returns, as rows, the eigenvectors of the weighted sum of ggᵀ
// over the slopes g, steepest first (Constantine's active subspace).
func (s survey) principalAxes(weights []float64) (*mat.Dense, error) {
	axes := len(s.inputs)
	sum := mat.NewSymDense(axes, nil)
	for i, weight := range weights {
		sum.SymRankOne(sum, -weight, s.slopes.RowView(i)) // eigenvalues come in ascending order
	}
	var eigen mat.EigenSym
	if math.IsNaN(mat.Sum(sum)) || !eigen.Factorize(sum, true) {
		return nil, errors.New("the slopes of the stationary fit have no principal axes")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return mat.DenseCopyOf(vectors.T()), nil
}

// start returns the solution with these rows as its axes, of which the first so
// many are stretched. Each has the stationary fit's length scale in its direction.
func (s survey) start(w Warp, rotation *mat.Dense, stretched int) solution {
	start := solution{stationary: slices.Clone(s.stationary), mapping: mapping{Inputs: s.inputs}, warp: w}
	for k, input := range s.inputs {
		direction, roughness := mat.Row(nil, k, rotation), 0.0
		for l, component := range direction {
			roughness += component * component * math.Exp(-2*s.stationary[s.inputs[l]])
		}
		start.stationary[input] = -math.Log(roughness) / 2
		start.mapping.Axes = append(start.mapping.Axes, axis{Direction: direction})
	}
	if w == Linear {
		return start
	}
	for k, along := range start.mapping.apply(s.Inputs).along {
		a := &start.mapping.Axes[k]
		a.Shapes = []float64{1, 1}
		if k < stretched {
			a.Shapes = s.shapes(a.Direction, along.positions)
		}
	}
	return start
}

// shapes returns those of the beta distribution that has the mean and variance
// of the runs' positions along a direction, weighted towards the steep ones.
func (s survey) shapes(direction, positions []float64) []float64 {
	weights := make([]float64, len(positions))
	for i := range weights {
		weights[i] = math.Pow(floats.Dot(s.slopes.RawRowView(i), direction), 4)
	}
	mean, variance := stat.PopMeanVariance(positions, weights)
	sum := min(mean*(1-mean)/variance-1, sharpestStart)
	if !(sum > 0) { // no slope at all, or the steep runs are outside the cube
		return []float64{1, 1}
	}
	return []float64{max(mean*sum, 1), max((1-mean)*sum, 1)}
}
