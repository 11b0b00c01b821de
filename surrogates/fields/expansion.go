package fields

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/average"
)

// expansion is the single [Process] of a posterior that [Components] gave. It
// covers every output.
type expansion struct {
	bases      []*basis
	first      []int // the index of each output's first component
	components []Component
	scores     surrogates.Data
	scalar     *surrogates.Posterior
}

// newExpansion gathers the bases' components and scores. The caller sets the scalar
// posterior.
func newExpansion(data Data, bases []*basis) *expansion {
	e := &expansion{bases: bases, scores: surrogates.Data{Inputs: cloneRows(data.Inputs), Outputs: make([][]float64, len(data.Inputs))}}
	for output, b := range bases {
		e.first = append(e.first, len(e.components))
		linear := b.linear()
		for k := range b.loadings.Rows {
			e.components = append(e.components, Component{Output: output, Weight: linear.weight(k)})
		}
		for i := range e.scores.Outputs {
			e.scores.Outputs[i] = append(e.scores.Outputs[i], b.scores.Row(i)...)
		}
	}
	return e
}

// shares returns each component's share of its output's variance.
func (e *expansion) shares() []float64 {
	totals, shares := make([]float64, len(e.bases)), make([]float64, len(e.components))
	for _, c := range e.components {
		totals[c.Output] += c.Weight
	}
	for k, c := range e.components {
		if c.Weight > 0 {
			shares[k] = c.Weight / totals[c.Output]
		}
	}
	return shares
}

func (e *expansion) posterior(data Data, state []byte) (*Posterior, error) {
	design := e.scalar
	if !data.allScalars() {
		var err error
		design, err = weighted(e.scalar, e.scores, e.components)
		if err != nil {
			return nil, err
		}
	}
	draw := Draw{Process: e, Weight: 1}
	for output := range e.bases {
		draw.Outputs = append(draw.Outputs, output)
	}
	return NewPosterior(data, []Draw{draw}, design, state)
}

func (e *expansion) Predict(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error) {
	return e.predictTransformed(ctx, points, nil)
}

// predictTransformed transforms a scalar draw by draw. A field is a sum of many
// mixtures, and is taken to be Gaussian.
func (e *expansion) predictTransformed(ctx context.Context, points [][]float64, transform surrogates.Transform) ([]surrogates.Prediction, error) {
	scores, err := e.scalar.PredictTransformed(ctx, points, e.forScalars(transform))
	if err != nil {
		return nil, err
	}
	return e.transformFields(e.place(e.expand(scores), scores), transform), nil
}

// leaveOneOutTransformed makes a run's error the sum of its scores' errors and of
// what it loses in a basis that was made without it.
func (e *expansion) leaveOneOutTransformed(ctx context.Context, transform surrogates.Transform) ([]surrogates.Prediction, error) {
	scores, err := e.scalar.LeaveOneOut(ctx, e.forScalars(transform))
	if err != nil {
		return nil, err
	}
	predictions := e.expand(scores)
	for output, b := range e.bases {
		for i := range b.optimism.Rows {
			floats.Sub(predictions[output].Mean[i], b.optimism.Row(i))
		}
	}
	return e.transformFields(e.place(predictions, scores), transform), nil
}

// Average takes the truncation error to be independent from run to run, so that
// the mean of the runs misses its average by 1/runs of its variance.
func (e *expansion) Average(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error) {
	draws := e.scalar.Draws()
	means, variances := make([][]float64, len(draws)), make([]float64, len(draws))
	err := parallel.For(ctx, len(draws), func(i int) (err error) {
		means[i], variances[i], err = average.Of(ctx, draws[i].Process, len(draws[i].Outputs), points)
		return err
	})
	if err != nil {
		return nil, err
	}
	scores := newPredictions(1, []int{len(e.components)})[0]
	for i, draw := range draws {
		for j, k := range draw.Outputs {
			scores.Mean[0][k] += draw.Weights[j] * means[i][j]
		}
	}
	for i, draw := range draws {
		for j, k := range draw.Outputs {
			gap := means[i][j] - scores.Mean[0][k]
			scores.Variance[0][k] += draw.Weights[j] * (draw.Scales[j]*variances[i] + gap*gap)
		}
	}
	averages := make([]surrogates.Prediction, len(e.bases))
	for output, b := range e.bases {
		averages[output] = b.linear().expand(scores, e.first[output], 1/float64(e.scalar.Runs()))
	}
	return averages, e.averageAligned(ctx, averages, points)
}

// averageAligned sets the means of the aligned outputs, which are not linear in the scores.
func (e *expansion) averageAligned(ctx context.Context, averages []surrogates.Prediction, points [][]float64) error {
	for output, b := range e.bases {
		if b.frame == nil {
			continue
		}
		mean := averages[output].Mean[0]
		clear(mean)
		for block := range slices.Chunk(points, blockPoints) {
			scores, err := e.scalar.Predict(ctx, block)
			if err != nil {
				return err
			}
			for _, row := range b.frame.place(b.expand(scores, e.first[output], 1), scores, e.moveColumn(output)).Mean {
				floats.AddScaled(mean, 1/float64(len(points)), row)
			}
		}
	}
	return nil
}

// moveColumn returns the first of the scores of an aligned output's move.
func (e *expansion) moveColumn(output int) int {
	return e.first[output] + e.bases[output].loadings.Rows - moveScores
}

// place takes the aligned outputs back to their own axes.
func (e *expansion) place(predictions []surrogates.Prediction, scores surrogates.Prediction) []surrogates.Prediction {
	for output, b := range e.bases {
		if b.frame != nil {
			predictions[output] = b.frame.place(predictions[output], scores, e.moveColumn(output))
		}
	}
	return predictions
}

func (e *expansion) Noise() []float64 {
	noise := make([]float64, len(e.bases))
	for k, variance := range e.scalar.Noise() {
		noise[e.components[k].Output] += e.components[k].Weight * variance
	}
	return noise
}

func (e *expansion) expand(scores surrogates.Prediction) []surrogates.Prediction {
	predictions := make([]surrogates.Prediction, len(e.bases))
	for output, b := range e.bases {
		predictions[output] = b.expand(scores, e.first[output], 1)
	}
	return predictions
}

// forScalars returns a transform of the components that leaves a field's as they are.
func (e *expansion) forScalars(transform surrogates.Transform) surrogates.Transform {
	if transform == nil {
		return nil
	}
	return func(k int, mean, variance float64) (float64, float64) {
		if output := e.components[k].Output; e.bases[output].scalar {
			return transform(output, mean, variance)
		}
		return mean, variance
	}
}

func (e *expansion) transformFields(predictions []surrogates.Prediction, transform surrogates.Transform) []surrogates.Prediction {
	for output, b := range e.bases {
		if !b.scalar {
			apply(transform, output, predictions[output])
		}
	}
	return predictions
}
