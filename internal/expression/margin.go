package expression

import (
	"math"

	"github.com/expr-lang/expr/ast"
)

// Margin says how far a single condition is from holding: at most 0 if it does, and above 0 if not.
// That of a < b is a − b, "and" takes the larger and "or" the smaller. A condition without a measure,
// such as a == b, has −1 or 1, and one that is undefined +∞. The values must be those of the scope.
func (e *Expression) Margin(values Values) float64 {
	margin := e.margin(values)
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

// margin takes a condition that has compiled.
func (c compiler) margin(node ast.Node) func(Values) float64 {
	compiled := func(node ast.Node) func(Values) float64 {
		c.nodes = 0
		t, _ := c.compile(node)
		return func(values Values) float64 { return t.evaluate(values).at(0) }
	}
	if not, ok := node.(*ast.UnaryNode); ok {
		inner := c.margin(not.Node)
		return func(values Values) float64 { return -inner(values) }
	}
	if pair, ok := node.(*ast.BinaryNode); ok {
		side, combine := c.margin, math.Max
		switch pair.Operator {
		case "or", "||":
			combine = math.Min
		case "<", "<=":
			side, combine = compiled, func(a, b float64) float64 { return a - b }
		case ">", ">=":
			side, combine = compiled, func(a, b float64) float64 { return b - a }
		case "==", "!=":
			side = nil
		}
		if side != nil {
			left, right := side(pair.Left), side(pair.Right)
			return func(values Values) float64 { return combine(left(values), right(values)) }
		}
	}
	holds := compiled(node)
	return func(values Values) float64 { return 1 - 2*holds(values) }
}
