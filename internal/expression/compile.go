package expression

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
)

// A term is a checked part of an expression.
type term struct {
	Type
	evaluate func(Values) value
}

type compiler struct {
	source []rune
	scope  Scope
	used   []string
	nodes  int
}

func constant(t Type, v value) (term, error) {
	return term{t, func(Values) value { return v }}, nil
}

func (c *compiler) compile(node ast.Node) (term, error) {
	// The parser uses the b of "a < b < c" twice, so a tree can be far larger than its text.
	c.nodes++
	if c.nodes > MaxLength {
		return term{}, fmt.Errorf("has over %d operations, which is the limit", MaxLength)
	}
	switch node := node.(type) {
	case *ast.IntegerNode:
		return constant(Type{Kind: Whole}, number(float64(node.Value)))
	case *ast.FloatNode:
		return constant(Type{Kind: Real}, number(node.Value))
	case *ast.BoolNode:
		return constant(Type{Kind: Truth}, number(truth(node.Value)))
	case *ast.StringNode:
		if c.source[node.Location().From] == '`' {
			return c.name(node.Value)
		}
		return constant(Type{Kind: Text, Choices: []string{node.Value}}, value{text: node.Value})
	case *ast.IdentifierNode:
		return c.name(node.Value)
	case *ast.UnaryNode:
		return c.sign(node)
	case *ast.BinaryNode:
		return c.operator(node)
	case *ast.ConditionalNode:
		return c.conditional(node)
	case *ast.BuiltinNode:
		return c.call(node.Name, node.Arguments)
	case *ast.CallNode:
		if callee, ok := node.Callee.(*ast.IdentifierNode); ok {
			return c.call(callee.Value, node.Arguments)
		}
	}
	return term{}, errors.New("may hold only numbers, names, arithmetic, comparisons and functions")
}

func (c *compiler) name(name string) (term, error) {
	t, known := c.scope[name]
	switch {
	case !known && name == "pi":
		return constant(Type{Kind: Real}, number(math.Pi))
	case !known:
		like := nearest(name, append(slices.Collect(maps.Keys(c.scope)), "pi"))
		return term{}, fmt.Errorf("has %s, which is no name that it can use; the nearest is %s", name, Quote(like))
	}
	c.used = append(c.used, name)
	return term{t, func(values Values) value {
		switch v := values[name].(type) {
		case float64:
			return number(v)
		case []float64:
			return value{numbers: v}
		}
		text, _ := values[name].(string)
		return value{text: text}
	}}, nil
}

// operands compiles nodes that must all be of one kind, and on one grid or none. It
// returns them with the type that they share.
func (c *compiler) operands(user string, kind Kind, nodes ...ast.Node) (terms []term, shared Type, _ error) {
	for _, node := range nodes {
		operand, err := c.compile(node)
		if err != nil {
			return nil, shared, err
		}
		terms = append(terms, operand)
	}
	shared, err := share(user, kind, terms...)
	return terms, shared, err
}

func share(user string, kind Kind, terms ...term) (Type, error) {
	shared := Type{Kind: kind}
	if kind.IsNumber() {
		shared.Kind = Whole
	}
	for _, operand := range terms {
		if operand.Kind.String() != kind.String() {
			return shared, fmt.Errorf("gives %v to %s, which needs %v", operand.Kind, user, kind)
		} else if operand.Grid != "" && shared.Grid != "" && operand.Grid != shared.Grid {
			return shared, fmt.Errorf("gives %s a field on %s and one on %s; they need the same axes", user, shared.Grid, operand.Grid)
		}
		if operand.Kind == Real {
			shared.Kind = Real
		}
		shared.Grid = cmp.Or(shared.Grid, operand.Grid)
	}
	return shared, nil
}

func (w wholeness) of(operands Type) Type {
	switch w {
	case always:
		operands.Kind = Whole
	case never:
		operands.Kind = Real
	}
	return operands
}

func mapped(t Type, operand term, apply func(float64) float64) term {
	return term{t, func(values Values) value {
		x := operand.evaluate(values)
		return byNode(func(node int) float64 { return apply(x.at(node)) }, x)
	}}
}

func combined(t Type, left, right term, apply func(a, b float64) float64) term {
	return term{t, func(values Values) value {
		a, b := left.evaluate(values), right.evaluate(values)
		return byNode(func(node int) float64 { return apply(a.at(node), b.at(node)) }, a, b)
	}}
}

// strict makes an operation undefined wherever an operand is. NaN < 1 would be false,
// and NaN^0 would be 1.
func strict(apply func(a, b float64) float64) func(a, b float64) float64 {
	return func(a, b float64) float64 {
		if math.IsNaN(a) || math.IsNaN(b) {
			return math.NaN()
		}
		return apply(a, b)
	}
}

func (c *compiler) sign(node *ast.UnaryNode) (term, error) {
	kind, apply := Truth, func(x float64) float64 { return 1 - x }
	switch node.Operator {
	case "-":
		kind, apply = Real, func(x float64) float64 { return 0 - x }
	case "+":
		kind, apply = Real, func(x float64) float64 { return x }
	}
	terms, t, err := c.operands(node.Operator, kind, node.Node)
	if err != nil {
		return term{}, err
	}
	return mapped(t, terms[0], apply), nil
}

func (c *compiler) operator(node *ast.BinaryNode) (term, error) {
	name := node.Operator
	if operation, ok := arithmetic[name]; ok {
		terms, t, err := c.operands(name, Real, node.Left, node.Right)
		if err != nil {
			return term{}, err
		}
		if power, literal := node.Right.(*ast.IntegerNode); literal && power.Value >= 0 && (name == "^" || name == "**") {
			operation.whole = ifOperandsAre
		}
		return combined(operation.whole.of(t), terms[0], terms[1], strict(operation.apply)), nil
	} else if comparisons[name] != nil {
		return c.comparison(node)
	}
	// The left side decides if it can, and the right may then be undefined.
	decisive, ok := map[string]float64{"and": 0, "&&": 0, "or": 1, "||": 1}[name]
	if !ok {
		return term{}, fmt.Errorf("has %s, which is no operator here", name)
	}
	terms, t, err := c.operands(name, Truth, node.Left, node.Right)
	if err != nil {
		return term{}, err
	}
	return combined(t, terms[0], terms[1], func(a, b float64) float64 {
		if a == decisive || math.IsNaN(a) {
			return a
		}
		return b
	}), nil
}

func (c *compiler) comparison(node *ast.BinaryNode) (term, error) {
	left, err := c.compile(node.Left)
	if err != nil {
		return term{}, err
	}
	right, err := c.compile(node.Right)
	if err != nil {
		return term{}, err
	}
	name, kind := node.Operator, Real
	if left.Kind == Text && (name == "==" || name == "!=") {
		kind = Text
	}
	t, err := share(name, kind, left, right)
	if err != nil {
		return term{}, err
	}
	t.Kind = Truth
	if kind == Real {
		return combined(t, left, right, strict(func(a, b float64) float64 { return truth(comparisons[name](a, b)) })), nil
	}
	if left.Choices != nil && right.Choices != nil && !slices.ContainsFunc(left.Choices, func(text string) bool { return slices.Contains(right.Choices, text) }) {
		return term{}, fmt.Errorf("compares %.200q with %.200q, which are never equal", left.Choices, right.Choices)
	}
	return term{t, func(values Values) value {
		a, b := left.evaluate(values), right.evaluate(values)
		if a.numbers != nil || b.numbers != nil {
			return number(math.NaN())
		}
		return number(truth((a.text == b.text) == (name == "==")))
	}}, nil
}

func (c *compiler) conditional(node *ast.ConditionalNode) (term, error) {
	if node.Cond == node.Exp1 {
		return term{}, errors.New("has nothing between its ? and its colon")
	}
	conditions, _, err := c.operands("?", Truth, node.Cond)
	if err != nil {
		return term{}, err
	}
	condition := conditions[0]
	yes, err := c.compile(node.Exp1)
	if err != nil {
		return term{}, err
	}
	no, err := c.compile(node.Exp2)
	if err != nil {
		return term{}, err
	}
	t, err := share(":", yes.Kind, yes, no, term{Type: Type{Kind: yes.Kind, Grid: condition.Grid}})
	if err != nil {
		return term{}, err
	} else if t.Kind == Text && t.Grid != "" {
		return term{}, errors.New("would give a text for each node of a field")
	}
	return term{t, func(values Values) value {
		holds, a, b := condition.evaluate(values), yes.evaluate(values), no.evaluate(values)
		switch {
		case t.Kind != Text:
			return byNode(func(node int) float64 { return choose(holds.at(node), a.at(node), b.at(node)) }, holds, a, b)
		case holds.at(0) == 1:
			return a
		case holds.at(0) == 0:
			return b
		}
		return holds // which is undefined
	}}, nil
}

func choose(holds, yes, no float64) float64 {
	switch holds {
	case 1:
		return yes
	case 0:
		return no
	}
	return holds
}

func (c *compiler) call(name string, arguments []ast.Node) (term, error) {
	one, isUnary := unaryFunctions[name]
	two, isBinary := binaryFunctions[name]
	reduce := reductions[name]
	if !isUnary && !isBinary && reduce == nil {
		known := slices.Concat(slices.Collect(maps.Keys(unaryFunctions)), slices.Collect(maps.Keys(binaryFunctions)), slices.Collect(maps.Keys(reductions)))
		slices.Sort(known)
		return term{}, fmt.Errorf("calls %s, which is none of the functions %s", name, strings.Join(slices.Compact(known), ", "))
	}
	terms, t, err := c.operands(name, Real, arguments...)
	switch {
	case err != nil:
		return term{}, err
	case isUnary && len(terms) == 1:
		return mapped(one.whole.of(t), terms[0], one.apply), nil
	case reduce != nil && len(terms) == 1 && t.Grid != "":
		return term{Type{Kind: Real}, func(values Values) value { return number(reduce(terms[0].evaluate(values).numbers)) }}, nil
	case isBinary && (len(terms) == 2 || (len(terms) > 2 && reduce != nil)):
		result := terms[0]
		for _, next := range terms[1:] {
			result = combined(two.whole.of(t), result, next, strict(two.apply))
		}
		return result, nil
	case isUnary:
		return term{}, fmt.Errorf("gives %s %d values, and it takes one", name, len(terms))
	case reduce == nil:
		return term{}, fmt.Errorf("gives %s %d values, and it takes two", name, len(terms))
	case isBinary:
		return term{}, fmt.Errorf("must give %s a field, or at least two values", name)
	}
	return term{}, fmt.Errorf("must give %s one field", name)
}
