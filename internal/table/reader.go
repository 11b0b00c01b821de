// Package table reads users' tables and numbers, as people and programs really
// save them, and writes plain CSV. docs/tables.md lists the forms.
package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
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
	name      string
	lines     *lineSource
	header    header
	wanted    []Heading
	columns   map[string][]int // that each wanted name could mean
	marks     marks
	rowNames  bool
	pastUnits bool // the row that could hold units has been read
	line      int
}

// NewReader finds the header, which is the line with the most of the wanted
// names. If none are wanted, it is the last line without a number before the first that has
// only numbers. The name stands for the source in errors.
func NewReader(name string, source io.Reader, wanted []Heading) (*Reader, error) {
	r, err := open(name, source, wanted)
	if err != nil {
		return nil, err
	}
	if r.header.matches == 0 && wanted == nil {
		wanted = []Heading{{Name: "x"}, {Name: "y"}, {Name: "z"}} // for the message
	}
	if r.header.matches == 0 {
		sample := r.lines.sample()
		first := slices.IndexFunc(sample, func(line string) bool { return strings.TrimSpace(line) != "" })
		if first < 0 {
			return nil, r.ErrorAt(0, "the table is empty; its first line should name the columns")
		}
		return nil, r.ErrorAt(first+1, "no line names the columns, and the table starts with %.60q; add a header such as %.200s",
			sample[first], strings.Join(namesOf(wanted), ","))
	}
	r.study()
	return r, nil
}

// open returns a reader that stands below the header or, if there is none, at the top.
func open(name string, source io.Reader, wanted []Heading) (r *Reader, err error) {
	r = &Reader{name: name, wanted: wanted}
	if r.lines, err = openLines(source, namesOf(wanted)); err != nil {
		return nil, r.ErrorAt(0, "%v", err)
	}
	if wanted == nil {
		wanted = firstNames(r.lines.sample(), r.lines.dialects())
		r.wanted = wanted
	}
	if r.header = findHeader(r.lines.sample(), namesOf(wanted), r.lines.dialects()); r.header.matches > 0 {
		r.lines.ahead, r.lines.number = r.lines.ahead[r.header.line+1:], r.header.line+1
	}
	r.columns = match(r.header.names, namesOf(wanted))
	return r, nil
}

// firstNames returns the names on the line above the first row of numbers.
func firstNames(lines []string, dialects []dialect) (best []Heading) {
	isNumber := func(cell string) bool {
		_, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		return err == nil
	}
	for _, d := range dialects {
		var above []Heading
		for _, line := range lines[:min(len(lines), headerLines)] {
			line, _ = cutComment(line)
			names := slices.DeleteFunc(d.names(line), func(name string) bool { return name == "" })
			if !slices.ContainsFunc(names, isNumber) && len(names) > 0 {
				above = nil
				for _, name := range names {
					above = append(above, Heading{Name: name})
				}
			} else if len(names) > 0 {
				if len(above) > len(best) {
					best = above
				}
				break
			}
		}
	}
	return best
}

func namesOf(headings []Heading) (names []string) {
	for _, heading := range headings {
		names = append(names, heading.Name)
	}
	return names
}

// study learns from the first rows whether they have R's row names, which the
// header leaves out, and which mark their decimals have.
func (r *Reader) study() {
	var rows [][]string
	quoted := false
	for _, line := range r.lines.sample() {
		if cells, open := r.header.dialect.split(line); !open && !r.skippable(line, cells) {
			rows, quoted = append(rows, cells), quoted || strings.HasPrefix(line, `"`)
		}
	}
	r.rowNames = !r.lines.sheet() && r.labelled(rows, quoted)
	for _, cells := range rows {
		if r.rowNames {
			cells = cells[1:]
		}
		for _, cell := range cells {
			r.marks.note(cell)
		}
	}
	r.marks = r.marks.settled(r.header.dialect, len(r.header.names))
}

// labelled reports whether each row has one cell more than the header, because it
// starts with a name of its own. Unless R has quoted the names, the cell could also
// come from a stray separator, a column without a heading, or a decimal comma.
func (r *Reader) labelled(rows [][]string, quoted bool) bool {
	var labels []string
	filled, points := false, false
	for _, cells := range rows {
		if len(cells) != len(r.header.names)+1 || cells[0] == "" {
			return false
		}
		labels, filled = append(labels, cells[0]), filled || cells[len(cells)-1] != ""
		points = points || slices.ContainsFunc(cells, pointDecimal.MatchString)
	}
	if !filled || quoted {
		return filled
	}
	return !r.header.comment && (points || r.header.dialect != ',') && areRowNames(labels, r.header.names[0])
}

// Sample returns a column's cells in the first rows. It must come before Next.
func (r *Reader) Sample(column int) (sample []string) {
	if r.rowNames {
		column++
	}
	for _, line := range r.lines.sample() {
		if cells, _ := r.header.dialect.split(line); column < len(cells) && !r.skippable(line, cells) {
			sample = append(sample, cells[column])
		}
	}
	return sample
}

// Header returns the names of the columns, as the table has them.
func (r *Reader) Header() []string { return r.header.names }

// RowNames reports whether each row starts with a label that the header leaves out.
func (r *Reader) RowNames() bool { return r.rowNames }

// Has reports whether there is a column of a wanted name.
func (r *Reader) Has(name string) bool { return len(r.columns[name]) > 0 }

// Column returns the position of the only column of a wanted name.
func (r *Reader) Column(name string) (int, error) {
	fail := func(format string, args ...any) (int, error) { return 0, r.ErrorAt(r.header.line+1, format, args...) }
	columns := r.columns[name]
	if len(columns) == 0 {
		return fail("no column is named %q; the header has %.200s. Add the column, or rename it", name, strings.Join(r.header.names, ", "))
	}
	heading := r.header.names[columns[0]]
	if len(columns) > 1 {
		return fail("two columns could be %q: %q and %q; remove or rename one", name, heading, r.header.names[columns[1]])
	}
	_, unit := cutUnit(heading)
	for _, other := range r.wanted {
		switch {
		case other.Name != name && slices.Equal(r.columns[other.Name], columns):
			return fail("the column %q could be %q or %q; rename it", heading, name, other.Name)
		case other.Name == name && heading != name && !sameUnit(unit, other.Unit):
			return fail("the column %q is not in the campaign's unit %s; convert its values, or mend its heading", heading, other.Unit)
		}
	}
	return columns[0], nil
}

// skippable reports whether a line is no row: blank, a comment, a rule, or the
// header again, as where files were joined.
func (r *Reader) skippable(line string, cells []string) bool {
	if _, comment := cutComment(line); comment && (len(cells) != len(r.header.names) || !r.startsWithText()) {
		return true
	}
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.Trim(cell, "\x1a") != "" }) ||
		(strings.HasPrefix(r.header.names[0], unguard(cells[0])) && slices.Equal(r.header.dialect.names(line), r.header.names)) ||
		(strings.Trim(line, "-=+|:_ \t") == "" && len(line) > 2*len(cells))
}

// startsWithText reports whether the first column may hold choices such as "#2".
func (r *Reader) startsWithText() bool {
	return slices.ContainsFunc(r.wanted, func(h Heading) bool { return h.Text && slices.Contains(r.columns[h.Name], 0) })
}

// units reports whether a row holds only units. It is an error if they are not the campaign's.
func (r *Reader) units(cells []string) (bool, error) {
	var differs error
	found := false
	for _, heading := range r.wanted {
		for _, column := range r.columns[heading.Name] {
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
		if err := r.checkWidth(cells); err != nil {
			return nil, err
		}
		names := r.header.names
		cells = append(cells, make([]string, max(0, len(names)-len(cells)))...)[:len(names)]
		for i := range cells {
			cells[i] = unguard(cells[i])
		}
		if !r.pastUnits {
			r.pastUnits = true
			if units, err := r.units(cells); err != nil {
				return nil, err
			} else if units {
				continue
			}
		}
		return cells, nil
	}
}

// checkWidth refuses a row whose cells may not be under their headings.
func (r *Reader) checkWidth(cells []string) error {
	names := r.header.names
	shorter := min(len(cells), len(names))
	// Separators at the end of the header, or of a row, mean nothing.
	if r.lines.sheet() || strings.Join(cells[shorter:], "")+strings.Join(names[shorter:], "") == "" {
		return nil
	}
	return r.Errorf("%s", unevenRow(len(cells), len(names)))
}

func unevenRow(cells, columns int) string {
	problem := fmt.Sprintf("the row has %d cells and the table has %d columns", cells, columns)
	if cells < columns {
		return fmt.Sprintf("column %d is missing: %s; look for a missing separator, or write NaN where there is no value", cells+1, problem)
	}
	return problem + "; look for an extra separator, a column without a heading, or an unquoted decimal comma"
}

// mostRowLines is over how many lines a row with a quoted cell may go.
const mostRowLines = 100

// record reads a line, or several if a quoted cell goes on.
func (r *Reader) record() (line string, cells []string, err error) {
	line, err = r.lines.next()
	r.line = r.lines.number
	for err == nil {
		var open bool
		_, comment := cutComment(line)
		if cells, open = r.header.dialect.split(line); !open || comment {
			return line, cells, nil
		}
		var more string
		if more, err = r.lines.next(); errors.Is(err, io.EOF) || r.lines.number > r.line+mostRowLines {
			err = errors.New("a quote opens here and is never closed; close it, or remove it")
		}
		line += "\n" + more
	}
	if errors.Is(err, io.EOF) {
		return "", nil, io.EOF
	}
	return "", nil, r.Errorf("%v", err)
}

// Number reads a cell as decimal.Parse does, with the table's decimal mark.
func (r *Reader) Number(cell string) (float64, error) { return r.marks.parse(cell) }

// Line returns the line of the row that was read last.
func (r *Reader) Line() int { return r.line }

// Errorf returns an error about the row that was read last.
func (r *Reader) Errorf(format string, args ...any) error { return r.ErrorAt(r.line, format, args...) }

// ErrorAt returns an error about a line.
func (r *Reader) ErrorAt(line int, format string, args ...any) error {
	return &Error{File: r.name, Line: line, Problem: fmt.Sprintf(format, args...)}
}
