package expression

import (
	"math"

	"github.com/expr-lang/expr/ast"
)

// margins is a single condition as its comparisons, and the logic that joins them.
type margins struct {
	comparisons []func(Values) float64
	join        func(margins []float64) float64
}

// Margin says how far a single condition is from holding: at most 0 if it does, and above 0 if not.
// That of a < b is a − b, "and" takes the larger and "or" the smaller. A condition without a measure,
// such as a == b, has −1 or 1, and one that is undefined +∞. The values must be those of the scope.
func (e *Expression) Margin(values Values) float64 {
	margin := e.Join(e.Margins(values))
	if margin != 0 && !math.IsNaN(margin) {
		return margin
	}
	switch e.evaluate(values).at(0) {
	case 1:
		return 0
	case 0:
		return math.SmallestNonzeroFloat64
	}
	return math.Inf(1)
}

// Margins returns that of each comparison in a single condition. One that is undefined has NaN.
func (e *Expression) Margins(values Values) []float64 {
	margins := make([]float64, len(e.margins.comparisons))
	for i, comparison := range e.margins.comparisons {
		margins[i] = comparison(values)
	}
	return margins
}

// Join returns the margin of the condition from those of its comparisons, each of which may have been scaled.
func (e *Expression) Join(margins []float64) float64 { return e.margins.join(margins) }

// margin takes a condition that has compiled, adds its comparisons, and returns what joins them.
func (c compiler) margin(node ast.Node, all *margins) func([]float64) float64 {
	compiled := func(node ast.Node) func(Values) float64 {
		c.nodes = 0
		t, _ := c.compile(node)
		return func(values Values) float64 { return t.evaluate(values).at(0) }
	}
	add := func(comparison func(Values) float64) func([]float64) float64 {
		at := len(all.comparisons)
		all.comparisons = append(all.comparisons, comparison)
		return func(margins []float64) float64 { return margins[at] }
	}
	if not, ok := node.(*ast.UnaryNode); ok {
		inner := c.margin(not.Node, all)
		return func(margins []float64) float64 { return -inner(margins) }
	}
	if pair, ok := node.(*ast.BinaryNode); ok {
		if combine := map[string]func(a, b float64) float64{"and": math.Max, "&&": math.Max, "or": math.Min, "||": math.Min}[pair.Operator]; combine != nil {
			left, right := c.margin(pair.Left, all), c.margin(pair.Right, all)
			return func(margins []float64) float64 { return combine(left(margins), right(margins)) }
		} else if sign := map[string]float64{"<": 1, "<=": 1, ">": -1, ">=": -1}[pair.Operator]; sign != 0 {
			left, right := compiled(pair.Left), compiled(pair.Right)
			return add(func(values Values) float64 { return sign * (left(values) - right(values)) })
		}
	}
	holds := compiled(node)
	return add(func(values Values) float64 { return 1 - 2*holds(values) })
}
