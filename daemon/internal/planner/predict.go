package planner

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
)

// A Prediction holds the mean response and its standard deviation, in a row for
// each point. A row has each output in turn, and a field's nodes in their order.
type Prediction struct {
	Mean, Deviation [][]float64
	// Failure is the chance that a run at each point fails.
	Failure []float64
}

// ErrGridOnly means that the model cannot predict between the nodes of a grid.
var ErrGridOnly = fields.ErrGridOnly

// Predict predicts at points of the campaign, given by their inputs' values.
func (s *Surrogate) Predict(ctx context.Context, inputs []map[string]any) (Prediction, error) {
	return s.PredictAt(ctx, inputs, nil)
}

// PredictAt is Predict with some axes, given by their position, held at one value.
func (s *Surrogate) PredictAt(ctx context.Context, inputs []map[string]any, held map[int]float64) (Prediction, error) {
	encoded, err := s.encode(inputs)
	if err != nil {
		return Prediction{}, err
	}
	return s.predictEncoded(ctx, encoded, held)
}

// PredictPoints is Predict at points of the campaign's space.
func (s *Surrogate) PredictPoints(ctx context.Context, points [][]float64) (Prediction, error) {
	encoded, err := s.space.Encode(points)
	if err != nil {
		return Prediction{}, err
	}
	return s.predictEncoded(ctx, encoded, nil)
}

func (s *Surrogate) predictEncoded(ctx context.Context, points [][]float64, held map[int]float64) (Prediction, error) {
	moments, err := s.moments(ctx, points, held)
	if err != nil {
		return Prediction{}, err
	}
	prediction := s.toUser(moments)
	prediction.Failure = s.failureChances(points)
	return prediction, nil
}

// LeaveOneOut predicts each of Runs from the others, without a chance of failure.
// It fails with [errors.ErrUnsupported] if the model cannot.
func (s *Surrogate) LeaveOneOut(ctx context.Context) (Prediction, error) {
	moments, err := s.posterior.LeaveOneOut(ctx, s.transform)
	if err != nil {
		return Prediction{}, err
	}
	return s.toUser(moments), nil
}

// toUser joins the outputs' moments in rows, in the user's units. It works in
// their storage if there is only one output.
func (s *Surrogate) toUser(moments []surrogates.Prediction) Prediction {
	prediction := Prediction{Mean: moments[0].Mean, Deviation: moments[0].Variance}
	for j, output := range moments {
		for i, means := range output.Mean {
			variances := output.Variance[i]
			for node, mean := range means {
				means[node], variances[node] = s.scales[j].toUser(mean, variances[node])
			}
			if j > 0 {
				prediction.Mean[i], prediction.Deviation[i] = append(prediction.Mean[i], means...), append(prediction.Deviation[i], variances...)
			}
		}
	}
	return prediction
}

// moments cuts a slice through the nodes out of the whole grid, which every
// model can do, and leaves any other to the model.
func (s *Surrogate) moments(ctx context.Context, points [][]float64, held map[int]float64) ([]surrogates.Prediction, error) {
	grid, nodes := make([][]float64, len(s.campaign.Axes)), map[int]int{}
	for k, value := range held {
		grid[k] = []float64{s.campaign.Axes[k].Coordinate(value)}
		if node, onGrid := s.campaign.Axes[k].Node(value); onGrid {
			nodes[k] = node
		}
	}
	if len(nodes) < len(held) {
		return s.posterior.PredictOn(ctx, points, grid, s.transform)
	}
	moments, err := s.posterior.Predict(ctx, points, s.transform)
	for j := 0; j < len(moments) && len(held) > 0; j++ {
		output := s.campaign.Outputs[j]
		var kept []int
		for node := range output.Shape.Size() {
			index := output.Shape.Index(node)
			if !slices.ContainsFunc(output.Axes, func(k int) bool {
				position, isHeld := nodes[k]
				return isHeld && position != index[slices.Index(output.Axes, k)]
			}) {
				kept = append(kept, node)
			}
		}
		for _, rows := range [][][]float64{moments[j].Mean, moments[j].Variance} {
			for i, row := range rows {
				for to, from := range kept {
					row[to] = row[from]
				}
				rows[i] = row[:len(kept)]
			}
		}
	}
	return moments, err
}

func (s *Surrogate) encode(inputs []map[string]any) ([][]float64, error) {
	points := make([][]float64, len(inputs))
	for i, values := range inputs {
		var ok bool
		if points[i], ok = s.campaign.Point(values); !ok {
			return nil, errors.New("the inputs are not those of the campaign")
		}
	}
	return s.space.Encode(points)
}

func (s *Surrogate) transform(output int, mean, variance float64) (float64, float64) {
	return s.scales[output].moments(mean, variance)
}

// Noise returns the standard deviation of a run about the mean response, where
// that has the given value.
func (s *Surrogate) Noise(output int, mean float64) float64 {
	scale := s.scales[output]
	deviation := scale.spread * math.Sqrt(s.noise()[output])
	if scale.log {
		return mean * math.Sqrt(math.Expm1(deviation*deviation))
	}
	return deviation
}
