package table

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Listing is a table in a file that a solver wrote, where it may stand between other
// text, and be printed more than once.
type Listing struct {
	query  Query
	lines  []string
	sheet  bool
	blocks []*block
	// Count is how many tables the file has with the column.
	Count int
}

// A Column has a name or, if that is empty, a position from 1.
type Column struct {
	Name     string
	Position int
}

func (c Column) String() string {
	if c.Name == "" {
		return fmt.Sprint("column ", c.Position)
	}
	return fmt.Sprintf("column %q", c.Name)
}

// An Extent says which rows will be used, which decides what is in doubt.
type Extent int

// The extents.
const (
	LastRow   Extent = iota // of the last table
	FirstRow                // of the first
	OneTable                // all rows, which must be of one table
	AllTables               // all rows of all tables
)

// A Query says which table is wanted.
type Query struct {
	File   string // stands for the text in errors
	Column Column
	Extent Extent
	// Skipped is how many of the file's lines come before the text.
	Skipped int
	// Marked is set if the user has pointed at the first line. That may then be a header
	// but no row, and of tables that differ the first is meant.
	Marked bool
}

var (
	boxDrawing = strings.NewReplacer("│", "|", "┃", "|", "─", "-", "━", "-", "═", "=", "┼", "+", "├", "+", "┤", "+",
		"┌", "+", "┐", "+", "└", "+", "┘", "+", "┬", "+", "┴", "+", "\f", "", "\ufeff", "")
	// failure matches a solver's word that the rows above it are not all.
	failure = regexp.MustCompile(`(?i)^\W*((foam )?fatal|error\b\s*([:!]\s*\D\D|in\b|on\b|$))|\b(diverged|diverging|divergence detected|aborted|aborting|` +
		`(not|failed to) converged?|segmentation fault|floating point exception)\b`)
	noneCounted = regexp.MustCompile(`[=:]\s*0\s*$`)
	// In these two numbers, Fortran has left no room for a blank.
	runTogether = regexp.MustCompile(`\.\d*[eEdD][-+]\d\d-?\d*\.\d|\.\d{3,}-\d*\.\d{3}|\d\*{3}|\*{3}-?\d`)
	// MATLAB and Octave print a wide matrix in parts.
	matrixPart = regexp.MustCompile(`^\s*Columns? \d`)
)

// FindListing finds the table with a column in a text, which is UTF-8 with Unix line
// ends, or a workbook.
func FindListing(text string, query Query) (*Listing, error) {
	l := &Listing{query: query}
	if err := l.split(text); err != nil {
		return nil, l.errorAt(-1, "%v", err)
	}
	var err error
	if name := query.Column.Name; name != "" {
		l.blocks, err = l.blocksByName(name)
	} else if l.blocks = l.blocksByPosition(query.Column.Position - 1); l.blocks == nil {
		err = l.errorAt(-1, "%v holds no numbers", query.Column)
	}
	if err == nil {
		err = l.choose()
	}
	if err != nil {
		return nil, err
	}
	return l, nil
}

func (l *Listing) split(text string) error {
	if IsWorkbook([]byte(text[:min(len(text), 4)])) {
		source, err := openWorkbook(strings.NewReader(text), []string{l.query.Column.Name})
		if err == nil {
			l.lines, l.sheet = source.ahead, true
		}
		return err
	} else if strings.Contains(text, "\x00") {
		return errors.New("this is not text; have the solver write its table as text")
	}
	l.lines = headSections(strings.Split(strings.TrimSuffix(boxDrawing.Replace(text), "\n"), "\n"))
	if slices.ContainsFunc(l.lines, func(line string) bool { return len(line) > maxLineSize }) {
		return errLongLine
	}
	return nil
}

// choose keeps the tables that the extent needs, if there is no doubt about them.
func (l *Listing) choose() error {
	for i := 1; i < len(l.blocks); i++ {
		earlier, b := l.blocks[i-1], l.blocks[i]
		switch same := l.sameSeries(earlier, b); {
		case earlier.fault != nil && !same:
			return earlier.fault
		case !same && l.query.Marked:
			l.blocks = l.blocks[:i]
		case !same:
			return l.errorAt(b.rows[0], "the table here and the one on line %d both have a %v; set from.after to the line above the one that is meant",
				l.number(earlier.rows[0]), l.query.Column)
		case l.query.Extent == OneTable && l.step(earlier, b.rows[0]) <= 0:
			return l.errorAt(b.rows[0], "the table on line %d is printed again here, so from.reduce could mean either or both; "+
				"set from.after to the line above the one that is meant", l.number(earlier.rows[0]))
		}
	}
	l.Count = len(l.blocks)
	for i, b := range l.blocks {
		limit := len(l.lines)
		if i+1 < l.Count {
			limit = l.blocks[i+1].rows[0]
		}
		unused := (l.query.Extent == LastRow && i < l.Count-1) || (l.query.Extent == FirstRow && i > 0)
		if err := l.check(b, limit); err != nil && !unused {
			return err
		}
	}
	switch l.query.Extent {
	case LastRow:
		l.blocks = l.blocks[l.Count-1:]
	case FirstRow:
		l.blocks = l.blocks[:1]
	}
	return nil
}

var digits = regexp.MustCompile(`[-+.\d]*\d[-+.\dEe]*|\s+`)

// sameSeries reports whether a table is an earlier one again, as for a later step.
func (l *Listing) sameSeries(a, b *block) bool {
	if numeric(a.first[a.key]) != numeric(b.first[b.key]) {
		return false
	} else if a.header.names == nil || b.header.names == nil {
		return filled(a.first) == filled(b.first) && l.title(a) == l.title(b)
	}
	if slices.Equal(a.header.names, b.header.names) {
		return a.header.subject == b.header.subject
	}
	// A run may go on with other columns.
	return l.query.Column.Name != "" && a.header.names[0] == b.header.names[0] && l.step(a, b.rows[0]) >= 0 &&
		l.step(a, a.rows[0]) < 0
}

// title returns the line above a table, without its numbers.
func (l *Listing) title(b *block) string {
	for _, line := range slices.Backward(l.lines[:b.rows[0]]) {
		if matrixPart.MatchString(line) {
			return line
		} else if !isBlank(line) && !isRule(line) {
			return digits.ReplaceAllString(line, "")
		}
	}
	return ""
}

// check returns why a table's rows may not be what the solver meant to write, or all of it.
func (l *Listing) check(b *block, limit int) error {
	if b.fault != nil {
		return b.fault
	} else if err := l.checkSequel(b, limit); err != nil {
		return err
	}
	if doubt := map[Extent]int{LastRow: b.total, OneTable: b.summary}[l.query.Extent]; doubt > 0 {
		return l.errorAt(doubt, "%.60q could be the table's last row, or a footer; set from.before to leave it out, or read it with a pattern",
			strings.Join(strings.Fields(l.lines[doubt]), " "))
	}
	header := ""
	if b.header.names != nil && limit == len(l.lines) {
		header = digits.ReplaceAllString(l.lines[b.header.line], "")
	}
	for at := b.end; at < limit; at++ {
		line := l.lines[at]
		if header != "" && !b.header.legend && digits.ReplaceAllString(line, "") == header {
			return l.errorAt(at, cutShort)
		}
		// Fluent and Quantum ESPRESSO put this mark before a final result.
		if text, marked := strings.CutPrefix(line, "!"); marked && len(b.first) > 1 && finite(b.first[b.key]) && b.resembles(strings.Fields(text), 0) {
			return l.errorAt(at, "%.60q could be the table's last row, or a comment; set from.before to leave it out, or read it with a pattern", line)
		}
		if !isRemark(line) && failure.MatchString(line) && !noneCounted.MatchString(line) {
			return l.errorAt(at, "the table is followed by %.200q; if that does no harm, set from.before to leave it out", strings.TrimSpace(line))
		}
	}
	return nil
}

// Width returns the number of columns.
func (l *Listing) Width() int { return filled(l.blocks[0].widthOf()) }

// Heading returns the heading at a position, which is empty if there is no header.
func (l *Listing) Heading(position int) string {
	if names := l.blocks[0].header.names; position <= len(names) {
		return names[position-1]
	}
	return ""
}

// Positions returns those that a column could have.
func (l *Listing) Positions(c Column) (positions []int) {
	for _, column := range l.blocks[0].columns(c) {
		positions = append(positions, column+1)
	}
	return positions
}

func (b *block) columns(c Column) []int {
	if c.Name != "" {
		return columnsNamed(b.header.names, c.Name)
	} else if c.Position > len(b.first) {
		return nil
	}
	return []int{c.Position - 1}
}

// A Cell is a number in a solver's file.
type Cell struct {
	Line  int // from 1
	Value float64
	// Rounding is the most by which printing may have changed it.
	Rounding float64
}

// Read returns a column's cells, each of which must be a finite number. If both the
// table and the caller give a unit, they must agree.
func (l *Listing) Read(c Column, unit string) (read []Cell, _ error) {
	for _, b := range l.blocks {
		columns := b.columns(c)
		if len(columns) != 1 {
			return nil, l.errorAt(b.rows[0], "the table has no one %v, as its header has %.200s; give the column's position",
				strings.Replace(c.String(), `column "`, `column named "`, 1), strings.Join(b.header.names, ", "))
		}
		column, marks := columns[0], l.marksOf(b)
		heading := b.header.nameAt(column)
		if c.Name == "T" && column == 0 && strings.HasPrefix(heading, "t") {
			return nil, l.errorAt(b.header.line, `the table has no column "T", and %q may be the time; write the name as it does, or give the position`, heading)
		}
		if theirs := b.unit(column); !sameUnit(theirs, unit) && !isArgument(heading, unit) {
			return nil, l.errorAt(b.header.line, "%v is in %s, and the campaign's unit is %s; nothing is converted, so write unit = %q, "+
				"and convert with a formula if need be", c, theirs, unit, theirs)
		}
		for _, at := range b.rows {
			cells, _ := l.row(b, at)
			cell := ""
			if column < len(cells) {
				cell = cells[column]
			}
			if i := slices.IndexFunc(cells[:min(column, len(cells))], runTogether.MatchString); i >= 0 && !b.dialect.delimited() {
				return nil, l.errorAt(at, "column %d: %.60q is two fields that have run together; use a pattern that counts characters", i+1, cells[i])
			}
			value, err := marks.parse(cell)
			if err != nil && hasVector(cell) {
				err = fmt.Errorf("is a vector; name one of its components, such as %q", heading+"_x")
			}
			if err != nil {
				return nil, l.errorAt(at, "column %d: %.60q %v", column+1, cell, err)
			}
			read = append(read, Cell{Line: l.number(at), Value: value, Rounding: rounding(cell)})
		}
	}
	return read, nil
}

func (c caption) nameAt(column int) string {
	if column < len(c.names) {
		return c.names[column]
	}
	return ""
}

// unit returns a column's unit as the table gives it, or nothing.
func (b *block) unit(column int) string {
	if unit := unitIn(b.header.nameAt(column)); unit != "" || column >= len(b.units) {
		return unit
	} else if isUnit(b.units[column]) {
		return strings.Trim(b.units[column], "()")
	}
	return unitIn("unit " + b.units[column])
}

func (l *Listing) marksOf(b *block) (m marks) {
	for _, at := range b.rows[:min(len(b.rows), sampleLines)] {
		cells, _ := l.row(b, at)
		for _, cell := range cells {
			m.note(cell)
		}
	}
	return m.settled(b.dialect, len(b.first))
}

// rounding returns half a unit in the last place of a number with decimals, and else 0.
func rounding(cell string) float64 {
	point := strings.LastIndexAny(cell, ".,")
	if point < 0 {
		return 0
	}
	exponent := strings.TrimLeft(cell[point+1:], "0123456789")
	power, _ := strconv.Atoi(strings.TrimLeft(exponent, "eEdD"))
	return 0.5 * math.Pow10(power-(len(cell)-point-1-len(exponent)))
}

// Line returns the text of a cell's line.
func (l *Listing) Line(cell Cell) string { return l.lines[cell.Line-1-l.query.Skipped] }

// number returns the file's own number for a line.
func (l *Listing) number(at int) int { return at + 1 + l.query.Skipped }

// errorAt returns an error about a line or, for -1, about the file.
func (l *Listing) errorAt(at int, format string, args ...any) error {
	err := &Error{File: l.query.File, Problem: fmt.Sprintf(format, args...)}
	if at >= 0 {
		err.Line = l.number(at)
	}
	return err
}
