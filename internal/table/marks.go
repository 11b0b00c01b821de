package table

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/codriver-sim/codriver/internal/decimal"
)

var (
	commaDecimal = regexp.MustCompile(`^[+-]?\d*,\d+([eE][+-]?\d+)?$`)
	pointDecimal = regexp.MustCompile(`^[+-]?\d*\.\d+([eEdD][+-]?\d+)?$`)
	// oneGroup is a thousand to some people, and about one to others.
	oneGroup = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
	// Any other use of group marks leaves no doubt.
	groupedByCommas = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedByPoints = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
	groupedByBlanks = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}([ '’\x{a0}\x{202f}]\d{3})+([.,]\d*)?$`)
	blanks          = strings.NewReplacer(" ", "", "'", "", "’", "", "\u00a0", "", "\u202f", "")
)

// marks is what a table's numbers have shown of its decimal mark.
type marks struct {
	comma, point bool // beyond doubt
	pointed      bool // perhaps
}

func (m *marks) note(cell string) {
	switch {
	case oneGroup.MatchString(cell):
		m.pointed = m.pointed || strings.Contains(cell, ".")
	case commaDecimal.MatchString(cell) || (groupedByPoints.MatchString(cell) && strings.Contains(cell, ",")):
		m.comma = true
	case pointDecimal.MatchString(cell) || (groupedByCommas.MatchString(cell) && strings.Contains(cell, ".")):
		m.point = true
	}
}

// settled adds that a table with semicolons and no decimal point has decimal commas.
func (m marks) settled(d dialect, columns int) marks {
	m.comma = m.comma || (d == ';' && columns > 1 && !m.point && !m.pointed)
	return m
}

// doubtful is the error for a number that the table's other numbers do not settle.
type doubtful string

func (d doubtful) Error() string {
	return fmt.Sprintf("could be %s or %s; save the table with decimal points and no marks between thousands",
		strings.Replace(string(d), ",", ".", 1), strings.NewReplacer(",", "", ".", "").Replace(string(d)))
}

func (doubtful) Is(target error) bool { return target == decimal.ErrNotNumber }

func (m marks) parse(cell string) (float64, error) {
	number, err := decimal.Parse(cell)
	if err == nil && !m.comma {
		return number, nil
	} else if strings.HasPrefix(cell, "=") {
		return 0, errFormula
	}
	cell = strings.Replace(cell, "−", "-", 1)
	switch hasComma := strings.Contains(cell, ","); {
	case oneGroup.MatchString(cell) && (hasComma && m.comma == m.point || !hasComma && m.comma):
		return 0, doubtful(cell)
	case oneGroup.MatchString(cell) && (!hasComma || m.comma):
	case groupedByCommas.MatchString(cell):
		cell = strings.ReplaceAll(cell, ",", "")
	case groupedByPoints.MatchString(cell):
		cell = strings.ReplaceAll(cell, ".", "")
	case groupedByBlanks.MatchString(cell):
		cell = blanks.Replace(cell)
	}
	if commaDecimal.MatchString(cell) {
		cell = strings.Replace(cell, ",", ".", 1)
	}
	return decimal.Parse(cell)
}

// numeric reports whether a cell stands for a number under either decimal mark,
// though perhaps not a finite one.
func numeric(cell string) bool {
	// Most words of a solver's log are told by their first letter, which saves the patterns.
	if cell = strings.TrimSpace(cell); strings.IndexAny(cell[:min(len(cell), len("−"))], "0123456789+-−.,*#nNiI") != 0 {
		return false
	}
	_, err := marks{}.parse(cell)
	return err == nil || errors.Is(err, decimal.ErrNotFinite) || errors.As(err, new(doubtful))
}

// finite reports whether a cell is a finite number as programs print one.
func finite(cell string) bool {
	_, err := decimal.Parse(cell)
	return err == nil
}
