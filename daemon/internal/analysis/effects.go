package analysis

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
)

// traceEffects finds each input's main effect, E[f | xᵢ]. Every level is averaged
// over the same values of the other inputs, so a curve is smooth, and its error
// of integration is mostly a shift. The band is that of the paths' averages.
func (a *analyzer) traceEffects(ctx context.Context) error {
	others, err := problem.Sample(a.inputs, a.effort.others, a.problem.SeedFor("effects", 0))
	if err != nil {
		return err
	}
	for i, input := range a.inputs {
		var values []any
		var points [][]float64
		for _, position := range input.Levels(a.effort.levels) {
			values = append(values, input.Value(position))
			for _, other := range others {
				point := slices.Clone(other)
				point[i] = position
				points = append(points, point)
			}
		}
		onPaths, err := a.nodeAverages(ctx, points)
		if err != nil {
			return err
		}
		for j, o := range a.outputs {
			o.result.Effects[input.Name] = o.effect(values, onPaths[j])
		}
	}
	return nil
}

// nodeAverages returns, by output and point, the average over the nodes on each
// path, and then that of the mean. A field's nodes are taken to err together,
// which can only widen its band.
func (a *analyzer) nodeAverages(ctx context.Context, points [][]float64) ([][][]float64, error) {
	averages := make([][][]float64, len(a.outputs))
	for batch := range slices.Chunk(points, a.effort.batch) {
		prediction, err := a.predict(ctx, batch)
		if err != nil {
			return nil, err
		}
		standardErrors, err := a.paths.At(ctx, batch)
		if err != nil {
			return nil, err
		}
		for j, o := range a.outputs {
			for point, values := range standardErrors[j] {
				mean, deviation := average(o.Of(prediction.Mean[point])), average(o.Of(prediction.Deviation[point]))
				for path, standardError := range values {
					values[path] = o.onPath(mean, deviation, standardError)
				}
				averages[j] = append(averages[j], append(values, mean))
			}
		}
	}
	return averages, nil
}

// effect averages the rows of nodeAverages level by level.
func (o *output) effect(values []any, onPaths [][]float64) (e Effect) {
	for level := range slices.Chunk(onPaths, len(onPaths)/len(values)) {
		o.addEffect(&e, values[len(e.Values)], level, 0)
	}
	return e
}

// addEffect adds the average of some rows of nodeAverages. Its band also holds a variance of sampling.
func (o *output) addEffect(e *Effect, value any, rows [][]float64, sampling float64) {
	averages := make([]float64, pathCount+1)
	for _, row := range rows {
		floats.AddScaled(averages, 1/float64(len(rows)), row)
	}
	mean, deviation := averages[pathCount], math.Sqrt(stat.Variance(averages[:pathCount], nil)+max(sampling, 0))
	e.Values, e.Mean = append(e.Values, value), append(e.Mean, o.unit*mean)
	e.Low = append(e.Low, o.unit*min(mean, o.onPath(mean, deviation, -normal95)))
	e.High = append(e.High, o.unit*max(mean, o.onPath(mean, deviation, normal95)))
}
