package emulator

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
)

const (
	// pathAnchors is the number of points at which a path is drawn.
	pathAnchors = 128
	// pathDraws bounds the draws that an output's paths come from.
	pathDraws = 4
	pathBlock = 128
)

// Paths are random functions that stand for what the surrogate does not know: at
// each point the simulator's distance from the mean, in standard deviations.
//
// A path of one draw is exact at some anchors A, and interpolated from there,
//
//	e(x) = c(x, A)·c(A, A)⁻¹·e(A),
//
// with c the posterior covariance. The draw's distance from the other draws is
// added, and the paths are scaled to a mean square of 1 at each point. That puts
// the variance that interpolation loses into smooth errors, which average out
// less than the true ones would. A field's nodes share their paths, which come
// from its components. A point costs runs·(runs + anchors) operations a draw.
type Paths struct {
	surrogate *Emulator
	count     int
	sources   [][]pathSource // by output
}

// A pathSource gives some of an output's paths.
type pathSource struct {
	process   surrogates.Process
	position  int // among the draw's outputs
	component int // among the posterior's
	anchors   surrogates.View
	weights   *mat.Dense // c(A, A)⁻¹·e(A), a column for each path
}

// Paths returns so many paths for each output, which pathDraws must divide.
func (e *Emulator) Paths(ctx context.Context, count int) (*Paths, error) {
	anchors, err := e.space.Encode(designs.Sobol(e.space.Space, pathAnchors, e.problem.SeedFor("anchors", 0)))
	if err != nil {
		return nil, err
	}
	p := &Paths{surrogate: e, count: count, sources: make([][]pathSource, len(e.problem.Outputs))}
	draws := e.posterior.Design().Draws()
	return p, parallel.For(ctx, len(p.sources), func(output int) error {
		random := rand.New(rand.NewPCG(e.problem.SeedFor("paths", output), 0))
		picks := e.pickDraws(draws, output)
		for len(picks) > 0 {
			pick, before := picks[0], len(picks)
			picks = slices.DeleteFunc(picks, func(other [2]int) bool { return other == pick })
			source, err := newPathSource(draws[pick[0]], pick[1], anchors, (before-len(picks))*count/pathDraws, random)
			if err != nil {
				return err
			}
			p.sources[output] = append(p.sources[output], source)
		}
		return nil
	})
}

// pickDraws returns pathDraws pairs of a draw and a position in it, evenly spaced
// by weight among those that bear on an output.
func (e *Emulator) pickDraws(draws []surrogates.Draw, output int) [][2]int {
	var pairs [][2]int
	var weights []float64
	for i, draw := range draws {
		for j, k := range draw.Outputs {
			if e.inner == nil {
				pairs, weights = append(pairs, [2]int{i, j}), append(weights, draw.Weights[j])
			} else if component := e.inner.Components[k]; component.Output == output {
				pairs, weights = append(pairs, [2]int{i, j}), append(weights, draw.Weights[j]*component.Weight)
			}
		}
	}
	if len(pairs) == 0 { // a field that does not vary has no components
		return nil
	}
	floats.CumSum(weights, weights)
	picks := make([][2]int, pathDraws)
	for k := range picks {
		at, _ := slices.BinarySearch(weights, (float64(k)+0.5)/pathDraws*weights[len(weights)-1])
		picks[k] = pairs[at]
	}
	return picks
}

func newPathSource(draw surrogates.Draw, position int, anchors [][]float64, count int, random *rand.Rand) (pathSource, error) {
	view, err := draw.Process.At(anchors)
	if err != nil {
		return pathSource{}, err
	}
	covariance := mat.NewDense(len(anchors), len(anchors), nil)
	view.CovarianceTo(covariance, view)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(len(anchors), covariance.RawMatrix().Data), true) {
		return pathSource{}, errors.New("the surrogate's covariance is not finite")
	}
	// Anchors may repeat, and negative eigenvalues show the size of rounding errors.
	values := eigen.Values(nil)
	floor := max(1e-8*slices.Max(values), -10*slices.Min(values), 0)
	normals := mat.NewDense(len(anchors), count, nil)
	for i, value := range values {
		for path := 0; path < count && value > floor; path++ {
			normals.Set(i, path, random.NormFloat64()*math.Sqrt(draw.Scales[position]/value))
		}
	}
	source := pathSource{process: draw.Process, position: position, component: draw.Outputs[position], anchors: view, weights: &mat.Dense{}}
	eigen.VectorsTo(covariance)
	source.weights.Mul(covariance, normals)
	return source, nil
}

// At returns the paths' values at points of the space, by output, point and path.
func (p *Paths) At(ctx context.Context, points [][]float64) ([][][]float64, error) {
	encoded, err := p.surrogate.space.Encode(points)
	if err != nil {
		return nil, err
	}
	values := make([][][]float64, len(p.sources))
	for output := range values {
		values[output] = slices.Collect(slices.Chunk(make([]float64, len(points)*p.count), p.count))
	}
	return values, parallel.Blocks(ctx, len(points), pathBlock, func(from, to int) error {
		for output, sources := range p.sources {
			if err := pathsTo(values[output][from:to], sources, encoded[from:to]); err != nil {
				return err
			}
		}
		return nil
	})
}

func pathsTo(dst [][]float64, sources []pathSource, points [][]float64) error {
	means := make([][]float64, len(sources))
	for k, source := range sources {
		view, err := source.process.At(points)
		if err != nil {
			return err
		}
		means[k] = view.Mean(source.position)
		covariance := mat.NewDense(len(points), pathAnchors, nil)
		view.CovarianceTo(covariance, source.anchors)
		var errs mat.Dense
		errs.Mul(covariance, source.weights)
		for i := range dst {
			copy(dst[i][firstPath(sources, k):], errs.RawRowView(i))
		}
	}
	for i, row := range dst {
		for k, source := range sources {
			gap, peers := 0.0, 0
			for other, peer := range sources {
				if _, count := peer.weights.Dims(); peer.component == source.component {
					gap, peers = gap+float64(count)*(means[k][i]-means[other][i]), peers+count
				}
			}
			floats.AddConst(gap/float64(peers), row[firstPath(sources, k):firstPath(sources, k+1)])
		}
		if norm := floats.Norm(row, 2); norm > 0x1p-1000 {
			floats.Scale(math.Sqrt(float64(len(row)))/norm, row)
		}
	}
	return nil
}

// firstPath returns the number of paths that come before those of source k.
func firstPath(sources []pathSource, k int) (first int) {
	for _, source := range sources[:k] {
		_, count := source.weights.Dims()
		first += count
	}
	return first
}
