package analysis

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	histogramBins = 30
	// pooledValues bounds the values of a field behind its quantiles and histogram.
	pooledValues = 1 << 17
)

// distribute describes each output over the inputs at which the simulator works.
func (a *analyzer) distribute(ctx context.Context) error {
	points, covered, err := a.surrogate.WorkingPoints(a.effort.samples)
	if err != nil {
		return err
	}
	a.result.Covered = covered
	spreads, pools := make([]*moments, len(a.outputs)), make([][]float64, len(a.outputs))
	for j, o := range a.outputs {
		spreads[j] = newMoments(o.nodes)
	}
	for batch := range slices.Chunk(points, a.effort.batch) {
		prediction, err := a.predict(ctx, batch)
		if err != nil {
			return err
		}
		for j, o := range a.outputs {
			for _, row := range prediction.Mean {
				spreads[j].add(o.Of(row))
				for range min(o.nodes, pooledValues/len(points)) {
					pools[j] = append(pools[j], o.Of(row)[int(goldenFraction(len(pools[j]))*float64(o.nodes))])
				}
			}
		}
	}
	for j, o := range a.outputs {
		o.describe(spreads[j], pools[j])
	}
	return nil
}

func (o *output) describe(spread *moments, pool []float64) {
	r := o.result
	for node, varies := range o.varies {
		if !varies {
			spread.variance[node] = 0
		}
	}
	r.Mean, r.SD = o.unit*average(spread.mean), o.unit*math.Sqrt(average(spread.variance))
	if r.Nodes != nil {
		r.Nodes.Mean, r.Nodes.SD = floats.ScaleTo(spread.mean, o.unit, spread.mean), o.roots(spread.variance)
	}
	slices.Sort(pool)
	quantile := func(share float64) float64 { return o.unit * stat.Quantile(share, stat.Empirical, pool, nil) }
	r.Quantiles = Quantiles{P05: quantile(0.05), P25: quantile(0.25), P50: quantile(0.5), P75: quantile(0.75), P95: quantile(0.95)}
	r.Histogram = histogram(pool, o.Log)
	floats.Scale(o.unit, r.Histogram.Edges)
}

func histogram(sorted []float64, log bool) Histogram {
	low, high := sorted[0], sorted[len(sorted)-1]
	if high-low <= roundingError*math.Abs(high) {
		return Histogram{Edges: []float64{low, low}, Shares: []float64{1}}
	}
	edges := floats.Span(make([]float64, histogramBins+1), low, high)
	if log && low > 0 {
		floats.LogSpan(edges, low, high)
	}
	edges[0], edges[histogramBins] = low, high
	h := Histogram{Edges: edges, Shares: make([]float64, histogramBins)}
	bin := 0
	for _, value := range sorted {
		for bin < histogramBins-1 && value >= h.Edges[bin+1] {
			bin++
		}
		h.Shares[bin]++
	}
	floats.Scale(1/float64(len(sorted)), h.Shares)
	return h
}
