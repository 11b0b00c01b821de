package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ReadColumn returns the numbers in one column of a table that a simulator
// wrote. The column has a name or, if that is empty, a position from 1. Lines of
// text above the first number are skipped, so a table read by position needs no
// header.
func ReadColumn(file, text, name string, position int) ([]float64, error) {
	lines := strings.Split(text, "\n")
	var (
		numbers []float64
		layout  dialect
		first   int
	)
	if name != "" {
		header := findHeader(lines, []string{name})
		matches := match(header.names, name)
		if len(matches) != 1 {
			return nil, &Error{File: file, Problem: fmt.Sprintf("it has no one column named %q", name)}
		}
		layout, first, position = header.dialect, header.line+1, matches[0]+1
	}
	for i := first; i < len(lines); i++ {
		if _, comment := cutComment(lines[i]); comment || strings.TrimSpace(lines[i]) == "" {
			continue
		}
		if name == "" && numbers == nil {
			layout = guessDialect(lines[i])
		}
		cells, _ := layout.split(lines[i])
		cell := ""
		if position <= len(cells) {
			cell = cells[position-1]
		}
		if layout == ';' {
			cell = strings.Replace(cell, ",", ".", 1)
		}
		number, err := ParseNumber(cell)
		if numbers == nil && !errors.Is(err, ErrNotFinite) && (err != nil || (name == "" && slices.ContainsFunc(cells[:1], isText))) {
			continue // a title, or a row of units
		} else if err != nil {
			return nil, &Error{File: file, Line: i + 1, Problem: fmt.Sprintf("column %d: %.60q %v", position, cell, err)}
		}
		numbers = append(numbers, number)
	}
	if numbers == nil {
		return nil, &Error{File: file, Problem: fmt.Sprintf("column %d holds no numbers", position)}
	}
	return numbers, nil
}

func isText(cell string) bool {
	_, err := ParseNumber(cell)
	return errors.Is(err, ErrNotNumber)
}
