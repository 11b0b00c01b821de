// Package placeholder fills {{name}} and {{name:%.12e}} with the value of an input.
package placeholder

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/table"
)

var (
	braces = regexp.MustCompile(`\{\{([^{}\n]+)\}\}`)
	// nameLike tells a misspelt placeholder from braces in a program's text.
	nameLike = regexp.MustCompile(`^[\pL_][\pL\pN_. -]*$`)
	printf   = regexp.MustCompile(`^%([-+ 0#]*\d{0,3})(\.\d{1,2})?l?([eEfgGds])$`)
)

// A Placeholder is one place for an input's value.
type Placeholder struct {
	Name   string
	Format Format
	Line   int
	Known  bool // whether Name is that of an input
}

func parse(match string, names []string) Placeholder {
	inside := strings.TrimSpace(match[2 : len(match)-2])
	if at := strings.LastIndex(inside, ":"); at >= 0 && !slices.Contains(names, inside) {
		if name, format := strings.TrimSpace(inside[:at]), strings.TrimSpace(inside[at+1:]); slices.Contains(names, name) || strings.HasPrefix(format, "%") {
			return Placeholder{Name: name, Format: Format(format), Known: slices.Contains(names, name)}
		}
	}
	return Placeholder{Name: inside, Known: slices.Contains(names, inside)}
}

// Find lists the placeholders in a text, and whatever looks like one with
// another name.
func Find(text string, names []string) []Placeholder {
	var found []Placeholder
	line, counted := 1, 0
	for _, at := range braces.FindAllStringIndex(text, -1) {
		if p := parse(text[at[0]:at[1]], names); p.Known || nameLike.MatchString(p.Name) {
			line, counted = line+strings.Count(text[counted:at[0]], "\n"), at[0]
			p.Line = line
			found = append(found, p)
		}
	}
	return found
}

// Fill replaces each placeholder that names one of the values. What it puts in
// is not searched again.
func Fill(text string, values map[string]any) string {
	names := make([]string, 0, len(values))
	for name := range values {
		names = append(names, name)
	}
	return braces.ReplaceAllStringFunc(text, func(match string) string {
		if p := parse(match, names); p.Known {
			return p.Format.Apply(values[p.Name])
		}
		return match
	})
}

// A Format is one conversion of C's printf. The empty one writes a number with
// just the digits that it needs to read back exactly.
type Format string

// Check returns why the format cannot write values like the given one, or nil.
func (f Format) Check(text, whole bool) error {
	switch parts := printf.FindStringSubmatch(string(f)); {
	case f == "":
	case parts == nil:
		return errors.New("is no format; write one such as %.12e, %10.4f, %5d or %-8s")
	case text && (parts[3] != "s" || parts[2] != ""):
		return errors.New("cannot write text whole; use %s, with a width if you like")
	case !text && parts[3] == "s":
		return errors.New("is for text; use one such as %.12e")
	case !whole && parts[3] == "d":
		return errors.New(`is for whole numbers; use one such as %.12e, or give the input type = "integer"`)
	}
	return nil
}

// Apply writes a float64 or a string.
func (f Format) Apply(value any) string {
	parts := printf.FindStringSubmatch(string(f))
	if parts == nil {
		return table.FormatValue(value)
	}
	flags, precision, verb := parts[1], parts[2], parts[3]
	if number, ok := value.(float64); ok && verb == "d" {
		value = int64(math.Round(number))
	} else if ok && precision == "" {
		precision = ".6" // as in C; Go's %g would print all digits
	}
	return fmt.Sprintf("%"+flags+precision+verb, value)
}

// Round returns the number that a reader of the format gets.
func (f Format) Round(number float64) float64 {
	if rounded, err := table.ParseNumber(f.Apply(number)); err == nil {
		return rounded
	}
	return number
}
