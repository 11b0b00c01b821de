package nonseparable

import (
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

// span is a range of a point's coordinates.
type span struct{ from, to int }

func (s span) of(points linalg.Matrix) linalg.Matrix {
	return points.Slice(0, points.Rows, s.from, s.to)
}

// gneiting is one correlation of Gneiting's class (2002, theorem 2). With r and s
// the distances in the outer and the inner coordinates,
//
//	ρ = ψ^(−power)·φ,    φ = exp(−(s²/ψ^β)^γ),    ψ = 1 + r^(2α).
//
// It is positive definite for α and γ in (0, 1], β in [0, 1] and a power of at
// least β/2 per inner coordinate.
type gneiting struct {
	outer, inner span
	power        float64

	outerSmoothness float64 // α
	interaction     float64 // β
	innerSmoothness float64 // γ
}

// covariance is a product of correlations, between points that have been divided
// by their length scales. It implements exact.Covariance.
type covariance []gneiting

func (covariance) Variance([]float64) float64 { return 1 }

func (c covariance) MatrixTo(dst, a, b linalg.Matrix) {
	tables, scratch := c.tabulate(a, b), make([]float64, b.Rows)
	for i := range a.Rows {
		correlationsTo(dst.Row(i), scratch, tables, i, 0)
	}
}

// table holds a correlation's terms between two sets of points. On a grid, few
// runs and few nodes make up many points, so distances, logarithms and powers are
// taken once for each distinct pair.
type table struct {
	gneiting
	outer, inner pairs

	// These are indexed like the outer distances.
	logBase   linalg.Matrix // log ψ
	amplitude linalg.Matrix // ψ^(−power)
	shrink    linalg.Matrix // ψ^(−βγ)

	// reach is s^(2γ), so that φ = exp(−reach·shrink).
	reach linalg.Matrix
}

func (c covariance) tabulate(a, b linalg.Matrix) []table {
	tables := make([]table, len(c))
	for k, g := range c {
		t := table{gneiting: g, outer: newPairs(g.outer.of(a), g.outer.of(b)), inner: newPairs(g.inner.of(a), g.inner.of(b))}
		t.logBase = mapped(t.outer.squared, func(squared float64) float64 { return math.Log(1 + raise(squared, g.outerSmoothness)) })
		t.reach = mapped(t.inner.squared, func(squared float64) float64 { return raise(squared, g.innerSmoothness) })
		t.amplitude, t.shrink = t.outer.newTable(), t.outer.newTable()
		decayTo(t.amplitude.Data, t.logBase.Data, g.power)
		decayTo(t.shrink.Data, t.logBase.Data, g.interaction*g.innerSmoothness)
		tables[k] = t
	}
	return tables
}

// exponentsTo sets dst to −log φ between point i on the left and the points on the
// right, from first on.
func (t *table) exponentsTo(dst []float64, i, first int) {
	reach, shrink := t.reach.Row(t.inner.left.index[i]), t.shrink.Row(t.outer.left.index[i])
	inner, outer := t.inner.right.index[first:][:len(dst)], t.outer.right.index[first:][:len(dst)]
	for j := range dst {
		dst[j] = reach[inner[j]] * shrink[outer[j]]
	}
}

// correlationsTo is exponentsTo for the product of the correlations.
func correlationsTo(dst, scratch []float64, tables []table, i, first int) {
	tables[0].exponentsTo(dst, i, first)
	for k := 1; k < len(tables); k++ {
		tables[k].exponentsTo(scratch[:len(dst)], i, first)
		linalg.Axpy(dst, 1, scratch[:len(dst)])
	}
	decayTo(dst, dst, 1)
	for k := range tables {
		t := &tables[k]
		amplitude := t.amplitude.Row(t.outer.left.index[i])
		for j, outer := range t.outer.right.index[first:][:len(dst)] {
			dst[j] *= amplitude[outer]
		}
	}
}

// raise is math.Pow for a positive exponent, at a fraction of its cost.
func raise(base, exponent float64) float64 {
	switch exponent {
	case 1:
		return base
	case 0.5:
		return math.Sqrt(base)
	}
	return math.Exp(exponent * math.Log(base))
}

// decayTo sets dst[i] = exp(−rate·values[i]) by the core's vector routine.
func decayTo(dst, values []float64, rate float64) { linalg.Gaussian.Values(dst, values, 2*rate) }

// mapped applies a function to each element of a matrix without gaps.
func mapped(m linalg.Matrix, f func(float64) float64) linalg.Matrix {
	m.Data = slices.Clone(m.Data)
	for i, value := range m.Data {
		m.Data[i] = f(value)
	}
	return m
}

// pairs holds the squared distances between the distinct rows of two matrices.
type pairs struct {
	left, right distinct
	squared     linalg.Matrix
}

func newPairs(a, b linalg.Matrix) pairs {
	p := pairs{left: newDistinct(a), right: newDistinct(b)}
	p.squared = p.newTable()
	if a.Cols > 0 {
		linalg.SquaredDistances(p.squared, p.left.rows, p.right.rows)
	}
	return p
}

// newTable returns a zero for each pair.
func (p pairs) newTable() linalg.Matrix {
	return array.Packed(p.left.rows.Rows, p.right.rows.Rows)
}

// distinct is a matrix with repeated rows stored once.
type distinct struct {
	rows  linalg.Matrix
	index []int // in rows, of each original row
}

func newDistinct(m linalg.Matrix) distinct {
	index, seen := make([]int, m.Rows), map[uint64]int{}
	var firsts []int
	for i := range m.Rows {
		row, hash := m.Row(i), uint64(0)
		if i > 0 && slices.Equal(row, m.Row(i-1)) {
			index[i] = index[i-1]
			continue
		}
		for _, value := range row {
			hash = (hash ^ hash>>29 ^ math.Float64bits(value)) * 0x9e3779b97f4a7c15
		}
		at, ok := seen[hash]
		if !ok || !slices.Equal(m.Row(firsts[at]), row) {
			at, seen[hash] = len(firsts), len(firsts)
			firsts = append(firsts, i)
		}
		index[i] = at
	}
	if len(firsts) < m.Rows {
		m = array.PickRows(m, firsts)
	}
	return distinct{rows: m, index: index}
}
