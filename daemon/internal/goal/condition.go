package goal

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/expression"
)

// A reading is how sure the surrogate is of a condition at a point. Each of the condition's comparisons
// is linearised in the outputs, and a field's nodes are taken to err together.
type reading struct {
	condition           *expression.Expression
	margins, deviations []float64   // by comparison
	changes             [][]float64 // by comparison and output, from an error of one deviation
	// score is the condition's margin in deviations, so that it holds with the chance Φ(−score).
	score float64
	// decisive is the comparison that the score comes from.
	decisive int
}

// values returns what a condition sees of a point and its outputs.
func (s *study) values(condition *expression.Expression, point, row []float64) expression.Values {
	values := s.Problem.Values(point)
	for _, out := range s.outputs {
		if slices.Contains(condition.Names, out.Name) {
			values[out.Name] = valueOf(out, out.Of(row))
		}
	}
	return values
}

func valueOf(out problem.Output, numbers []float64) any {
	if len(out.Axes) == 0 {
		return numbers[0]
	}
	return numbers
}

func (s *study) read(condition *expression.Expression, f forecast) reading {
	values := s.values(condition, f.point, f.mean)
	r := reading{condition: condition, margins: condition.Margins(values)}
	r.changes, r.deviations = array.Rows(len(r.margins), len(s.outputs)), make([]float64, len(r.margins))
	for j, out := range s.outputs {
		mean := values[out.Name]
		if mean == nil {
			continue
		}
		for _, sign := range []float64{-1, 1} {
			values[out.Name] = valueOf(out, floats.AddScaledTo(make([]float64, out.Shape.Size()), out.Of(f.mean), sign, out.Of(f.deviation)))
			for k, margin := range condition.Margins(values) {
				if change := math.Abs(margin - r.margins[k]); array.Finite(change) {
					r.changes[k][j] += change / 2
				}
			}
		}
		values[out.Name] = mean
	}
	scores := make([]float64, len(r.margins))
	for k, margin := range r.margins {
		r.deviations[k] = floats.Norm(r.changes[k], 2)
		scores[k] = margin / r.deviations[k]
	}
	const certain = 1e9
	if r.score = condition.Join(scores); math.IsNaN(r.score) {
		if r.score = certain; condition.Margin(values) <= 0 {
			r.score = -certain
		}
	}
	r.decisive = max(slices.IndexFunc(scores, func(score float64) bool { return math.Abs(score) == math.Abs(r.score) }), 0)
	r.score = min(max(r.score, -certain), certain)
	return r
}

// margin returns the condition's after an error of so many deviations in its favour, with each comparison over a scale.
func (r reading) margin(deviations float64, scales []float64) float64 {
	ahead, behind := slices.Clone(r.margins), slices.Clone(r.margins)
	floats.AddScaled(ahead, deviations, r.deviations)
	floats.AddScaled(behind, -deviations, r.deviations)
	floats.Div(ahead, scales)
	floats.Div(behind, scales)
	// Under a "not", it is the larger margin that favours the condition.
	margin := min(r.condition.Join(ahead), r.condition.Join(behind))
	if math.IsNaN(margin) || margin == 0 {
		return r.score
	}
	return margin
}

// chance returns that of the condition. Its tail is heavier than a normal's, so that it still
// tells points apart where the condition is all but ruled out.
func (r reading) chance() float64 {
	const tail = 4
	if r.score > tail {
		return distuv.UnitNormal.CDF(-tail) * math.Pow(tail/r.score, tail*tail)
	}
	return distuv.UnitNormal.CDF(-r.score)
}
