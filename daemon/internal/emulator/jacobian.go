package emulator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/surrogates"
)

// A Jacobian holds the derivatives of a prediction in the user's units. It has a
// row for each of the prediction's values, and a column for each of the campaign's
// inputs. Those of choices, and of fixed or computed inputs, are 0.
type Jacobian struct {
	Mean, Deviation [][]float64
}

// A slope is a mean and a variance, with their gradients in the model's coordinates.
type slope struct {
	mean, variance   float64
	dMean, dVariance []float64
}

func newSlope(width int) slope {
	return slope{dMean: make([]float64, width), dVariance: make([]float64, width)}
}

// Differentiable reports whether Jacobian works for this model.
func (e *Emulator) Differentiable() bool {
	return e.inner != nil && !slices.ContainsFunc(e.inner.Posterior.Draws(), func(draw surrogates.Draw) bool {
		_, err := drawSlopes(draw, e.inner.Data.Inputs[0])
		return errors.Is(err, errors.ErrUnsupported)
	})
}

// Jacobian differentiates Predict at one point, by the chain rule from each draw's
// gradient. It costs as much as a prediction for each input, and fails with
// [errors.ErrUnsupported] if the model has no gradient.
func (e *Emulator) Jacobian(ctx context.Context, inputs map[string]any) (Jacobian, error) {
	if e.inner == nil {
		return Jacobian{}, fmt.Errorf("the model has no gradient: %w", errors.ErrUnsupported)
	}
	points, err := e.encode([]map[string]any{inputs})
	if err != nil {
		return Jacobian{}, err
	}
	scores, err := e.scoreSlopes(points[0])
	if err != nil {
		return Jacobian{}, err
	}
	if slices.Contains(e.inner.Aligned, true) {
		points = withNeighbours(points[0])
	}
	// A field's variance also holds what its components leave out, which has no slope.
	plain, err := e.posterior.Predict(ctx, points, nil)
	if err != nil {
		return Jacobian{}, err
	}
	var jacobian Jacobian
	for j, loadings := range e.posterior.Loadings() {
		for node := range plain[j].Mean[0] {
			at := scores[0]
			if e.inner.Aligned[j] {
				at = e.scales[j].slope(differenced(plain[j], node))
			} else if len(e.problem.Outputs[j].Axes) > 0 {
				at = newSlope(len(points[0]))
				at.mean, at.variance = plain[j].Mean[0][node], plain[j].Variance[0][node]
				for k, loading := range loadings {
					floats.AddScaled(at.dMean, loading[node], scores[k].dMean)
					floats.AddScaled(at.dVariance, loading[node]*loading[node], scores[k].dVariance)
				}
				at = e.scales[j].slope(at)
			}
			perMean, perVariance := e.scales[j].unit(), 0.0
			if at.variance > 0 {
				perVariance = perMean / (2 * math.Sqrt(at.variance))
			}
			jacobian.Mean = append(jacobian.Mean, e.perInput(inputs, at.dMean, perMean))
			jacobian.Deviation = append(jacobian.Deviation, e.perInput(inputs, at.dVariance, perVariance))
		}
		scores = scores[len(loadings):]
	}
	if field.FirstNotFinite(slices.Concat(slices.Concat(jacobian.Mean, jacobian.Deviation)...)) >= 0 {
		return Jacobian{}, errors.New("a gradient is not finite")
	}
	return jacobian, nil
}

// differenceStep is the width of the central differences for an aligned field, which is not
// linear in its scores.
const differenceStep = 2e-4

// withNeighbours returns the point, and then one ahead and one behind along each coordinate.
func withNeighbours(point []float64) [][]float64 {
	points := [][]float64{point}
	for k := range point {
		ahead, behind := slices.Clone(point), slices.Clone(point)
		ahead[k] += differenceStep / 2
		behind[k] -= differenceStep / 2
		points = append(points, ahead, behind)
	}
	return points
}

// differenced returns the slope at a node, given the moments at a point and its neighbours.
func differenced(moments surrogates.Prediction, node int) slope {
	at := newSlope(len(moments.Mean) / 2)
	at.mean, at.variance = moments.Mean[0][node], moments.Variance[0][node]
	for k := range at.dMean {
		at.dMean[k] = (moments.Mean[2*k+1][node] - moments.Mean[2*k+2][node]) / differenceStep
		at.dVariance[k] = (moments.Variance[2*k+1][node] - moments.Variance[2*k+2][node]) / differenceStep
	}
	return at
}

// scoreSlopes returns the slope of each component's mixture. With weights w, and
// M = Σ w·m, the variance Σ w·(v + (m − M)²) has the gradient Σ w·(∇v + 2(m − M)∇m).
// As in a prediction, a scalar is transformed draw by draw.
func (e *Emulator) scoreSlopes(point []float64) ([]slope, error) {
	inner := e.inner
	parts, weights := make([][]slope, len(inner.Components)), make([][]float64, len(inner.Components))
	for _, draw := range inner.Posterior.Draws() {
		slopes, err := drawSlopes(draw, point)
		if err != nil {
			return nil, err
		}
		for j, k := range draw.Outputs {
			if output := inner.Components[k].Output; len(e.problem.Outputs[output].Axes) == 0 {
				slopes[j] = e.scales[output].slope(slopes[j])
			}
			parts[k], weights[k] = append(parts[k], slopes[j]), append(weights[k], draw.Weights[j])
		}
	}
	mixtures := make([]slope, len(parts))
	for k := range mixtures {
		mixture := newSlope(len(point))
		for i, part := range parts[k] {
			mixture.mean += weights[k][i] * part.mean
		}
		for i, part := range parts[k] {
			weight, gap := weights[k][i], part.mean-mixture.mean
			mixture.variance += weight * (part.variance + gap*gap)
			floats.AddScaled(mixture.dMean, weight, part.dMean)
			floats.AddScaled(mixture.dVariance, weight, part.dVariance)
			floats.AddScaled(mixture.dVariance, 2*weight*gap, part.dMean)
		}
		mixtures[k] = mixture
	}
	return mixtures, nil
}

// drawSlopes returns the slope of each of a draw's outputs. The gradient of the
// variance c(x, x) is twice the covariance between the gradient and the response.
func drawSlopes(draw surrogates.Draw, point []float64) ([]slope, error) {
	differentiator, ok := draw.Process.(surrogates.Differentiator)
	if !ok {
		return nil, fmt.Errorf("the model has no gradient: %w", errors.ErrUnsupported)
	}
	gradient, err := differentiator.GradientAt([][]float64{point})
	if err != nil {
		return nil, err
	}
	view, err := draw.Process.At([][]float64{point})
	if err != nil {
		return nil, err
	}
	covariance := make([]float64, len(point))
	gradient.CovarianceTo(mat.NewDense(len(point), 1, covariance), view)
	slopes := make([]slope, len(draw.Outputs))
	for j, scale := range draw.Scales {
		slopes[j] = slope{
			mean: view.Mean(j)[0], variance: scale * view.Variance()[0],
			dMean: gradient.Mean(j), dVariance: floats.ScaleTo(make([]float64, len(point)), 2*scale, covariance),
		}
	}
	return slopes, nil
}

// slope is moments with its derivatives, by the chain rule. That function has several
// branches and costs nothing, so its own derivatives are central differences.
func (s scale) slope(at slope) slope {
	if !s.log || s.spread == 0 {
		return at
	}
	result := newSlope(len(at.dMean))
	result.mean, result.variance = s.moments(at.mean, at.variance)
	const step = 1e-5 // in the logarithm
	add := func(byMean, byVariance float64, gradient []float64) {
		aheadMean, aheadVariance := s.moments(at.mean+byMean, at.variance+byVariance)
		behindMean, behindVariance := s.moments(at.mean-byMean, at.variance-byVariance)
		width := 2 * (byMean + byVariance)
		floats.AddScaled(result.dMean, (aheadMean-behindMean)/width, gradient)
		floats.AddScaled(result.dVariance, (aheadVariance-behindVariance)/width, gradient)
	}
	add(step/s.spread, 0, at.dMean)
	add(0, step/s.spread/s.spread, at.dVariance)
	return result
}

// perInput turns a gradient in the model's coordinates, times a factor, into
// derivatives by the inputs. It follows [designs.Space.Encode].
func (e *Emulator) perInput(inputs map[string]any, gradient []float64, factor float64) []float64 {
	derivatives := make([]float64, len(e.problem.Inputs))
	for i, in := range e.problem.Inputs {
		switch value, _ := inputs[in.Name].(float64); {
		case !in.Varies() || in.Choices != nil:
		case in.Log:
			derivatives[i] = factor * gradient[0] / (math.Log(in.Max) - math.Log(in.Min)) / value
		default:
			derivatives[i] = factor * gradient[0] / (in.Max - in.Min)
		}
		gradient = gradient[width(in):]
	}
	return derivatives
}
