package designs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
)

// gradientDraws is the most draws of an output that a gradient criterion looks
// at. Each costs as much as a draw of ALC for every input, and more.
const gradientDraws = 16

// gradientTerm is the criterion of one draw, summed over its outputs.
type gradientTerm struct {
	surrogates.Draw
	eta     int
	numeric []int // the coordinates along which there is a gradient
}

// gnv is the variance of a power of the gradient's norm at the candidate itself.
type gnv struct{}

func newGNV(_ context.Context, d *Decision) (Scorer, error) { return d.gradientSum(gnv{}) }

func (gnv) scoreTerm(ctx context.Context, s *termSum, t term, candidates [][]float64) (scaled, error) {
	t, err := t.given(s.pending)
	if err != nil {
		return scaled{}, err
	}
	scores := make([]float64, len(candidates))
	return scaled{values: scores}, parallel.Blocks(ctx, len(candidates), candidateBlock, func(from, to int) error {
		_, targets, err := gradientsAt(ctx, t, candidates[from:to])
		for i, target := range targets {
			for _, output := range target.outputs {
				scores[from+i] += output.weight * output.variance
			}
		}
		return err
	})
}

// gradientSum returns the scorer that applies a criterion to the gradient of each draw.
func (d *Decision) gradientSum(criterion termCriterion) (Scorer, error) {
	numeric := d.Space.coordinates(func(in Input) bool { return !in.unordered() })
	if len(numeric) == 0 {
		return nil, errors.New("it needs a numeric input, since choices have no gradient")
	}
	draws := d.Posterior.Draws()
	for _, draw := range draws {
		if _, ok := draw.Process.(surrogates.Differentiator); !ok {
			return nil, fmt.Errorf("it needs a model with gradients: %w", errors.ErrUnsupported)
		}
	}
	for output := range d.Posterior.Outputs() {
		thin(draws, output)
	}
	var terms []term
	for _, draw := range draws {
		if floats.Dot(draw.Weights, draw.Scales) > 0 {
			t := drawTerm(draw, 1)
			t.gradient = &gradientTerm{Draw: draw, eta: cmp.Or(d.Eta, 2), numeric: numeric}
			terms = append(terms, t)
		}
	}
	return d.newTermSum(terms, criterion), nil
}

// thin moves an output's weight onto at most gradientDraws draws, by systematic
// resampling. Those of a chain end up evenly spaced along it.
func thin(draws []surrogates.Draw, output int) {
	var weights []*float64
	for _, draw := range draws {
		if j := slices.Index(draw.Outputs, output); j >= 0 && draw.Weights[j] > 0 {
			weights = append(weights, &draw.Weights[j])
		}
	}
	if len(weights) <= gradientDraws {
		return
	}
	total, taken := 0.0, 0.0
	for _, weight := range weights {
		total += *weight
		due := math.Round(total * gradientDraws)
		*weight, taken = (due-taken)/gradientDraws, due
	}
}

// target is a draw's gradient at one point. It has no outputs if it is certain.
type target struct {
	axes      linalg.Matrix // principal, as columns, with zeros for the coordinates of choices
	variances []float64     // along them
	outputs   []weightedNorm
}

// weightedNorm is the norm of one output's gradient, in the units of c. The
// weight has the output's scale in it.
type weightedNorm struct {
	gradientNorm
	weight float64
}

// gradientsAt returns the gradient at the points, at the cost of an eigenvalue
// problem each.
func gradientsAt(ctx context.Context, t term, points [][]float64) (surrogates.GradientView, []target, error) {
	view, err := t.process.(surrogates.Differentiator).GradientAt(points)
	if err != nil {
		return nil, nil, err
	}
	means := make([][]float64, len(t.gradient.Outputs))
	for j := range means {
		means[j] = view.Mean(j)
	}
	targets := make([]target, len(points))
	err = parallel.Blocks(ctx, len(points), candidateBlock, func(from, to int) (err error) {
		for i := from; i < to && err == nil; i++ {
			targets[i], err = t.gradient.newTarget(view.Covariance(i), means, i, len(points[i]))
		}
		return err
	})
	return view, targets, err
}

func (g *gradientTerm) newTarget(covariance []float64, means [][]float64, point, inputs int) (target, error) {
	numeric := mat.NewSymDense(len(g.numeric), nil)
	for a, row := range g.numeric {
		for b, column := range g.numeric[:a+1] {
			numeric.SetSym(a, b, covariance[row*inputs+column])
		}
	}
	variances, axes, err := principalAxes(numeric)
	if err != nil || variances[0] == 0 {
		return target{}, err
	}
	t := target{axes: linalg.New(inputs, len(g.numeric)), variances: variances}
	for a, row := range g.numeric {
		copy(t.axes.Row(row), axes.Row(a))
	}
	for j, scale := range g.Scales {
		if weight := g.Weights[j] * power(scale, g.eta); weight > 0 {
			mean := make([]float64, len(g.numeric))
			linalg.MulTransVec(mean, t.axes, means[j][point*inputs:(point+1)*inputs])
			floats.Scale(1/math.Sqrt(scale), mean)
			t.outputs = append(t.outputs, weightedNorm{newGradientNorm(g.eta, mean, variances), weight})
		}
	}
	return t, nil
}
