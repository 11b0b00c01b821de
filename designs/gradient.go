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

// gradientTerms returns the terms of a gradient criterion.
func (c *choice) gradientTerms() ([]term, error) {
	numeric := c.Space.numericCoordinates()
	if len(numeric) == 0 {
		return nil, fmt.Errorf("criterion %v needs a numeric input, since choices have no gradient", c.Criterion)
	}
	draws := c.Posterior.Draws()
	for _, draw := range draws {
		if _, ok := draw.Process.(surrogates.Differentiator); !ok {
			return nil, fmt.Errorf("criterion %v needs a model with gradients: %w", c.Criterion, errors.ErrUnsupported)
		}
	}
	for output := range c.Posterior.Outputs() {
		thin(draws, output)
	}
	var terms []term
	for _, draw := range draws {
		if floats.Dot(draw.Weights, draw.Scales) > 0 {
			t := drawTerm(draw, 1)
			t.gradient = &gradientTerm{Draw: draw, eta: cmp.Or(c.Eta, 2), numeric: numeric}
			terms = append(terms, t)
		}
	}
	return terms, nil
}

// numericCoordinates returns the encoded coordinates of the inputs with bounds.
func (s *Space) numericCoordinates() []int {
	var numeric []int
	coordinate := 0
	for _, in := range s.inputs {
		if in.Choices == 0 {
			numeric = append(numeric, coordinate)
		}
		coordinate += in.width()
	}
	return numeric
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

// scoreGradient returns a gradient criterion for a term whose process allows for
// the pending points.
func (s *scorer) scoreGradient(ctx context.Context, t term, candidates [][]float64) (scaled, error) {
	scores := make([]float64, len(candidates))
	if s.criterion == GNV {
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
	size := max(viewBudget/((s.runs+len(s.pending)+candidateBlock)*len(candidates[0])), 1)
	for from := 0; from < len(s.reference.points); from += size {
		if err := s.addGradientDrops(ctx, scores, t, candidates, from, min(from+size, len(s.reference.points))); err != nil {
			return scaled{}, err
		}
	}
	return scaled{values: scores}, nil
}

// addGradientDrops adds the drop in GNV over the reference points from..to. A run
// at x moves the gradient at u by k times its standardised result, where
//
//	k = cov(∇y(u), y(x))/√(c(x, x) + nugget).
//
// That is 2·runs·inputs operations for each candidate and reference point.
func (s *scorer) addGradientDrops(ctx context.Context, drops []float64, t term, candidates [][]float64, from, to int) error {
	gradients, targets, err := gradientsAt(ctx, t, s.reference.points[from:to])
	if err != nil {
		return err
	}
	inputs := len(candidates[0])
	return parallel.Blocks(ctx, len(candidates), candidateBlock, func(first, last int) error {
		view, err := t.process.At(candidates[first:last])
		if err != nil {
			return err
		}
		covariance, release := borrow(len(targets)*inputs, last-first)
		defer release()
		gradients.CovarianceTo(covariance.Dense(), view)
		gains := make([]float64, last-first)
		for i, variance := range view.Variance() {
			gains[i] = 1 / math.Sqrt(max(variance+t.nugget, varianceFloor*t.unit))
		}
		shifts := linalg.New(last-first, len(t.gradient.numeric))
		for u, target := range targets {
			if len(target.outputs) == 0 {
				continue
			}
			target.shiftsTo(shifts, covariance.Slice(u*inputs, (u+1)*inputs, 0, last-first), gains)
			for _, output := range target.outputs {
				output.addDrops(drops[first:last], s.reference.weight(from+u)*output.weight, shifts, s.criterion == IGNVPlugin)
			}
		}
		return nil
	})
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

// shiftsTo sets a row of dst to k for each candidate, along the principal axes.
// Where rounding has a run explain more than all of the gradient, k is shortened.
func (t target) shiftsTo(dst, covariance linalg.Matrix, gains []float64) {
	linalg.MulTransA(dst, 1, covariance, t.axes, 0)
	for row, gain := range gains {
		shift := dst.Row(row)
		if share := explained(shift, t.variances); gain*gain*share > 1 {
			gain = 1 / math.Sqrt(share)
		}
		for i := range shift {
			shift[i] *= gain
		}
	}
}
