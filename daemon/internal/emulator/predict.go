package emulator

import (
	"context"
	"errors"
	"math"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
)

// A Response holds the mean response and its standard deviation, in a row for
// each point. A row has each output in turn, and a field's nodes in their order.
type Response struct {
	Mean, Deviation [][]float64
	// Failure is the chance that a run at each point fails.
	Failure []float64
}

// ErrGridOnly means that the model cannot predict between the nodes of a grid.
var ErrGridOnly = fields.ErrGridOnly

// Predict predicts at points of the campaign, given by their inputs' values.
func (e *Emulator) Predict(ctx context.Context, inputs []map[string]any) (Response, error) {
	encoded, err := e.encode(inputs)
	if err != nil {
		return Response{}, err
	}
	return e.predictEncoded(ctx, encoded)
}

// PredictPoints is Predict at points of the campaign's space.
func (e *Emulator) PredictPoints(ctx context.Context, points [][]float64) (Response, error) {
	encoded, err := e.space.Encode(points)
	if err != nil {
		return Response{}, err
	}
	return e.predictEncoded(ctx, encoded)
}

func (e *Emulator) predictEncoded(ctx context.Context, points [][]float64) (Response, error) {
	moments, err := e.posterior.Predict(ctx, points, e.transform)
	if err != nil {
		return Response{}, err
	}
	prediction := e.toUser(moments)
	prediction.Failure = e.failureChances(points)
	return prediction, nil
}

// LeaveOneOut predicts each of Runs from the others, without a chance of failure.
// It fails with [errors.ErrUnsupported] if the model cannot.
func (e *Emulator) LeaveOneOut(ctx context.Context) (Response, error) {
	moments, err := e.posterior.LeaveOneOut(ctx, e.transform)
	if err != nil {
		return Response{}, err
	}
	return e.toUser(moments), nil
}

// toUser joins the outputs' moments in rows, in the user's units. It works in
// their storage if there is only one output.
func (e *Emulator) toUser(moments []surrogates.Prediction) Response {
	prediction := Response{Mean: moments[0].Mean, Deviation: moments[0].Variance}
	for j, output := range moments {
		for i, means := range output.Mean {
			variances := output.Variance[i]
			for node, mean := range means {
				means[node], variances[node] = e.scales[j].toUser(mean, variances[node])
			}
			if j > 0 {
				prediction.Mean[i], prediction.Deviation[i] = append(prediction.Mean[i], means...), append(prediction.Deviation[i], variances...)
			}
		}
	}
	return prediction
}

func (e *Emulator) encode(inputs []map[string]any) ([][]float64, error) {
	points := make([][]float64, len(inputs))
	for i, values := range inputs {
		var ok bool
		if points[i], ok = e.problem.Point(values); !ok {
			return nil, errors.New("the inputs are not those of the campaign")
		}
	}
	return e.space.Encode(points)
}

func (e *Emulator) transform(output int, mean, variance float64) (float64, float64) {
	return e.scales[output].moments(mean, variance)
}

// Noise returns the standard deviation of a run about the mean response, where
// that has the given value.
func (e *Emulator) Noise(output int, mean float64) float64 {
	scale := e.scales[output]
	deviation := scale.spread * math.Sqrt(e.noise()[output])
	if scale.log {
		return mean * math.Sqrt(math.Expm1(deviation*deviation))
	}
	return deviation
}
