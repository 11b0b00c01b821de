// Package table reads users' tables and numbers, as people and programs really
// save them, and writes plain CSV. docs/tables.md lists the forms.
package table

import (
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

// A Heading is a column that is looked for.
type Heading struct {
	Name, Unit string
	Text       bool // it holds text rather than numbers
}

// A Reader streams the rows of a table.
type Reader struct {
	name     string
	lines    *lineSource
	header   header
	wanted   []Heading
	marks    marks
	rowNames bool
	rows     int
	line     int
}

// NewReader finds the header, which is the line with the most of the wanted
// names. The name stands for the source in errors.
func NewReader(name string, source io.Reader, wanted []Heading) (*Reader, error) {
	r := &Reader{name: name, wanted: wanted}
	names := make([]string, len(wanted))
	for i, heading := range wanted {
		names[i] = heading.Name
	}
	var err error
	if r.lines, err = openLines(source, names); err != nil {
		return nil, r.ErrorAt(0, "%v", err)
	}
	sample := r.lines.ahead
	first := slices.IndexFunc(sample, func(line string) bool { return strings.TrimSpace(line) != "" })
	if first < 0 {
		return nil, r.ErrorAt(0, "the table is empty; its first line should name the columns")
	}
	if r.header = findHeader(sample, names); r.header.matches == 0 {
		return nil, r.ErrorAt(first+1, "no line names the columns, and the table starts with %.60q; add a header such as %.200s",
			sample[first], strings.Join(names, ","))
	}
	r.lines.ahead, r.lines.number = sample[r.header.line+1:], r.header.line+1
	r.study(r.lines.ahead)
	return r, nil
}

// study learns from the first rows whether they have R's row names, which the
// header leaves out, and which mark their decimals have.
func (r *Reader) study(sample []string) {
	var rows [][]string
	labels := map[string]bool{}
	r.rowNames = true
	for _, line := range sample {
		if cells, open := r.header.dialect.split(line); !open && !r.skippable(line, cells) {
			rows = append(rows, cells)
			r.rowNames = r.rowNames && len(cells) == len(r.header.names)+1 && cells[0] != "" && !labels[cells[0]]
			labels[cells[0]] = true
		}
	}
	// Otherwise each row merely ends in a separator, or a lone one has a stray one.
	r.rowNames = r.rowNames && slices.ContainsFunc(rows, func(cells []string) bool { return cells[len(cells)-1] != "" }) &&
		(len(rows) > 1 || slices.ContainsFunc(sample, func(line string) bool { return strings.HasPrefix(line, `"`) }))
	for _, cells := range rows {
		if r.rowNames {
			cells = cells[1:]
		}
		for _, cell := range cells {
			r.marks.note(cell)
		}
	}
	r.marks.comma = r.marks.comma || (r.header.dialect == ';' && !r.marks.point && !r.marks.pointed)
}

// Header returns the names of the columns, as the table has them.
func (r *Reader) Header() []string { return r.header.names }

// RowNames reports whether each row starts with a label that the header leaves out.
func (r *Reader) RowNames() bool { return r.rowNames }

// columns returns those that a wanted name could mean. One that is exactly
// another wanted name is that one's.
func (r *Reader) columns(name string) []int {
	return slices.DeleteFunc(match(r.header.names, name), func(column int) bool {
		return slices.ContainsFunc(r.wanted, func(other Heading) bool {
			bare, _ := cutUnit(r.header.names[column])
			return other.Name != name && r.header.names[column] != name && (other.Name == bare || other.Name == r.header.names[column])
		})
	})
}

// Has reports whether there is a column of that name.
func (r *Reader) Has(name string) bool { return len(r.columns(name)) > 0 }

// Column returns the position of the only column of a wanted name.
func (r *Reader) Column(name string) (int, error) {
	fail := func(format string, args ...any) (int, error) { return 0, r.ErrorAt(r.header.line+1, format, args...) }
	columns := r.columns(name)
	if len(columns) == 0 {
		return fail("no column is named %q; the header has %.200s. Add the column, or rename it", name, strings.Join(r.header.names, ", "))
	}
	heading := r.header.names[columns[0]]
	if len(columns) > 1 {
		return fail("two columns could be %q: %q and %q; remove or rename one", name, heading, r.header.names[columns[1]])
	}
	for _, other := range r.wanted {
		_, unit := cutUnit(heading)
		switch {
		case other.Name != name && slices.Equal(r.columns(other.Name), columns):
			return fail("the column %q could be %q or %q; rename it", heading, name, other.Name)
		case other.Name == name && heading != name && !sameUnit(unit, other.Unit):
			return fail("the column %q is not in the campaign's unit %s; convert its values, or mend its heading", heading, other.Unit)
		}
	}
	return columns[0], nil
}

// sameUnit takes a unit that is not given for any. Case matters, as mPa is not MPa.
func sameUnit(a, b string) bool {
	plain := strings.NewReplacer(" ", "", "²", "2", "³", "3", "^", "", "*", "", "·", "", "µ", "u", "μ", "u", "°", "").Replace
	return a == "" || b == "" || plain(a) == plain(b)
}

// skippable reports whether a line is no row: blank, a comment, a rule, or the
// header again, as where files were joined.
func (r *Reader) skippable(line string, cells []string) bool {
	if _, comment := cutComment(line); comment && (len(cells) != len(r.header.names) || !r.startsWithText()) {
		return true
	}
	return strings.Trim(strings.Join(cells, ""), "\x1a") == "" || slices.Equal(r.header.dialect.names(line), r.header.names) ||
		(strings.Trim(line, "-=+|:_ \t") == "" && len(line) > 2*len(cells))
}

// startsWithText reports whether the first column may hold choices such as "#2".
func (r *Reader) startsWithText() bool {
	return slices.ContainsFunc(r.wanted, func(h Heading) bool { return h.Text && slices.Contains(match(r.header.names[:1], h.Name), 0) })
}

// units reports whether a row holds only units. It is an error if they are not the campaign's.
func (r *Reader) units(cells []string) (bool, error) {
	var differs error
	found := false
	for _, heading := range r.wanted {
		for _, column := range r.columns(heading.Name) {
			cell := cells[column]
			_, unit := cutUnit("x" + cell)
			if unit == "" && cell != "" && cell != "-" && cell != heading.Unit {
				return false, nil
			} else if found = found || cell != ""; !sameUnit(unit, heading.Unit) {
				differs = r.Errorf("the column %q is in %s, and the campaign's unit is %s; convert its values", heading.Name, unit, heading.Unit)
			}
		}
	}
	return found, differs
}

// Next returns the cells of the next row, one per column, or io.EOF.
func (r *Reader) Next() ([]string, error) {
	for {
		line, cells, err := r.record()
		if err != nil {
			return nil, err
		} else if r.skippable(line, cells) {
			continue
		}
		if r.rowNames {
			cells = cells[1:]
		}
		// Separators at the end of the header, or of a row, mean nothing.
		names := r.header.names
		if shorter := min(len(cells), len(names)); strings.Join(cells[shorter:], "")+strings.Join(names[shorter:], "") != "" {
			return nil, r.Errorf("the row has %d cells and the header has %d; look for a missing or extra separator, or an unquoted decimal comma",
				len(cells), len(names))
		}
		cells = append(cells, make([]string, max(0, len(names)-len(cells)))...)[:len(names)]
		for i := range cells {
			cells[i] = unguard(cells[i])
		}
		if r.rows++; r.rows == 1 {
			if units, err := r.units(cells); err != nil {
				return nil, err
			} else if units {
				continue
			}
		}
		return cells, nil
	}
}

// record reads a line, or several if a quoted cell goes on.
func (r *Reader) record() (line string, cells []string, err error) {
	const mostLines = 100
	line, err = r.lines.next()
	r.line = r.lines.number
	for err == nil {
		var open bool
		_, comment := cutComment(line)
		if cells, open = r.header.dialect.split(line); !open || comment {
			return line, cells, nil
		}
		var more string
		if more, err = r.lines.next(); errors.Is(err, io.EOF) || r.lines.number > r.line+mostLines {
			err = errors.New("a quote opens here and is never closed; close it, or remove it")
		}
		line += "\n" + more
	}
	if errors.Is(err, io.EOF) {
		return "", nil, io.EOF
	}
	return "", nil, r.Errorf("%v", err)
}

// Number reads a cell as ParseNumber does, with the table's decimal mark.
func (r *Reader) Number(cell string) (float64, error) { return r.marks.parse(cell) }

// Line returns the line of the row that was read last.
func (r *Reader) Line() int { return r.line }

// Errorf returns an error about the row that was read last.
func (r *Reader) Errorf(format string, args ...any) error { return r.ErrorAt(r.line, format, args...) }

// ErrorAt returns an error about a line.
func (r *Reader) ErrorAt(line int, format string, args ...any) error {
	return &Error{File: r.name, Line: line, Problem: fmt.Sprintf(format, args...)}
}
