package kronecker

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
)

// A lattice is the data with an axis for each coordinate of those scattered nodes that form a
// full grid. Their factor is then a Kronecker product, which is exact at any size.
type lattice struct {
	fields.Data
	original fields.Data
	parts    [][]int // for each original axis, those that stand for it
	places   [][]int // for each original axis, where its nodes are among those of its parts
}

func newLattice(data fields.Data) *lattice {
	l := &lattice{Data: fields.Data{Inputs: data.Inputs}}
	for _, axis := range data.Axes {
		parts, places := split(axis)
		l.places = append(l.places, places)
		l.parts = append(l.parts, nil)
		for _, part := range parts {
			l.parts[len(l.parts)-1] = append(l.parts[len(l.parts)-1], len(l.Axes))
			l.Axes = append(l.Axes, part)
		}
		l.original.Axes = append(l.original.Axes, fields.Axis{Values: slices.Clone(axis.Values), Dimensions: axis.Dimensions})
	}
	for _, output := range data.Outputs {
		moved := fields.Output{Values: output.Values}
		for _, axis := range output.Axes {
			moved.Axes = append(moved.Axes, l.parts[axis]...)
		}
		if l.moves(output.Axes) {
			moved.Values = array.Rows(len(output.Values), len(output.Values[0]))
			for node, place := range l.order(output.Axes, nil) {
				for run, values := range output.Values {
					moved.Values[run][place] = values[node]
				}
			}
		}
		l.Outputs = append(l.Outputs, moved)
		l.original.Outputs = append(l.original.Outputs, fields.Output{Axes: slices.Clone(output.Axes)})
	}
	return l
}

// split returns the ascending axes of a full grid, and the place of each node on it. Any other
// axis is returned as it is, without places.
func split(axis fields.Axis) (parts []fields.Axis, places []int) {
	size := 1
	for k := range axis.Dimensions {
		var values []float64
		for point := range slices.Chunk(axis.Values, axis.Dimensions) {
			values = append(values, point[k])
		}
		slices.Sort(values)
		values = slices.Compact(values)
		parts, size = append(parts, fields.Axis{Values: values, Role: axis.Role}), size*len(values)
		if len(values) > longestInterpolated {
			return []fields.Axis{axis}, nil
		}
	}
	if parts == nil || size != axis.Nodes() { // the nodes are distinct, so they fill a grid of their number
		return []fields.Axis{axis}, nil
	}
	for point := range slices.Chunk(axis.Values, axis.Dimensions) {
		place := 0
		for k, part := range parts {
			at, _ := slices.BinarySearch(part.Values, point[k])
			place = place*len(part.Values) + at
		}
		places = append(places, place)
	}
	return parts, places
}

func (l *lattice) moves(axes []int) bool {
	return slices.ContainsFunc(axes, func(axis int) bool { return l.places[axis] != nil })
}

// order returns the place on the lattice of each node over some original axes. Given a grid, it
// does so for that grid's nodes on [lattice.cover].
func (l *lattice) order(axes []int, grid [][]float64) []int {
	order := []int{0}
	for _, axis := range axes {
		places, size := l.placesOn(axis, grid)
		var longer []int
		for _, before := range order {
			for _, place := range places {
				longer = append(longer, before*size+place)
			}
		}
		order = longer
	}
	return order
}

func (l *lattice) placesOn(axis int, grid [][]float64) (places []int, size int) {
	asked := l.original.Axes[axis]
	if l.places[axis] != nil && (grid == nil || slices.Equal(grid[axis], asked.Values)) {
		return l.places[axis], asked.Nodes()
	} else if grid != nil {
		asked.Values = grid[axis]
	}
	for node := range asked.Nodes() {
		places = append(places, node)
	}
	if l.places[axis] == nil {
		return places, len(places)
	}
	clear(places)
	cover, size := l.cover(grid), 1
	for k, part := range l.parts[axis] {
		for node := range places {
			at, _ := slices.BinarySearch(cover[part], asked.Values[node*asked.Dimensions+k])
			places[node] = places[node]*len(cover[part]) + at
		}
		size *= len(cover[part])
	}
	return places, size
}

// cover returns the smallest grid on the lattice's axes that holds the nodes of a grid.
func (l *lattice) cover(grid [][]float64) [][]float64 {
	cover := make([][]float64, len(l.Axes))
	for axis, parts := range l.parts {
		if l.places[axis] == nil {
			cover[parts[0]] = grid[axis]
			continue
		}
		for i, value := range grid[axis] {
			part := parts[i%len(parts)]
			cover[part] = append(cover[part], value)
		}
		for _, part := range parts {
			slices.Sort(cover[part])
			cover[part] = slices.Compact(cover[part])
		}
	}
	return cover
}

// process returns a draw as one on the original axes.
func (l *lattice) process(d *draw) fields.Process {
	axes := l.original.Outputs[d.outputs[0]].Axes
	if !l.moves(axes) && len(l.Axes) == len(l.original.Axes) {
		return d
	}
	return onLattice{draw: d, lattice: l, axes: axes, own: l.order(axes, nil)}
}

// onLattice is a draw whose results are put in the order of the original nodes.
type onLattice struct {
	*draw
	lattice   *lattice
	axes, own []int
}

func reorder(order []int) func([]surrogates.Prediction, error) ([]surrogates.Prediction, error) {
	return func(predictions []surrogates.Prediction, err error) ([]surrogates.Prediction, error) {
		for _, prediction := range predictions {
			for i, mean := range prediction.Mean {
				prediction.Mean[i] = array.Pick(leading(mean, 1), order).Data
				prediction.Variance[i] = array.Pick(leading(prediction.Variance[i], 1), order).Data
			}
		}
		return predictions, err
	}
}

func (o onLattice) reorderAll(values []float64) []float64 {
	return array.Pick(leading(values, len(values)/len(o.own)), o.own).Data
}

func (o onLattice) Predict(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error) {
	return reorder(o.own)(o.draw.Predict(ctx, points))
}

func (o onLattice) PredictOn(ctx context.Context, points, grid [][]float64) ([]surrogates.Prediction, error) {
	return reorder(o.lattice.order(o.axes, grid))(o.draw.PredictOn(ctx, points, o.lattice.cover(grid)))
}

func (o onLattice) Average(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error) {
	return reorder(o.own)(o.draw.Average(ctx, points))
}

func (o onLattice) LeaveOneOut(ctx context.Context) ([]surrogates.Prediction, error) {
	return reorder(o.own)(o.draw.LeaveOneOut(ctx))
}

func (o onLattice) Sample(ctx context.Context, points [][]float64, count int, random *rand.Rand) ([][]float64, error) {
	values, err := o.draw.Sample(ctx, points, count, random)
	for j := range values {
		values[j] = o.reorderAll(values[j])
	}
	return values, err
}

func (o onLattice) Covariances(ctx context.Context, points [][]float64) (map[[2]int][]float64, error) {
	covariances, err := o.draw.Covariances(ctx, points)
	for pair, values := range covariances {
		covariances[pair] = o.reorderAll(values)
	}
	return covariances, err
}
