package fields

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
)

// Summary describes one output over the input space, with a value per node.
type Summary struct {
	// Mean is the predicted response, averaged over the inputs.
	Mean []float64

	// MeanVariance is the posterior variance of that average: its error bar, squared.
	MeanVariance []float64

	// Variance is that of the predicted response over the inputs.
	Variance []float64
}

// Summarize returns a summary of each output, given points that stand for the
// input space with equal weights. With posterior mean m and covariance c at a node,
//
//	Mean = ∫m(x)dx,    MeanVariance = ∬c(x, x′)dx dx′,    Variance = ∫m(x)²dx − Mean²
//
// (equations 14 and 15 of the FSA-Block paper). The error bar leaves out the error
// of the points as a quadrature rule. It costs points² covariances a draw.
//
// With a transform, Mean and Variance are those of the transformed predictions.
// The error bar is then scaled by the transform's effect on the predicted standard
// deviation, averaged over the points, which is exact only for a linear one.
func (p *Posterior) Summarize(ctx context.Context, points [][]float64, transform surrogates.Transform) ([]Summary, error) {
	if len(points) == 0 {
		return nil, errors.New("a summary needs at least one point")
	}
	spreads, err := p.spreads(ctx, points, transform)
	if err != nil {
		return nil, err
	}
	plain := spreads
	if transform != nil {
		plain, err = p.spreads(ctx, points, nil)
		if err != nil {
			return nil, err
		}
	}
	averages := newPredictions(1, p.nodes(p.grid))
	err = p.mixTo(ctx, averages, func(draw Draw) ([]surrogates.Prediction, error) { return draw.Process.Average(ctx, points) })
	if err != nil {
		return nil, err
	}
	summaries := make([]Summary, len(spreads))
	for output, s := range spreads {
		summaries[output] = Summary{Mean: s.mean, MeanVariance: averages[output].Variance[0], Variance: s.variance}
		for node, before := range plain[output].deviation {
			if before > 0 {
				slope := s.deviation[node] / before
				summaries[output].MeanVariance[node] *= slope * slope
			}
		}
	}
	return summaries, nil
}

// spread holds, for each node, the mean and variance of the predictions so far,
// and the sum of their standard deviations.
type spread struct {
	count                     float64
	mean, variance, deviation []float64
}

func (p *Posterior) spreads(ctx context.Context, points [][]float64, transform surrogates.Transform) ([]spread, error) {
	nodes := p.nodes(p.grid)
	spreads := make([]spread, len(nodes))
	for output, count := range nodes {
		spreads[output] = spread{mean: make([]float64, count), variance: make([]float64, count), deviation: make([]float64, count)}
	}
	const blocksAtOnce = 8
	for batch := range slices.Chunk(points, blocksAtOnce*blockSize(nodes)) {
		predictions, err := p.Predict(ctx, batch, transform)
		if err != nil {
			return nil, err
		}
		for output, prediction := range predictions {
			for i := range batch {
				spreads[output].add(prediction.Mean[i], prediction.Variance[i])
			}
		}
	}
	return spreads, nil
}

func (s *spread) add(means, variances []float64) {
	s.count++
	share := 1 / s.count
	for node, mean := range means {
		gap := mean - s.mean[node]
		s.mean[node] += share * gap
		s.variance[node] = (1 - share) * (s.variance[node] + share*gap*gap)
		s.deviation[node] += math.Sqrt(variances[node])
	}
}
