package kronecker

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/fields"
)

// longestInterpolated is the most nodes that an axis may have for predictions
// between them, which take its whole factor.
const longestInterpolated = 4096

// interpolation carries values from the grid of the data to another. A process at a
// new node s is its kriging estimate from the old ones, with weights ⊗ R⁻¹ρ(s), plus
// a part that no run has seen.
//
// An axis's nugget is variation on a scale below the grid's, and not noise: at an
// old node the estimate is that node's value, and nothing is unseen.
type interpolation struct {
	sizes   []int           // of the old axes
	weights []linalg.Matrix // old × new for each axis, or empty if it stays

	// explained is the variance of the estimate at each new node, and total that of
	// the process, in units of its scale.
	explained []float64
	total     float64
}

// newInterpolation takes each axis's parameters, and coordinates for each of the
// data's axes. A nil grid is the data's own.
func newInterpolation(ctx context.Context, axes []axis, p []parameters, grid [][]float64) (*interpolation, error) {
	in := &interpolation{weights: make([]linalg.Matrix, len(axes)), explained: []float64{1}, total: 1}
	for i, a := range axes {
		total := 1 + p[i].nugget()
		explained := slices.Repeat([]float64{total}, a.nodes())
		if grid != nil && !slices.Equal(grid[a.index], a.values) {
			var err error
			in.weights[i], explained, err = a.interpolate(ctx, p[i], grid[a.index])
			if err != nil {
				return nil, err
			}
		}
		product := make([]float64, 0, len(in.explained)*len(explained))
		for _, before := range in.explained {
			for _, value := range explained {
				product = append(product, before*value)
			}
		}
		in.sizes, in.explained, in.total = append(in.sizes, a.nodes()), product, in.total*total
	}
	return in, nil
}

// interpolate returns R⁻¹ρ and ρᵀR⁻¹ρ for each coordinate.
func (a axis) interpolate(ctx context.Context, p parameters, coordinates []float64) (weights linalg.Matrix, explained []float64, err error) {
	if a.mesh != nil {
		return a.scatter(ctx, p, coordinates)
	} else if len(a.values) > longestInterpolated {
		return weights, nil, fmt.Errorf("%w, if an axis has more than %d", fields.ErrGridOnly, longestInterpolated)
	}
	f, err := newFactor(a.domain(a.values), p)
	if err != nil {
		return weights, nil, err
	}
	kriged := f.atPoints(a.domain(coordinates).points)
	weights, explained = kriged.weights, make([]float64, len(coordinates))
	for k, variance := range kriged.variance {
		explained[k] = 1 - variance
	}
	a.keepNodes(weights, explained, coordinates, p)
	return weights, explained, nil
}

// keepNodes gives each point that is an old node that node's own value.
func (a axis) keepNodes(weights linalg.Matrix, explained, coordinates []float64, p parameters) {
	old, asked := leading(a.values, a.nodes()), leading(coordinates, len(explained))
	for k := range explained {
		for node := range old.Rows {
			if old.At(node, 0) != asked.At(k, 0) || !slices.Equal(old.Row(node), asked.Row(k)) {
				continue
			}
			for i := range weights.Rows {
				weights.Set(i, k, 0)
			}
			weights.Set(node, k, 1)
			explained[k] = 1 + p.nugget()
		}
	}
}

// apply takes a tensor of target × old node to one of target × new node.
func (in *interpolation) apply(tensor []float64, targets int) []float64 {
	if !slices.ContainsFunc(in.weights, func(weights linalg.Matrix) bool { return weights.Rows > 0 }) {
		return tensor
	}
	rotated := func(size int) []float64 {
		dst := make([]float64, len(tensor))
		rotateTo(dst, tensor, size)
		return dst
	}
	tensor = rotated(targets)
	for i, weights := range in.weights {
		if weights.Rows == 0 {
			tensor = rotated(in.sizes[i])
		} else {
			tensor = contract(tensor, weights)
		}
	}
	return tensor
}

// blend takes positive values at the old nodes to the new ones. It averages them by
// the squares of the weights, since the weights themselves may be negative.
func (in *interpolation) blend(values []float64) []float64 {
	squared := interpolation{sizes: in.sizes}
	for _, weights := range in.weights {
		squares := weights.Clone()
		floats.Mul(squares.Data, squares.Data)
		squared.weights = append(squared.weights, squares)
	}
	blended := slices.Clone(squared.apply(values, 1))
	for node, total := range squared.apply(slices.Repeat([]float64{1}, len(values)), 1) {
		if total > 0 {
			blended[node] /= total
		}
	}
	return blended
}
