// Package placeholder fills {{name}}, {{name:%.12e}} and {{= expression}} with the
// values of a run.
package placeholder

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/codriver-sim/codriver/internal/expression"
)

var (
	braces = regexp.MustCompile(`\{\{([^{}\n]+)\}\}`)
	// nameLike tells a misspelt placeholder from braces in a program's text.
	nameLike = regexp.MustCompile(`^[\pL_][\pL\pN_. -]*$`)
)

// Kind is what a pair of double braces holds.
type Kind int

// The kinds. Only the first two are filled in.
const (
	Name       Kind = iota // of a variable
	Expression             // after a =
	Misspelt               // something like a name
	Other
)

// A Placeholder is one pair of double braces.
type Placeholder struct {
	Kind Kind
	// Text is the name or the expression.
	Text   string
	Format Format
	Line   int
	// Crowded is set if a digit or another placeholder touches it, so that only its
	// width can tell where it ends.
	Crowded bool
}

func (p Placeholder) String() string {
	text := p.Text
	if p.Kind == Expression {
		text = "= " + text
	}
	if p.Format != "" {
		text += ":" + string(p.Format)
	}
	return fmt.Sprintf("{{%.200s}}", text)
}

// A Variable is a value that placeholders can name.
type Variable struct {
	// Value is a float64 or a string.
	Value any
	// Whole is set for a number that is whole in every run, and Continuous for one that
	// has a range.
	Whole, Continuous bool
}

// Variables are by name.
type Variables map[string]Variable

// Scope returns the variables' types.
func (v Variables) Scope() expression.Scope {
	scope := make(expression.Scope, len(v))
	for name, variable := range v {
		kind := expression.Real
		if _, isText := variable.Value.(string); isText {
			kind = expression.Text
		} else if variable.Whole {
			kind = expression.Whole
		}
		scope[name] = expression.Type{Kind: kind}
	}
	return scope
}

func (v Variables) has(name string) bool {
	_, ok := v[name]
	return ok
}

func (v Variables) parse(match string) Placeholder {
	p := Placeholder{Text: strings.TrimSpace(match[2 : len(match)-2])}
	if at := strings.LastIndex(p.Text, ":"); at >= 0 && !v.has(p.Text) {
		name, format := strings.TrimSpace(p.Text[:at]), strings.TrimSpace(p.Text[at+1:])
		if v.has(name) || strings.HasPrefix(format, "%") {
			p.Text, p.Format = name, Format(format)
		}
	}
	switch {
	case v.has(p.Text):
		p.Kind = Name
	case strings.HasPrefix(p.Text, "="):
		p.Kind, p.Text = Expression, strings.TrimSpace(p.Text[1:])
	case nameLike.MatchString(p.Text):
		p.Kind = Misspelt
	default:
		p.Kind = Other
	}
	return p
}

// Find lists all double braces in a text.
func (v Variables) Find(text string) []Placeholder {
	var found []Placeholder
	line, counted := 1, 0
	for _, at := range braces.FindAllStringIndex(text, -1) {
		before, after := text[:at[0]], text[at[1]:]
		p := v.parse(text[at[0]:at[1]])
		line, counted = line+strings.Count(before[counted:], "\n"), at[0]
		p.Line = line
		p.Crowded = strings.HasSuffix(before, "}}") || strings.HasPrefix(after, "{{") ||
			strings.ContainsAny(before[max(0, len(before)-1):]+after[:min(1, len(after))], "0123456789")
		found = append(found, p)
	}
	return found
}

// Fill replaces each placeholder. What it puts in is not searched again. The error is
// that of the first expression without a value.
func (v Variables) Fill(text string) (filled string, err error) {
	scope := v.Scope()
	filled = braces.ReplaceAllStringFunc(text, func(match string) string {
		p := v.parse(match)
		if p.Kind == Name {
			return v[p.Text].write(p.Format)
		} else if p.Kind != Expression || err != nil {
			return match
		}
		var result Variable
		if result, err = v.evaluate(p.Text, scope); err != nil {
			err = fmt.Errorf("%v %w", p, err)
			return match
		}
		return result.write(p.Format)
	})
	return filled, err
}

// Compile checks the expression of a placeholder.
func Compile(source string, scope expression.Scope) (*expression.Expression, error) {
	e, err := expression.Compile(source, scope)
	if err == nil && e.Kind == expression.Truth {
		return nil, errors.New(`is true or false; choose what to write for each, as in "x > 0 ? 1 : 0"`)
	}
	return e, err
}

func (v Variables) evaluate(source string, scope expression.Scope) (Variable, error) {
	e, err := Compile(source, scope)
	if err != nil {
		return Variable{}, err
	}
	values := expression.Values{}
	for _, name := range e.Names {
		values[name] = v[name].Value
	}
	value, err := e.Evaluate(values)
	return Variable{Value: value, Continuous: e.Kind == expression.Real}, err
}

func (v Variable) write(format Format) string {
	if number, ok := v.Value.(float64); ok && v.Continuous {
		return Pointed(format, number)
	}
	return format.Apply(v.Value)
}
