package kronecker

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/fsa"
)

const (
	// On a mesh of more than smallMesh nodes, the spatial parameters stay where the burn-in
	// leaves them, so that all draws share one factorisation.
	smallMesh = 512
	// Above exactMesh nodes that is FSA-Block, with so many knots and nodes in a block.
	exactMesh, meshKnots, meshBlock = 2048, 64, 256
	// patchNodes is the size of a patch of neighbours among the nodes that the likelihood sees.
	patchNodes = 16
)

// A mesh is an axis of scattered nodes. It keeps what carries values from them to other points.
type mesh struct {
	mutex   sync.Mutex
	factors map[string]*meshFactor // by their parameters
}

// A meshFactor is the spatial factor, with the weights that it was last asked for.
type meshFactor struct {
	gp        *fsa.GP
	asked     []float64
	weights   linalg.Matrix
	explained []float64
}

func (a axis) isLargeMesh() bool { return a.mesh != nil && a.nodes() > smallMesh }

// spread returns some of a mesh's nodes, in order. Half cover it, and the others are patches of
// neighbours, which show what happens from one node to the next.
func (a axis) spread(count int) []int {
	points := a.domain(a.values).points
	chosen, taken := []int{0}, map[int]bool{0: true}
	distances, nearest := array.Packed(1, points.Cols), slices.Repeat([]float64{4}, points.Cols)
	from := func(node int) []float64 {
		linalg.ColumnDistances(distances, points.Slice(0, points.Rows, node, node+1), points)
		return distances.Data
	}
	for len(chosen) < count/2 {
		farthest := 0
		for node, distance := range from(chosen[len(chosen)-1]) {
			nearest[node] = min(nearest[node], distance)
			if nearest[node] > nearest[farthest] {
				farthest = node
			}
		}
		chosen, taken[farthest] = append(chosen, farthest), true
	}
	order := make([]int, points.Cols)
	for node := range order {
		order[node] = node
	}
	for patch := 1; len(chosen) < count; patch++ {
		around := from(chosen[patch*patchNodes%(count/2)])
		slices.SortFunc(order, func(i, k int) int { return cmp.Or(cmp.Compare(around[i], around[k]), i-k) })
		for i, end := 0, min(len(chosen)+patchNodes, count); len(chosen) < end; i++ {
			if !taken[order[i]] {
				chosen, taken[order[i]] = append(chosen, order[i]), true
			}
		}
	}
	slices.Sort(chosen)
	return slices.Compact(chosen)
}

// scatter is [axis.interpolate] for a mesh. Callers must not change the results.
func (a axis) scatter(ctx context.Context, p parameters, coordinates []float64) (linalg.Matrix, []float64, error) {
	a.mesh.mutex.Lock()
	defer a.mesh.mutex.Unlock()
	key := fmt.Sprint(p)
	if a.mesh.factors[key] == nil {
		gp, err := a.condition(ctx, p)
		if err != nil {
			return linalg.Matrix{}, nil, err
		}
		a.mesh.factors[key] = &meshFactor{gp: gp}
	}
	f := a.mesh.factors[key]
	if !slices.Equal(f.asked, coordinates) {
		view := f.gp.View(a.scaled(coordinates, p))
		f.asked, f.weights, f.explained = slices.Clone(coordinates), view.KrigingWeights(), nil
		for _, variance := range view.Variance() {
			f.explained = append(f.explained, 1-variance)
		}
		a.keepNodes(f.weights, f.explained, coordinates, p)
	}
	return f.weights, f.explained, nil
}

func (a axis) condition(ctx context.Context, p parameters) (*fsa.GP, error) {
	points, unit := a.scaled(a.values, p), slices.Clone(p)
	clear(unit[firstLengthIndex:])
	var layout fsa.Layout
	if points.Rows > exactMesh {
		layout = fsa.NewLayout(points, meshKnots, meshBlock)
	}
	prior := fsa.Prior{Covariance: &factor{parameters: unit, raiser: newRaiser(p.power())}, Nugget: p.nugget(), Trend: exact.Zero}
	return fsa.Condition(ctx, prior, layout, points, array.Packed(points.Rows, 1))
}

// scaled returns points over their length scales, a row each.
func (a axis) scaled(coordinates []float64, p parameters) linalg.Matrix {
	return fsa.Divided(array.Transposed(a.domain(coordinates).points), p.lengths())
}
