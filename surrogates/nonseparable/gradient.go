package nonseparable

import (
	"math"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// slopes are the derivatives of a weighted sum of correlations.
type slopes struct {
	lengthScales    []float64 // with respect to the log of each coordinate's
	outerSmoothness []float64 // the α of each correlation
	innerSmoothness []float64 // the γ of each
	interaction     float64   // the β that they share
}

// differentiate returns the derivatives of Σ weights[i, j]·ρ(xᵢ, xⱼ) over i < j,
// and overwrites the weights. With e = −log φ,
//
//	∂log ρ/∂log ψ = βγe − power,    ∂log ρ/∂log s² = −γe,
//	∂log ρ/∂β = γe·log ψ,           ∂log ρ/∂γ = e·(β·log ψ − log s²).
//
// Terms are first summed over the points that share a pair of runs or of nodes, so
// the cost is points², and not that times the coordinates.
func (c covariance) differentiate(points, weights linalg.Matrix) slopes {
	tables := c.tabulate(points, points)
	sums := make([]pairSums, len(tables))
	for k, t := range tables {
		sums[k] = pairSums{plain: t.outer.newTable(), outer: t.outer.newTable(), inner: t.inner.newTable()}
	}
	values, scratch := make([]float64, points.Rows), make([]float64, points.Rows)
	for i := range points.Rows {
		terms, row := weights.Row(i)[i+1:], values[i+1:]
		correlationsTo(row, scratch, tables, i, i+1)
		for j, correlation := range row {
			terms[j] *= correlation
		}
		for k := range tables {
			tables[k].exponentsTo(row, i, i+1)
			sums[k].add(&tables[k], i, terms, row)
		}
	}
	s := slopes{lengthScales: make([]float64, points.Cols), outerSmoothness: make([]float64, len(c)), innerSmoothness: make([]float64, len(c))}
	for k := range tables {
		s.add(k, &tables[k], sums[k])
	}
	return s
}

// pairSums holds sums of weight·ρ for each pair of distinct coordinates: plain,
// and times −log φ.
type pairSums struct{ plain, outer, inner linalg.Matrix }

// add takes the terms and exponents between point i and all later points.
func (p pairSums) add(t *table, i int, terms, exponents []float64) {
	plain, outer := p.plain.Row(t.outer.left.index[i]), p.outer.Row(t.outer.left.index[i])
	inner := p.inner.Row(t.inner.left.index[i])
	outerOf, innerOf := t.outer.right.index[i+1:], t.inner.right.index[i+1:]
	for j, term := range terms {
		plain[outerOf[j]] += term
		outer[outerOf[j]] += term * exponents[j]
		inner[innerOf[j]] += term * exponents[j]
	}
}

// add adds the derivatives through correlation k.
func (s *slopes) add(k int, t *table, sums pairSums) {
	t.outer.addLengthSlopes(s.lengthScales[t.gneiting.outer.from:], func(pair int) float64 {
		logBase, e := t.logBase.Data[pair], sums.outer.Data[pair]
		s.interaction += t.innerSmoothness * e * logBase
		s.innerSmoothness[k] += t.interaction * e * logBase
		// ∂log ψ/∂log r^(2α) = 1 − 1/ψ
		slope := (t.interaction*t.innerSmoothness*e - t.power*sums.plain.Data[pair]) * (1 - math.Exp(-logBase))
		s.outerSmoothness[k] += slope * math.Log(t.outer.squared.Data[pair])
		return slope * t.outerSmoothness
	})
	t.inner.addLengthSlopes(s.lengthScales[t.gneiting.inner.from:], func(pair int) float64 {
		e := sums.inner.Data[pair]
		s.innerSmoothness[k] -= e * math.Log(t.inner.squared.Data[pair])
		return -t.innerSmoothness * e
	})
}

// addLengthSlopes adds to dst the derivatives with respect to the log length
// scales, given those with respect to the log of each squared distance that is not
// zero. A squared distance has the derivative −2Δ² in each coordinate.
func (p pairs) addLengthSlopes(dst []float64, slope func(pair int) float64) {
	for pair, squared := range p.squared.Data {
		if squared == 0 {
			continue
		}
		factor := -2 * slope(pair) / squared
		a, b := p.left.rows.Row(pair/p.squared.Cols), p.right.rows.Row(pair%p.squared.Cols)
		for k := range a {
			dst[k] += factor * (a[k] - b[k]) * (a[k] - b[k])
		}
	}
}
