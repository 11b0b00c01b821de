// Package table reads and writes users' tables and numbers.
package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// An Error is a fault in a user's table.
type Error struct {
	File    string
	Line    int // 0 if no one line is at fault
	Problem string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Problem
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Problem)
}

// A Reader streams the rows of a CSV table whose first row names its columns.
type Reader struct {
	name       string
	csv        *csv.Reader
	header     []string
	headerLine int
	line       int
}

// NewReader reads the header. The name stands for the source in errors.
func NewReader(name string, source io.Reader) (*Reader, error) {
	r := &Reader{name: name, csv: csv.NewReader(Decode(source))}
	r.csv.FieldsPerRecord = -1
	r.csv.TrimLeadingSpace = true
	header, err := r.record()
	if errors.Is(err, io.EOF) {
		return nil, &Error{File: name, Problem: "the table is empty; its first line should name the columns"}
	}
	r.header, r.headerLine = header, r.line
	return r, err
}

// Header returns the names of the columns.
func (r *Reader) Header() []string { return r.header }

// Has reports whether there is a column of that name.
func (r *Reader) Has(name string) bool { return slices.Contains(r.header, name) }

// Column returns the position of the only column of that name.
func (r *Reader) Column(name string) (int, error) {
	at := slices.Index(r.header, name)
	problem := ""
	switch {
	case at < 0 && len(r.header) == 1 && strings.ContainsAny(r.header[0], ";\t "):
		problem = fmt.Sprintf("no column is named %q; separate the columns with commas", name)
	case at < 0:
		problem = fmt.Sprintf("no column is named %q; the header has %.200s. Add the column, or rename it",
			name, strings.Join(r.header, ", "))
	case slices.Contains(r.header[at+1:], name):
		problem = fmt.Sprintf("two columns are named %q; remove or rename one", name)
	default:
		return at, nil
	}
	return 0, &Error{File: r.name, Line: r.headerLine, Problem: problem}
}

// Next returns the cells of the next row, one per column, or io.EOF.
func (r *Reader) Next() ([]string, error) {
	cells, err := r.record()
	if err == nil && len(cells) != len(r.header) {
		return nil, r.Errorf("the row has %d cells and the header has %d; look for a missing or extra comma",
			len(cells), len(r.header))
	}
	return cells, err
}

// Line returns the line of the row that was read last.
func (r *Reader) Line() int { return r.line }

// Errorf returns an error about the row that was read last.
func (r *Reader) Errorf(format string, args ...any) error { return r.ErrorAt(r.line, format, args...) }

// ErrorAt returns an error about a line.
func (r *Reader) ErrorAt(line int, format string, args ...any) error {
	return &Error{File: r.name, Line: line, Problem: fmt.Sprintf(format, args...)}
}

// record returns the next row that is not blank.
func (r *Reader) record() ([]string, error) {
	for {
		cells, err := r.csv.Read()
		var syntax *csv.ParseError
		switch {
		case errors.Is(err, io.EOF):
			return nil, io.EOF
		case errors.As(err, &syntax):
			return nil, &Error{File: r.name, Line: syntax.StartLine,
				Problem: syntax.Err.Error() + "; save the table as plain CSV"}
		case err != nil:
			return nil, &Error{File: r.name, Problem: err.Error()}
		}
		r.line, _ = r.csv.FieldPos(0)
		blank := true
		for i, cell := range cells {
			cells[i] = unguard(strings.TrimSpace(cell))
			blank = blank && cells[i] == ""
		}
		if !blank {
			return cells, nil
		}
	}
}
