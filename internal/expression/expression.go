// Package expression is the language of placeholders and formulas: arithmetic,
// comparisons and a few functions, over a campaign's own names.
//
// The syntax is that of expr-lang/expr, whose parser is used. Its machine is not:
// the tree is checked and turned into closures here, so that whatever this package
// does not know is refused, and every number is a float64.
package expression

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

// MaxLength is the most bytes that an expression may have. It is also the most
// operations that one may have.
const MaxLength = 2000

// Kind is what a value is.
type Kind int

// The kinds of value.
const (
	Real  Kind = iota
	Whole      // a number that is whole whatever the inputs are
	Text
	Truth
)

func (k Kind) String() string { return [...]string{"a number", "a number", "text", "true or false"}[k] }

// IsNumber reports whether the kind is Real or Whole.
func (k Kind) IsNumber() bool { return k == Real || k == Whole }

// A Type is what is known of a value before any run.
type Type struct {
	Kind Kind
	// Grid names the axes of a field, and is empty for a single value.
	Grid string
	// Choices, if not nil, are all the texts that it can be.
	Choices []string
}

// A Scope holds the names that an expression may use.
type Scope map[string]Type

// Values give each name a float64, a string or, for a field, a []float64.
type Values map[string]any

// An Expression has been checked against a scope.
type Expression struct {
	Type
	// Names are those of the scope that it uses.
	Names []string

	source   string
	scope    Scope
	evaluate func(Values) value
	margins  margins // of a single condition
}

func (e *Expression) String() string { return e.source }

// Compile checks an expression. An error completes a sentence that starts with it.
func Compile(source string, scope Scope) (*Expression, error) {
	switch {
	case len(source) > MaxLength:
		return nil, fmt.Errorf("has %d characters, and the limit is %d; work it out in several steps", len(source), MaxLength)
	case strings.TrimSpace(source) == "":
		return nil, errors.New("is empty")
	case hasComment(source):
		return nil, errors.New("has // or /*, which mean nothing here; to divide and round down, write floor(a / b)")
	}
	tree, err := parser.Parse(source)
	if syntax := (*file.Error)(nil); errors.As(err, &syntax) {
		return nil, fmt.Errorf("cannot be read at character %d: %s%s", syntax.From+1, syntax.Message, quotingHint(source, scope))
	} else if err != nil {
		return nil, err
	}
	c := &compiler{source: []rune(source), scope: scope}
	root, err := c.compile(tree.Node)
	if err != nil {
		return nil, fmt.Errorf("%w%s", err, quotingHint(source, scope))
	}
	slices.Sort(c.used)
	e := &Expression{Type: root.Type, Names: slices.Clone(slices.Compact(c.used)), source: source, scope: scope, evaluate: root.evaluate}
	if e.Kind == Truth && e.Grid == "" {
		e.margins.join = c.margin(tree.Node, &e.margins)
	}
	return e, nil
}

// Evaluate returns a string, a bool, a finite float64 or, for a field, a []float64 of
// such.
func (e *Expression) Evaluate(values Values) (any, error) {
	for _, name := range e.Names {
		if _, isText := values[name].(string); values[name] == nil || isText != (e.scope[name].Kind == Text) {
			return nil, fmt.Errorf("needs %v for %s, and has %v", e.scope[name].Kind, name, values[name])
		}
	}
	result := e.evaluate(values)
	if bad := slices.IndexFunc(result.numbers, func(x float64) bool { return math.IsNaN(x - x) }); bad >= 0 {
		return nil, fmt.Errorf("comes to %v%s, which is not a finite number", result.numbers[bad], e.where(values))
	}
	switch {
	case e.Kind == Text:
		return result.text, nil
	case e.Grid != "":
		return result.numbers, nil
	case e.Kind == Truth:
		return result.numbers[0] != 0, nil
	}
	return result.numbers[0], nil
}

// where lists the single values that went into a result.
func (e *Expression) where(values Values) string {
	var parts []string
	for _, name := range e.Names {
		if _, isField := values[name].([]float64); !isField && len(parts) < 5 {
			parts = append(parts, fmt.Sprintf("%s = %v", name, values[name]))
		}
	}
	if parts == nil {
		return ""
	}
	return " at " + strings.Join(parts, ", ")
}
