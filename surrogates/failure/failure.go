// Package failure learns where a simulator fails.
//
// A run fails where f(x) plus standard normal noise is positive, and f is a
// Gaussian process with a Matérn 5/2 kernel and a length scale per input. The
// amplitude of f tells the two kinds of failure apart: a large one draws a sharp
// boundary around a region, and a small one leaves only the constant, which is a
// simulator that fails at random.
package failure

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates/internal/minimize"
)

const (
	// The most runs that the search for the hyperparameters, and then the final
	// fit, take in. Longer lists are thinned evenly.
	searchRuns, fitRuns = 200, 1000
	// constantVariance lets the overall rate of failure be anything from rare to usual.
	constantVariance = 2
)

// A Classifier gives the chance that a run fails. It comes from [Fit] or from
// JSON, and is then immutable and safe for concurrent use. The zero value is of use
// only to unmarshal into.
type Classifier struct {
	hyper  hyperparameters
	scaled linalg.Matrix
	latent *latent
}

// Fit learns from the inputs of runs that worked and of runs that failed, in the
// unit cube. It needs at least one run, and is a pure function of them.
func Fit(ctx context.Context, worked, failed [][]float64) (*Classifier, error) {
	all := slices.Concat(worked, failed)
	if len(all) == 0 || len(all[0]) == 0 || array.Check(all, len(all[0])) != nil {
		return nil, errors.New("a classifier needs runs with equal numbers of finite inputs")
	}
	inputs, labels := thin(worked, failed, searchRuns)
	hyper, err := search(ctx, inputs, labels)
	if err != nil {
		return nil, err
	}
	inputs, labels = thin(worked, failed, fitRuns)
	c := &Classifier{hyper: hyper, scaled: hyper.scale(inputs), latent: newLatent(labels)}
	if err := c.latent.propagate(hyper.covariance(c.scaled, c.scaled)); err != nil {
		return nil, err
	}
	return c, nil
}

// thin keeps about limit runs, in their proportions and with one of each kind.
func thin(worked, failed [][]float64, limit int) (inputs [][]float64, labels []float64) {
	share := min(1, float64(limit)/float64(len(worked)+len(failed)))
	for kind, runs := range [][][]float64{worked, failed} {
		kept := int(math.Ceil(share * float64(len(runs))))
		for i := range kept {
			inputs, labels = append(inputs, runs[i*len(runs)/kept]), append(labels, float64(2*kind-1))
		}
	}
	return inputs, labels
}

// Chance returns the probability of failure at each point, which is
// Φ(mean/√(1 + variance)) of f there, at a cost of runs² operations. Each point
// must have [Classifier.Inputs] finite coordinates.
func (c *Classifier) Chance(points [][]float64) []float64 {
	const block = 256
	chances := make([]float64, 0, len(points))
	for points := range slices.Chunk(points, block) {
		cross := c.hyper.covariance(c.scaled, c.hyper.scale(points))
		means, explained := make([]float64, len(points)), make([]float64, len(points))
		linalg.MulTransVec(means, cross, c.latent.weights)
		for i, root := range c.latent.roots {
			for j := range points {
				cross.Row(i)[j] *= root
			}
		}
		linalg.Forward(c.latent.factor, cross)
		linalg.ColumnSumSquares(explained, cross)
		for j, mean := range means {
			variance := max(constantVariance+c.hyper.variance()-explained[j], 0)
			chances = append(chances, math.Exp(logNormal(mean/math.Sqrt(1+variance))))
		}
	}
	return chances
}

// hyperparameters are the logarithms of the amplitude and of each length scale.
type hyperparameters []float64

func (h hyperparameters) variance() float64 { return math.Exp(2 * h[0]) }

func (h hyperparameters) scale(points [][]float64) linalg.Matrix {
	scaled := linalg.New(len(points), len(h)-1)
	for k, logLength := range h[1:] {
		factor := math.Exp(-logLength)
		for i, point := range points {
			scaled.Row(i)[k] = point[k] * factor
		}
	}
	return scaled
}

func (h hyperparameters) covariance(a, b linalg.Matrix) linalg.Matrix {
	k, variance := linalg.New(a.Rows, b.Rows), h.variance()
	linalg.SquaredDistances(k, a, b)
	linalg.Matern52.Matrix(k, k, 1)
	for i := range k.Rows {
		for j, correlation := range k.Row(i) {
			k.Row(i)[j] = constantVariance + variance*correlation
		}
	}
	return k
}

// search returns the MAP estimate of the hyperparameters, from one start for each
// kind of failure.
func search(ctx context.Context, inputs [][]float64, labels []float64) (hyperparameters, error) {
	width := len(inputs[0])
	amplitudes := []float64{30, 0.3}
	found, values := make([][]float64, len(amplitudes)), make([]float64, len(amplitudes))
	err := parallel.For(ctx, len(amplitudes), func(i int) (err error) {
		fill := func(amplitude, length float64) []float64 {
			return append([]float64{math.Log(amplitude)}, slices.Repeat([]float64{math.Log(length)}, width)...)
		}
		problem := minimize.Problem{
			Evaluate: objective{inputs, newLatent(labels)}.evaluate,
			Lower:    fill(0.1, 0.05), Upper: fill(300, 50), Iterations: 30, Tolerance: 0.01,
		}
		found[i], values[i], err = problem.From(ctx, fill(amplitudes[i], typicalLength(width)))
		return err
	})
	if err != nil {
		return nil, err
	}
	return found[slices.Index(values, slices.Min(values))], nil
}

// typicalLength is the centre of the prior. It grows with the number of inputs
// as distances do, and favours a boundary that is one smooth surface.
func typicalLength(inputs int) float64 { return 0.8 * math.Sqrt(float64(inputs)) }

// lengthSpread is the prior's standard deviation of a log length scale.
const lengthSpread = 1

type objective struct {
	inputs [][]float64
	latent *latent // keeps its sites, so that each evaluation starts near its end
}

// evaluate returns minus the log posterior of the hyperparameters.
func (o objective) evaluate(x []float64) (float64, func() []float64) {
	h := hyperparameters(x)
	scaled := h.scale(o.inputs)
	covariance := h.covariance(scaled, scaled)
	if o.latent.propagate(covariance) != nil {
		return math.NaN(), nil
	}
	value, gradient := -o.latent.logEvidence(), make([]float64, len(h))
	for k := 1; k < len(h); k++ {
		z := (h[k] - math.Log(typicalLength(len(h)-1))) / lengthSpread
		value, gradient[k] = value+z*z/2, z/lengthSpread
	}
	return value, func() []float64 {
		sensitivity, slopes := o.latent.sensitivity(), linalg.New(scaled.Rows, scaled.Rows)
		linalg.SquaredDistances(slopes, scaled, scaled)
		for i := range scaled.Rows {
			linalg.Matern52.Slopes(slopes.Row(i), slopes.Row(i), 1)
			for j, s := range sensitivity.Row(i) {
				gradient[0] -= 2 * s * (covariance.Row(i)[j] - constantVariance)
				weight := 2 * s * h.variance() * slopes.Row(i)[j]
				for k, a := range scaled.Row(i) {
					gradient[k+1] += weight * (a - scaled.Row(j)[k]) * (a - scaled.Row(j)[k])
				}
			}
		}
		return gradient
	}
}
