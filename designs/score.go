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
	viewBudget     = 4 << 20 // numbers in the view of a block of reference points
	pendingLimit   = 1024
)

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
}

// scorer evaluates a variance criterion. Larger is better: those that average are
// the drop in the mean variance, since what remains differs by a constant.
type scorer struct {
	criterion  Criterion
	terms      []term
	reference  reference
	pending    [][]float64
	runs       int
	closedForm bool // the reference points stand for the unit cube
}

func (c *choice) newScorer(ctx context.Context) (*scorer, error) {
	var terms []term
	var err error
	if c.Criterion.UsesGradient() {
		terms, err = c.gradientTerms()
	} else {
		terms, err = newTerms(ctx, c.Posterior, c.Combination)
	}
	if err != nil {
		return nil, err
	}
	s := &scorer{
		criterion:  c.Criterion,
		terms:      terms,
		pending:    c.encodedPending[max(len(c.encodedPending)-pendingLimit, 0):],
		runs:       c.Posterior.Runs(),
		closedForm: c.Criterion == IMSE && c.Space.continuous() && len(c.Table) == 0 && c.Success == nil,
	}
	if c.Criterion != ALM && c.Criterion != GNV {
		s.reference, err = c.working(c.newReference())
	}
	return s, err
}

// newTerms returns the terms that carry weight.
func newTerms(ctx context.Context, posterior *surrogates.Posterior, combination Combination) ([]term, error) {
	draws := posterior.Draws()
	var terms []term
	if combination == WholeMixture {
		for output := range posterior.Outputs() {
			terms = append(terms, mixtureTerm(ctx, draws, output))
		}
	} else {
		for _, draw := range draws {
			t := drawTerm(draw, floats.Dot(draw.Weights, draw.Scales))
			if combination == Determinant {
				if len(draw.Outputs) != posterior.Outputs() {
					return nil, errors.New("the determinant needs a model whose draws cover all outputs jointly")
				}
				if t.weight > 0 {
					t.weight, t.power = floats.Sum(draw.Weights)/float64(len(draw.Outputs)), len(draw.Outputs)
				}
			}
			terms = append(terms, t)
		}
	}
	return slices.DeleteFunc(terms, func(t term) bool { return t.weight == 0 }), nil
}

func drawTerm(draw surrogates.Draw, weight float64) term {
	return term{process: draw.Process, weight: weight, power: 1, nugget: draw.Nugget, unit: 1, draws: 1}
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

// score returns the criterion at encoded candidates, up to a positive factor.
func (s *scorer) score(ctx context.Context, candidates [][]float64) ([]float64, error) {
	total, err := s.sum(ctx, candidates)
	return total.values, err
}

func (s *scorer) sum(ctx context.Context, candidates [][]float64) (scaled, error) {
	total := zeroScores(len(candidates))
	for terms := range slices.Chunk(s.terms, termBatch) {
		parts := make([]scaled, len(terms))
		err := parallel.For(ctx, len(terms), func(i int) (err error) {
			parts[i], err = s.scoreTerm(ctx, terms[i], candidates)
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

func (s *scorer) scoreTerm(ctx context.Context, t term, candidates [][]float64) (scaled, error) {
	if integrator, ok := t.process.(surrogates.Integrator); ok && s.closedForm && t.power == 1 {
		if drops, ok := integrator.VarianceDrop(s.pending, candidates); ok {
			return scaled{values: drops}, nil
		}
	}
	var err error
	if t.process, err = withPending(t, s.pending); err != nil {
		return scaled{}, err
	}
	if t.gradient != nil {
		return s.scoreGradient(ctx, t, candidates)
	}
	if s.criterion == ALM {
		return variances(ctx, t, candidates)
	}
	size := max(viewBudget/(t.draws*s.runs+len(s.pending)), candidateBlock)
	if t.power == 1 && len(s.reference.points) <= size {
		if positions := s.reference.positionsOf(candidates); positions != nil {
			return symmetricDrops(ctx, t, s.reference.points, positions)
		}
	}
	total := zeroScores(len(candidates))
	for from := 0; from < len(s.reference.points); from += size {
		part, err := varianceDrops(ctx, t, candidates, s.reference, from, min(from+size, len(s.reference.points)))
		if err != nil {
			return scaled{}, err
		}
		total.add(part)
	}
	return total, nil
}
