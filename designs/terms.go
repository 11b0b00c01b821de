package designs

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
)

// Work is cut into pieces of fixed sizes and summed in a fixed order, so that
// memory is bounded and results do not depend on the number of cores.
const (
	candidateBlock = 64
	termBatch      = 16
	viewBudget     = 4 << 20  // numbers in the view of a block of reference points
	keptBudget     = 20 << 20 // numbers in the views that are kept between calls
	pendingLimit   = 1024     // bounds a factorisation for each term
)

// varianceFloor, relative to the prior variance, is the least that a run's
// variance is taken to be. Below it, covariances are rounding errors.
const varianceFloor = 1e-13

// term is one summand of a criterion: weight times the criterion of c(x, x)^power
// under one process.
type term struct {
	process surrogates.Process
	weight  float64
	power   int
	nugget  float64
	unit    float64 // the prior variance, which sets the size of rounding errors
	draws   int     // behind the process

	gradient *gradientTerm // nil unless the criterion uses the gradient
	kept     *kept         // nil if there is no room
}

// kept is what a term's scores have in common, from one call to the next.
type kept struct {
	given   surrogates.Process // the pending points
	targets surrogates.View    // at all the reference points
}

// targets returns the view at some of the reference points.
func (t term) targets(rule reference, from, to int) (_ surrogates.View, err error) {
	if t.kept == nil || to-from < len(rule.points) || len(rule.points) > alcPoints {
		return t.process.At(rule.points[from:to])
	}
	if t.kept.targets == nil {
		t.kept.targets, err = t.process.At(rule.points)
	}
	return t.kept.targets, err
}

// termSum is a [Scorer] that adds up a criterion over terms.
type termSum struct {
	terms     []term
	pending   [][]float64
	runs      int
	criterion termCriterion
}

// termCriterion scores candidates under one term, without its weight.
type termCriterion interface {
	scoreTerm(ctx context.Context, s *termSum, t term, candidates [][]float64) (scaled, error)
}

func (d *Decision) newTermSum(terms []term, criterion termCriterion) *termSum {
	pending := d.encodedPending[max(len(d.encodedPending)-pendingLimit, 0):]
	numbers := 0
	for i, t := range terms {
		numbers += (t.draws*d.Posterior.Runs() + len(pending)) * (alcPoints + len(pending))
		if numbers <= keptBudget {
			terms[i].kept = &kept{}
		}
	}
	return &termSum{terms: terms, pending: pending, runs: d.Posterior.Runs(), criterion: criterion}
}

// varianceSum returns the scorer that applies a criterion to each variance that
// the request's combination calls for.
func (d *Decision) varianceSum(criterion termCriterion) (Scorer, error) {
	draws, outputs := d.Posterior.Draws(), d.Posterior.Outputs()
	var terms []term
	switch d.Combination {
	case MeanOverDraws:
		for _, draw := range draws {
			terms = append(terms, drawTerm(draw, floats.Dot(draw.Weights, draw.Scales)))
		}
	case WholeMixture:
		for output := range outputs {
			terms = append(terms, mixtureTerm(d.Posterior, draws, output))
		}
	case Determinant:
		for _, draw := range draws {
			if len(draw.Outputs) != outputs {
				return nil, errors.New("the determinant needs a model whose draws cover all outputs jointly")
			}
			if floats.Dot(draw.Weights, draw.Scales) > 0 {
				t := drawTerm(draw, floats.Sum(draw.Weights)/float64(outputs))
				t.power = outputs
				terms = append(terms, t)
			}
		}
	}
	return d.newTermSum(slices.DeleteFunc(terms, func(t term) bool { return t.weight == 0 }), criterion), nil
}

func drawTerm(draw surrogates.Draw, weight float64) term {
	return term{process: draw.Process, weight: weight, power: 1, nugget: draw.Nugget, unit: 1, draws: 1}
}

// mixtureTerm returns the term for one output of a posterior with these draws.
func mixtureTerm(posterior *surrogates.Posterior, draws []surrogates.Draw, output int) term {
	t := term{process: posterior.Mixture(output), weight: 1, power: 1}
	var last surrogates.Draw
	for _, draw := range draws {
		if j := slices.Index(draw.Outputs, output); j >= 0 && draw.Weights[j] > 0 {
			t.unit += draw.Weights[j] * draw.Scales[j]
			t.nugget += draw.Weights[j] * draw.Scales[j] * draw.Nugget
			t.draws++
			last = draw
		}
	}
	if t.draws == 1 || t.unit == 0 {
		return drawTerm(last, t.unit)
	}
	return t
}

// runVariance returns the variance of a run's result, given that of the process there.
func (t term) runVariance(variance float64) float64 {
	return max(variance+t.nugget, varianceFloor*t.unit)
}

// scaled stands for values·exp(logFactor). A variance to the power of many
// outputs underflows, so its magnitude is kept apart, in logs.
type scaled struct {
	values    []float64
	logFactor float64
}

// add adds other to s.
func (s *scaled) add(other scaled) {
	if other.logFactor > s.logFactor {
		floats.Scale(math.Exp(s.logFactor-other.logFactor), s.values)
		s.logFactor = other.logFactor
	}
	if !math.IsInf(other.logFactor, -1) {
		floats.AddScaled(s.values, math.Exp(other.logFactor-s.logFactor), other.values)
	}
}

func zeroScores(count int) scaled {
	return scaled{values: make([]float64, count), logFactor: math.Inf(-1)}
}

// Score implements [Scorer].
func (s *termSum) Score(ctx context.Context, candidates [][]float64) ([]float64, error) {
	total, err := s.sum(ctx, candidates)
	return total.values, err
}

func (s *termSum) sum(ctx context.Context, candidates [][]float64) (scaled, error) {
	total := zeroScores(len(candidates))
	for terms := range slices.Chunk(s.terms, termBatch) {
		parts := make([]scaled, len(terms))
		err := parallel.For(ctx, len(terms), func(i int) (err error) {
			parts[i], err = s.criterion.scoreTerm(ctx, s, terms[i], candidates)
			return err
		})
		if errors.Is(err, linalg.ErrNotPositiveDefinite) {
			return zeroScores(len(candidates)), nil // the covariance is not finite, so it tells nothing
		}
		if err != nil {
			return scaled{}, err
		}
		for i, part := range parts {
			part.logFactor += math.Log(terms[i].weight)
			total.add(part)
		}
	}
	return total, nil
}
