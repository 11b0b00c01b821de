package designs

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// poolBudget bounds the numbers in the pools of all terms.
const poolBudget = 40 << 20

// A pool holds one term's covariances of some candidates. A run at x changes them by rank one:
//
//	c′(a, b) = c(a, b) − c(a, x)·c(x, b)/(c(x, x) + nugget).
type pool struct {
	term
	variances []float64
	among     linalg.Matrix // as before any choice
	taken     [][]float64   // c(x, ·)/√(c(x, x) + nugget) of each choice
	// toReference has a row for each candidate, times the roots of the reference points' weights.
	// It is empty for a criterion of the candidate's own variance.
	toReference linalg.Matrix
}

// referenceOf returns the points that the criterion averages over, and whether a pool can score it.
func (s *termSum) referenceOf() (reference, bool) {
	switch criterion := s.criterion.(type) {
	case alc:
		return criterion.reference, true
	case imse:
		return criterion.reference, true
	case alm:
		return reference{}, true
	}
	return reference{}, false
}

func (s *termSum) poolable() bool {
	rule, ok := s.referenceOf()
	tooWide := func(t term) bool { return t.power > 1 || t.draws*s.runs*len(rule.points) > poolBudget }
	return ok && len(s.terms)*poolSize*(poolSize+len(rule.points)) <= poolBudget && !slices.ContainsFunc(s.terms, tooWide)
}

func (s *termSum) pools(ctx context.Context, candidates [][]float64) ([]*pool, error) {
	rule, _ := s.referenceOf()
	pools := make([]*pool, len(s.terms))
	return pools, parallel.For(ctx, len(pools), func(i int) (err error) {
		pools[i], err = newPool(s.terms[i], s.pending, candidates, rule)
		return err
	})
}

func newPool(t term, pending, candidates [][]float64, rule reference) (*pool, error) {
	t, err := t.given(pending)
	if err != nil {
		return nil, err
	}
	view, err := t.process.At(candidates)
	if err != nil {
		return nil, err
	}
	p := &pool{term: t, variances: slices.Clone(view.Variance()), among: array.Packed(len(candidates), len(candidates))}
	view.CovarianceTo(p.among.Dense(), view)
	if len(rule.points) == 0 {
		return p, nil
	}
	targets, err := t.targets(rule, 0, len(rule.points))
	if err != nil {
		return nil, err
	}
	p.toReference = array.Packed(len(candidates), len(rule.points))
	view.CovarianceTo(p.toReference.Dense(), targets)
	roots := make([]float64, len(rule.points))
	for u := range roots {
		roots[u] = math.Sqrt(rule.weight(u))
	}
	for i := range candidates {
		floats.Mul(p.toReference.Row(i), roots)
	}
	return p, nil
}

func (p *pool) addScores(scores []float64) {
	for i, variance := range p.variances {
		gain := max(variance, 0)
		if p.toReference.Rows > 0 {
			gain = linalg.Dot(p.toReference.Row(i), p.toReference.Row(i)) / p.runVariance(gain)
		}
		scores[i] += p.weight * gain
	}
}

// take allows for a run at a candidate.
func (p *pool) take(chosen int) {
	root := math.Sqrt(p.runVariance(max(p.variances[chosen], 0)))
	column := slices.Clone(p.among.Row(chosen))
	for _, earlier := range p.taken {
		linalg.Axpy(column, -earlier[chosen], earlier)
	}
	for i, covariance := range column {
		// Rounding must not explain more of a variance than there is.
		most := math.Sqrt(max(p.variances[i], 0))
		column[i] = min(max(covariance/root, -most), most)
		p.variances[i] -= column[i] * column[i]
	}
	p.taken = append(p.taken, column)
	if p.toReference.Rows > 0 {
		row := slices.Clone(p.toReference.Row(chosen))
		for i, share := range column {
			linalg.Axpy(p.toReference.Row(i), -share/root, row)
		}
	}
}
