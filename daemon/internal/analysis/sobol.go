package analysis

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
)

const (
	// student95 is the half width of a 95% interval from the replicates.
	student95 = 3.182
	// pathNodes is the number of a field's nodes that follow the paths.
	pathNodes = 8
)

// apportion finds the Sobol indices of the mean response f. A row is two
// independent points a and b, and for each input the point aᵢ, which is a with
// that input from b. With V the variance of f and f̄ its mean,
//
//	first = mean((f(b) − f̄)·(f(aᵢ) − f(a))) / V,    total = mean((f(aᵢ) − f(a))²) / 2V
//
// (Saltelli et al. 2010, table 2, b and f). Both are exactly 0 for an input that
// does nothing. For a field, each of these variances is summed over the nodes
// (Gamboa et al. 2014).
//
// An interval has two parts. The replicates give the error of integration. The
// surrogate's part is how the indices change on paths of the posterior, over the
// same rows (Le Gratiet et al. 2014). Paths hand the unexplained variance to the
// inputs that the model already credits, and with few runs it often belongs to
// others. So the interval also allows for all of it, or none, being this input's.
func (a *analyzer) apportion(ctx context.Context) error {
	tallies := make([]*tally, len(a.outputs))
	for j, o := range a.outputs {
		tallies[j] = newTally(o, len(a.inputs))
	}
	rowsAtOnce := max(1, a.effort.batch/(len(a.inputs)+2))
	for replicate := range replicates {
		rows, err := problem.Sample(slices.Concat(a.inputs, a.inputs), a.effort.rows, a.problem.SeedFor("indices", replicate))
		if err != nil {
			return err
		}
		for part, rows := range [][][]float64{rows[:a.effort.pathRows], rows[a.effort.pathRows:]} {
			for batch := range slices.Chunk(rows, rowsAtOnce) {
				if err := a.tallyRows(ctx, tallies, batch, part == 0); err != nil {
					return err
				}
			}
		}
		for _, t := range tallies {
			t.endReplicate()
		}
	}
	for _, t := range tallies {
		t.report(a.result.Inputs)
	}
	return nil
}

func (a *analyzer) tallyRows(ctx context.Context, tallies []*tally, rows [][]float64, withPaths bool) error {
	inputs := len(a.inputs)
	var points [][]float64
	for _, row := range rows {
		points = append(points, row[:inputs], row[inputs:])
		for i := range inputs {
			mixed := slices.Clone(row[:inputs])
			mixed[i] = row[inputs+i]
			points = append(points, mixed)
		}
	}
	prediction, err := a.predict(ctx, points)
	if err != nil {
		return err
	}
	for _, t := range tallies {
		for row := range slices.Chunk(prediction.Mean, inputs+2) {
			t.current.add(func(point int) []float64 { return t.Of(row[point]) })
		}
	}
	if !withPaths {
		return nil
	}
	standardErrors, err := a.paths.At(ctx, points)
	if err != nil {
		return err
	}
	for j, t := range tallies {
		t.addPaths(prediction, standardErrors[j])
	}
	return nil
}

// sums holds the terms of the estimators, summed over rows, for some columns.
type sums struct {
	rows   float64
	centre []float64 // near the mean, so that little cancels
	// linear and square are of f(a) and f(b), less the centre.
	linear, square []float64
	// These are by input, and of the change f(aᵢ) − f(a).
	change, product, changeSquare [][]float64
}

func newSums(centre []float64, inputs int) *sums {
	zeros := func(rows int) [][]float64 {
		return slices.Collect(slices.Chunk(make([]float64, rows*len(centre)), len(centre)))
	}
	return &sums{centre: centre, linear: zeros(1)[0], square: zeros(1)[0], change: zeros(inputs), product: zeros(inputs), changeSquare: zeros(inputs)}
}

// add takes a row: the columns' values at a, b and each aᵢ.
func (s *sums) add(values func(point int) []float64) {
	s.rows++
	atA, atB := values(0), values(1)
	for k, centre := range s.centre {
		a, b := atA[k]-centre, atB[k]-centre
		s.linear[k] += a + b
		s.square[k] += a*a + b*b
	}
	for i := range s.change {
		changes, products, squares := s.change[i], s.product[i], s.changeSquare[i]
		for k, value := range values(2 + i) {
			change := value - atA[k]
			changes[k] += change
			products[k] += change * (atB[k] - s.centre[k])
			squares[k] += change * change
		}
	}
}

func (s *sums) merge(other *sums) {
	s.rows += other.rows
	floats.Add(s.linear, other.linear)
	floats.Add(s.square, other.square)
	for i := range s.change {
		floats.Add(s.change[i], other.change[i])
		floats.Add(s.product[i], other.product[i])
		floats.Add(s.changeSquare[i], other.changeSquare[i])
	}
}

// indices returns an input's first-order and total index over some columns.
func (s *sums) indices(input, from, to int) (indices [2]float64) {
	variance := 0.0
	for k := from; k < to; k++ {
		offset := s.linear[k] / (2 * s.rows)
		variance += s.square[k]/(2*s.rows) - offset*offset
		indices[0] += (s.product[input][k] - offset*s.change[input][k]) / s.rows
		indices[1] += s.changeSquare[input][k] / (2 * s.rows)
	}
	if !(variance > 0) || math.IsInf(variance+indices[1], 0) {
		return [2]float64{}
	}
	return [2]float64{indices[0] / variance, indices[1] / variance}
}

// A tally gathers one output's sums.
type tally struct {
	*output
	current, all *sums
	replicates   [][][2]float64 // the indices, by replicate and input

	// onPaths has a column for each followed node on each path, and then on the mean.
	onPaths  *sums
	followed []int
	factors  []float64 // make each followed node stand for its share of the variance
}

func newTally(o *output, inputs int) *tally {
	centre, deviations := []float64{o.result.Mean}, []float64{o.result.SD}
	if nodes := o.result.Nodes; nodes != nil {
		centre, deviations = slices.Clone(nodes.Mean), slices.Clone(nodes.SD)
	}
	floats.Scale(1/o.unit, centre)
	floats.Scale(1/o.unit, deviations)
	t := &tally{output: o, current: newSums(centre, inputs), all: newSums(centre, inputs)}
	cumulative := floats.CumSum(make([]float64, o.nodes), floats.MulTo(make([]float64, o.nodes), deviations, deviations))
	count := min(o.nodes, pathNodes)
	for k := range count {
		node, _ := slices.BinarySearch(cumulative, (float64(k)+0.5)/float64(count)*cumulative[o.nodes-1])
		t.followed, t.factors = append(t.followed, node), append(t.factors, 1/max(deviations[node], roundingError))
	}
	t.onPaths = newSums(make([]float64, (pathCount+1)*count), inputs)
	return t
}

func (t *tally) addPaths(prediction emulator.Response, standardErrors [][]float64) {
	values := make([][]float64, len(prediction.Mean))
	for point := range values {
		means, deviations := t.Of(prediction.Mean[point]), t.Of(prediction.Deviation[point])
		values[point] = make([]float64, len(t.onPaths.centre))
		for k, node := range t.followed {
			for path, standardError := range standardErrors[point] {
				values[point][path*len(t.followed)+k] = (t.onPath(means[node], deviations[node], standardError) - t.all.centre[node]) * t.factors[k]
			}
			values[point][pathCount*len(t.followed)+k] = (means[node] - t.all.centre[node]) * t.factors[k]
		}
	}
	for row := range slices.Chunk(values, len(t.all.change)+2) {
		t.onPaths.add(func(point int) []float64 { return row[point] })
	}
}

func (t *tally) endReplicate() {
	indices := make([][2]float64, len(t.all.change))
	for i := range indices {
		indices[i] = t.current.indices(i, 0, t.nodes)
	}
	t.replicates = append(t.replicates, indices)
	t.all.merge(t.current)
	t.current = newSums(t.all.centre, len(indices))
}

func (t *tally) report(inputs []string) {
	for i, name := range inputs {
		var index Index
		if !t.result.Constant {
			estimates := t.all.indices(i, 0, t.nodes)
			index.First, index.Total = possible(estimates)
			index.FirstInterval, index.TotalInterval = t.interval(i, 0, index.First), t.interval(i, 1, index.Total)
		}
		t.result.Sobol[name] = index
		if nodes := t.result.Nodes; nodes != nil {
			byNode := NodeIndices{First: make([]float64, t.nodes), Total: make([]float64, t.nodes)}
			for node, deviation := range nodes.SD {
				if deviation > roundingError*t.unit {
					byNode.First[node], byNode.Total[node] = possible(t.all.indices(i, node, node+1))
				}
			}
			nodes.Sobol[name] = byNode
		}
	}
}

// possible moves estimates to where 0 ≤ first ≤ total ≤ 1. The total has the
// smaller error, so it stays.
func possible(estimates [2]float64) (first, total float64) {
	total = min(estimates[1], 1)
	return min(max(estimates[0], 0), total), total
}

// interval returns that of an input's first-order (0) or total (1) index.
func (t *tally) interval(input, order int, estimate float64) [2]float64 {
	var replicated, shifts []float64
	for _, indices := range t.replicates {
		replicated = append(replicated, indices[input][order])
	}
	onPath := func(path int) float64 {
		return t.onPaths.indices(input, path*len(t.followed), (path+1)*len(t.followed))[order]
	}
	for path := range pathCount {
		shifts = append(shifts, onPath(path)-onPath(pathCount))
	}
	integration := student95 * stat.StdDev(replicated, nil) / math.Sqrt(replicates)
	shift, spread := stat.MeanStdDev(shifts, nil)
	below, above := normal95*spread+max(-shift, t.unexplained*estimate), normal95*spread+max(shift, t.unexplained*(1-estimate))
	return [2]float64{max(0, estimate-math.Hypot(below, integration)), min(1, estimate+math.Hypot(above, integration))}
}
