package designs

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// Distribution is that of one input, such as one of gonum's package distuv.
type Distribution interface {
	CDF(value float64) float64
	Quantile(probability float64) float64
	LogProb(value float64) float64
}

// Measure says how a space's inputs are distributed, where that is not independently and uniformly.
// Each part may be nil.
type Measure struct {
	// Distributions has one for each input, or nil for one that is uniform. The input's bounds
	// truncate it, and a discrete input rounds it.
	Distributions []Distribution
	// Correlations is the matrix of a Gaussian copula, with a row for each input.
	Correlations [][]float64
	// Margin is at most 0 at a point that is feasible, and otherwise says how far it is from that.
	// The measure is restricted to those points. It is called concurrently.
	Margin func(point []float64) float64
}

// With returns the space with another measure. Designs, candidates and reference points follow it.
func (s *Space) With(m Measure) (*Space, error) {
	with := &Space{inputs: s.inputs, width: s.width, margin: m.Margin, marginals: make([]*marginal, len(s.inputs))}
	if (m.Distributions != nil && len(m.Distributions) != len(s.inputs)) || (m.Correlations != nil && len(m.Correlations) != len(s.inputs)) {
		return nil, errors.New("a measure needs an entry for each input")
	}
	for k, d := range m.Distributions {
		if d == nil {
			continue
		}
		in := s.inputs[k]
		with.marginals[k] = &marginal{Distribution: d, below: d.CDF(in.Min), mass: d.CDF(in.Max) - d.CDF(in.Min)}
		if in.unordered() || !(with.marginals[k].mass > 0) {
			return nil, fmt.Errorf("input %d: a distribution needs bounds with some probability between them", k)
		}
	}
	if err := with.correlate(m.Correlations); err != nil {
		return nil, err
	}
	with.region, with.spreads = sync.OnceValue(with.explore), sync.OnceValue(with.measureSpreads)
	if m.Margin == nil && with.correlated == nil && !slices.ContainsFunc(with.marginals, func(m *marginal) bool { return m != nil }) {
		with.marginals = nil
	}
	return with, nil
}

// A marginal is a distribution between an input's bounds.
type marginal struct {
	Distribution
	below, mass float64
}

func (s *Space) correlate(matrix [][]float64) error {
	if err := array.Check(matrix, len(s.inputs)); err != nil {
		return fmt.Errorf("correlations: %w", err)
	}
	for k, row := range matrix {
		if linalg.Dot(row, row) > 1 {
			s.correlated = append(s.correlated, k)
		}
	}
	s.correlations = array.Packed(len(s.correlated), len(s.correlated))
	for i, k := range s.correlated {
		for j, other := range s.correlated {
			s.correlations.Set(i, j, matrix[k][other])
		}
	}
	if s.correlated == nil {
		return nil
	}
	s.copula = s.correlations.Clone()
	if linalg.Cholesky(s.copula) != nil {
		return errors.New("the correlations are not positive definite")
	}
	return nil
}

// plain reports whether the inputs are independent and uniform.
func (s *Space) plain() bool { return s.marginals == nil }

// value returns an input's value at a quantile.
func (s *Space) value(k int, uniform float64) float64 {
	if s.plain() || s.marginals[k] == nil {
		return s.inputs[k].quantile(uniform)
	}
	m := s.marginals[k]
	return s.inputs[k].nearest(m.Quantile(min(max(m.below+uniform*m.mass, 0), 1)))
}

// rank is the inverse of value, from an input's position.
func (s *Space) rank(k int, position float64) float64 {
	if s.plain() || s.marginals[k] == nil {
		return position
	}
	m := s.marginals[k]
	return (m.CDF(s.inputs[k].at(position)) - m.below) / m.mass
}

// normalScore returns the normal score of a quantile, which is finite at the ends too.
func normalScore(uniform float64) float64 {
	return distuv.UnitNormal.Quantile(min(max(uniform, 1e-15), 1-1e-15))
}

// couple gives independent quantiles the copula's dependence, in place: u becomes Φ(L·Φ⁻¹(u)).
func (s *Space) couple(uniforms []float64) {
	if s.correlated == nil {
		return
	}
	scores, coupled := make([]float64, len(s.correlated)), make([]float64, len(s.correlated))
	for i, k := range s.correlated {
		scores[i] = normalScore(uniforms[k])
	}
	linalg.MulFactorVec(coupled, s.copula, scores)
	for i, k := range s.correlated {
		uniforms[k] = distuv.UnitNormal.CDF(coupled[i])
	}
}

// logDensity returns that of the measure at a point, on the inputs' own scales and up to a constant.
func (s *Space) logDensity(point []float64) (sum float64) {
	for k, m := range s.marginals {
		if m == nil {
			continue
		}
		// A density may be infinite at a bound.
		value := s.inputs[k].at(min(max(s.inputs[k].position(point[k]), 1e-3), 1-1e-3))
		sum += m.LogProb(value)
		if s.inputs[k].Log {
			sum += math.Log(value)
		}
	}
	if s.correlated == nil {
		return sum
	}
	scores := make([]float64, len(s.correlated))
	for i, k := range s.correlated {
		scores[i] = normalScore(min(max(s.rank(k, s.inputs[k].position(point[k])), 1e-3), 1-1e-3))
	}
	sum += linalg.Dot(scores, scores) / 2
	linalg.ForwardVec(s.copula, scores)
	return sum - linalg.Dot(scores, scores)/2
}

// measureSpreads returns each input's standard deviation, over that of one which is uniform.
func (s *Space) measureSpreads() []float64 {
	points, spreads := s.Sample(256, 1), make([]float64, len(s.inputs))
	for k, in := range s.inputs {
		positions := make([]float64, len(points))
		for i, point := range points {
			positions[i] = in.position(point[k])
		}
		spreads[k] = math.Sqrt(12) * stat.StdDev(positions, nil)
	}
	return spreads
}

// spread scales the steps of a search along an input.
func (s *Space) spread(k int) float64 {
	if s.plain() {
		return 1
	}
	return s.spreads()[k]
}
