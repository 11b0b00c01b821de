package fields

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/joint"
)

// Sampler is a [Process] that can be drawn from, jointly over points, outputs and nodes.
type Sampler interface {
	// Sample returns each output as sample × point × node, with the moments of Predict.
	Sample(ctx context.Context, points [][]float64, count int, random *rand.Rand) ([][]float64, error)
}

// Sample returns count joint samples of the mean response at distinct points: for each output,
// its values as sample × point × node. It costs points³ operations a draw, and fails above some
// thousands of points, or with [errors.ErrUnsupported] if a draw is no [Sampler].
//
// Realise, if not nil, stands in for the transform of [Posterior.Predict]. It is given the moments
// that the transform would be, and the sample's deviation from that mean, and returns its value.
func (p *Posterior) Sample(
	ctx context.Context, points [][]float64, count int, seed uint64, realise func(output int, mean, variance, deviation float64) float64,
) ([][]float64, error) {
	if err := array.Check(points, p.inputs); err != nil {
		return nil, fmt.Errorf("points: %w", err)
	} else if len(points) == 0 || count < 1 || len(points) > joint.MostValues {
		return nil, fmt.Errorf("%d samples at %d points: there must be a sample, and 1 to %d points", count, len(points), joint.MostValues)
	}
	if realise == nil {
		realise = func(_ int, mean, _, deviation float64) float64 { return mean + deviation }
	}
	random := rand.New(rand.NewPCG(seed, 0))
	if e, ok := p.draws[0].Process.(*expansion); ok {
		return e.sample(ctx, points, count, random, realise)
	}
	values := make([][]float64, len(p.axes))
	for output := range values {
		if values[output] != nil {
			continue
		}
		draws := slices.DeleteFunc(slices.Clone(p.draws), func(d Draw) bool { return !slices.Contains(d.Outputs, output) })
		weights := make([]float64, len(draws))
		for i, draw := range draws {
			weights[i] = draw.Weight
			if !slices.Equal(draw.Outputs, draws[0].Outputs) {
				return nil, fmt.Errorf("sampling draws that cover different outputs: %w", errors.ErrUnsupported)
			}
		}
		for _, other := range draws[0].Outputs {
			values[other] = make([]float64, count*len(points)*p.nodes(p.grid)[other])
		}
		for i, samples := range joint.Share(count, weights, random) {
			if err := draws[i].sampleTo(ctx, values, samples, points, random, realise); err != nil {
				return nil, err
			}
		}
	}
	return values, nil
}

// sampleTo fills in some of the samples.
func (d Draw) sampleTo(ctx context.Context, values [][]float64, samples []int, points [][]float64, random *rand.Rand, realise joint.Realise) error {
	sampler, ok := d.Process.(Sampler)
	if !ok {
		return fmt.Errorf("sampling: %w", errors.ErrUnsupported)
	} else if len(samples) == 0 {
		return nil
	}
	drawn, err := sampler.Sample(ctx, points, len(samples), random)
	if err != nil {
		return err
	}
	moments, err := d.Process.Predict(ctx, points)
	if err != nil {
		return err
	}
	for j, output := range d.Outputs {
		means, variances := slices.Concat(moments[j].Mean...), slices.Concat(moments[j].Variance...)
		for k, sample := range samples {
			for i, value := range drawn[j][k*len(means):][:len(means)] {
				values[output][sample*len(means)+i] = realise(output, means[i], variances[i], value-means[i])
			}
		}
	}
	return nil
}

// sample draws the scores, which beside a field count as independent, as they do in a prediction.
func (e *expansion) sample(ctx context.Context, points [][]float64, count int, random *rand.Rand, realise joint.Realise) ([][]float64, error) {
	draws := e.scalar.Draws()
	if !e.onlyScalars() {
		draws = joint.Separate(draws)
	}
	scores, err := joint.Sample(ctx, draws, points, count, random, func(k int, mean, variance, deviation float64) float64 {
		if output := e.components[k].Output; e.bases[output].scalar {
			return realise(output, mean, variance, deviation)
		}
		return mean + deviation
	})
	if err != nil {
		return nil, err
	}
	moments, err := e.Predict(ctx, points)
	if err != nil {
		return nil, err
	}
	values := make([][]float64, len(e.bases))
	for output, b := range e.bases {
		values[output] = scores[e.first[output]]
		if b.scalar {
			continue
		}
		own := array.Packed(b.loadings.Rows, count*len(points))
		for k := range own.Rows {
			copy(own.Row(k), scores[e.first[output]+k])
		}
		values[output] = b.sample(array.Transposed(own), random)
		means, variances := slices.Concat(moments[output].Mean...), slices.Concat(moments[output].Variance...)
		for i, value := range values[output] {
			at := i % len(means)
			values[output][i] = realise(output, means[at], variances[at], value-means[at])
		}
	}
	return values, nil
}

func (e *expansion) onlyScalars() bool {
	return !slices.ContainsFunc(e.bases, func(b *basis) bool { return !b.scalar })
}

// sample returns a field for each row of scores. Its truncation error is a random sum of those
// of the runs, and so has their covariance between nodes.
func (b *basis) sample(scores linalg.Matrix, random *rand.Rand) []float64 {
	fields := array.Packed(scores.Rows, len(b.mean))
	if b.missed.Rows > 0 {
		fields = joint.Correlated(b.missed, scores.Rows, random)
		floats.Scale(1/math.Sqrt(float64(b.missed.Rows)), fields.Data)
	}
	linalg.Mul(fields, 1, scores, b.loadings, 1)
	for i := range fields.Rows {
		floats.Add(fields.Row(i), b.mean)
	}
	if b.frame == nil {
		return fields.Data
	}
	placed, at := array.Packed(scores.Rows, len(b.frame.blur)), scores.Cols-moveScores
	for i := range placed.Rows {
		b.frame.curve(fields.Row(i)).sampleTo(under(b.frame.moveAt(scores.At(i, at), scores.At(i, at+1)), placed.Row(i)))
		for node, blur := range b.frame.blur {
			placed.Row(i)[node] += math.Sqrt(blur) * random.NormFloat64()
		}
	}
	return placed.Data
}
