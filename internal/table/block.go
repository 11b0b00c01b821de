package table

import (
	"regexp"
	"slices"
	"strings"
)

// A block is the rows of one table in a solver's file.
type block struct {
	header  caption  // with no names if there is none
	units   []string // the row below the header, if there is one
	dialect dialect
	first   []string // the cells of the first row
	key     int      // the first of them that is not empty
	rows    []int    // the line on which each starts
	end     int      // the line after the last row
	// total is the line of a footer such as "Total 1.5 2.5" below rows without labels, or 0.
	total int
	// summary is the line of a row that may sum up the others, or 0.
	summary int
	fault   error // a line that can be neither a row nor the table's end
}

var (
	word = regexp.MustCompile(`\pL{3}`)
	// A message can stand between rows without ending the table.
	message = regexp.MustCompile(`(?i)^\W*(warning|note|notice|info|caution|writing|wrote|saving|saved|dumping|checkpoint)\b`)
	// A tally starts with a number, and is a footer all the same.
	tally      = regexp.MustCompile(`(?i)^\s*\d+\s+(data\s+)?(row|line|point|record|step|iteration|sample|warning|error|node|element|atom|cell|mode|cycle|frame)(s|\(s\))?\b`)
	totalLabel = regexp.MustCompile(`(?i)^\W*((grand|sub|net)[- _]?)?(totals?|sums?|all|mean|average|avg|min(imum)?|max(imum)?|rms|std|overall)\b`)
	finalLabel = regexp.MustCompile(`(?i)^(final|last)\W*$`)
	// Fortran's carriage control puts a digit before the head of a page, as in Nastran.
	pageHead  = regexp.MustCompile(`^1\s.*\bPAGE\s+\d+\s*$|^0\s{20,}\pL`)
	timeLabel = regexp.MustCompile(`(?i)time|elapsed|cpu|wall|[:=]$`)
)

const cutShort = "the header comes again with no row below it, so the table may have been cut short"

// widestField is the most stars that one number can have turned into.
const widestField = 25

func isBlank(line string) bool { return strings.Trim(line, " \t\f\v\x1a,;") == "" }

func isRule(line string) bool {
	text, _ := cutRemark(line)
	return len(strings.TrimSpace(text)) > 2 && strings.Trim(text, "-=+|:_~ \t") == "" && strings.ContainsAny(text, "-=_~:")
}

// cutRemark is cutComment with the further marks of solvers' files.
func cutRemark(line string) (rest string, comment bool) {
	if trimmed := strings.TrimLeft(line, " \t"); strings.HasPrefix(trimmed, "!") || strings.HasPrefix(trimmed, "@") {
		return trimmed[1:], true
	}
	return cutComment(line)
}

func isRemark(line string) bool {
	_, comment := cutRemark(line)
	return comment
}

// isBanner reports whether a line's stars are an ornament, and not numbers that
// have overflowed their fields in a row of that length.
func isBanner(line string, rowLength int) bool {
	trimmed := strings.TrimSpace(line)
	if strings.Trim(trimmed, "*") == "" {
		return len(trimmed) > widestField && len(line) != rowLength
	}
	rest := strings.Fields(strings.TrimLeft(trimmed, "*"))
	return trimmed[0] == '*' && word.MatchString(rest[0]) && !numeric(rest[0])
}

// rowDialect tells the dialect from a row.
func rowDialect(line string) dialect {
	if hasVector(line) {
		return vectors
	}
	return guessDialect(line)
}

// cells splits the row that starts on a line, and returns the line after it.
func (l *Listing) cells(d dialect, at int) (_ []string, next int) {
	line := l.lines[at]
	cells, open := d.split(line)
	for next = at + 1; open && next < min(len(l.lines), at+mostRowLines); next++ {
		line += "\n" + l.lines[next]
		cells, open = d.split(line)
	}
	if open {
		cells, _ = d.split(l.lines[at])
		return cells, at + 1
	}
	return cells, next
}

// row is cells for a line of a block. Between blanks, a text may have blanks of its
// own, and a number may leave only one before it.
func (l *Listing) row(b *block, at int) (cells []string, next int) {
	cells, next = l.cells(b.dialect, at)
	switch {
	case l.sheet:
		return append(cells, make([]string, max(0, len(b.first)-len(cells)))...), next
	case len(cells) == len(b.first) || (b.dialect != spaces && b.dialect != gaps):
		return cells, next
	}
	for _, d := range []dialect{spaces, gaps} {
		if other, _ := l.cells(d, at); b.resembles(other, 0) {
			return other, next
		}
	}
	return cells, next
}

// resembles reports whether cells, from a column on, have numbers where the first row has.
func (b *block) resembles(cells []string, from int) bool {
	if !sameWidth(cells, b.first) {
		return false
	}
	for i := from; i < min(len(cells), len(b.first)); i++ {
		if numeric(b.first[i]) && !numeric(cells[i]) {
			return false
		}
	}
	return true
}

// readBlock follows a table from its first row to its end.
func (l *Listing) readBlock(header caption, d dialect, first int) *block {
	b := &block{header: header, dialect: d, rows: []int{first}}
	b.first, b.end = l.cells(d, first)
	if header.names != nil {
		b.units = l.unitsBelow(header, first)
		b.first = append(b.first, make([]string, max(0, len(header.names)-len(b.first)))...)
	}
	b.key = max(0, slices.IndexFunc(b.first, func(cell string) bool { return cell != "" }))
	repeated := -1 // the line on which the header has come again
	var ruledOff []int
	for at := b.end; at < len(l.lines); at++ {
		line := l.lines[at]
		if l.repeatsHeader(b, at) {
			repeated = at
			continue
		} else if l.isFiller(b, line) {
			continue
		}
		cells, next := l.row(b, at)
		if !l.startsAsRow(b, cells, at) && !l.isLabelledRow(b, cells, at, next) {
			break
		}
		if at > b.end && repeated < 0 && l.startsAnother(b, at) {
			break
		} else if repeated >= 0 && !l.sheet && b.key < len(cells) && cells[b.key] == b.first[b.key] && l.step(b, at) < 0 {
			return b // the table is printed again, and this is no further page of it
		}
		if !l.sheet && !sameWidth(cells, b.widthOf()) {
			b.fault = l.errorAt(at, "%s", unevenRow(len(cells), filled(b.widthOf())))
			return b
		}
		if len(b.rows) == 1 && textAboveNumbers(b.first, cells) > 1 {
			b.fault = l.errorAt(first, "this line could be the table's first row, or a message; give the column's position")
			return b
		}
		if cells[b.key] == "" || (!numeric(b.first[b.key]) && totalLabel.MatchString(cells[b.key])) {
			b.summary = at
		}
		if repeated < 0 && slices.ContainsFunc(l.lines[b.end:at], isRule) {
			ruledOff = append(ruledOff, at)
		}
		b.rows, b.end, repeated = append(b.rows, at), next, -1
		at = next - 1
	}
	if repeated >= 0 {
		b.fault = l.errorAt(repeated, cutShort)
	}
	if last := b.rows[len(b.rows)-1]; len(b.rows) > 2 && slices.Equal(ruledOff, []int{last}) {
		b.summary = last
	}
	return b
}

func textAboveNumbers(above, below []string) (count int) {
	for i := range min(len(above), len(below)) {
		if isText(above[i]) && numeric(below[i]) {
			count++
		}
	}
	return count
}

func isText(cell string) bool { return cell != "" && !numeric(cell) }

// widthOf returns cells whose number every row must have.
func (b *block) widthOf() []string {
	if b.header.names != nil {
		return b.header.names
	}
	return b.first
}

// repeatsHeader reports whether a line is the header again, as on a new page.
func (l *Listing) repeatsHeader(b *block, at int) bool {
	return b.header.names != nil && !isBlank(l.lines[at]) && !isRule(l.lines[at]) &&
		strings.TrimSpace(l.lines[at]) == strings.TrimSpace(l.lines[b.header.line]) && !b.header.legend
}

// isFiller reports whether a line can stand between two rows of a table.
func (l *Listing) isFiller(b *block, line string) bool {
	switch {
	case isBlank(line), isRemark(line), isRule(line), pageHead.MatchString(line):
		return true
	case b.header.tagged:
		return !strings.HasPrefix(strings.TrimSpace(line), b.first[0])
	case strings.Trim(line, " *") == "":
		return isBanner(line, len(l.lines[b.rows[0]])) || slices.Contains(l.lines[max(0, b.rows[0]-4):b.rows[0]], line)
	case b.header.names != nil && slices.Contains(l.lines[b.header.line:b.rows[0]], line):
		return true
	}
	return numeric(b.first[b.key]) && !startsWithDigit(line) && message.MatchString(line)
}

func startsWithDigit(text string) bool {
	text = strings.TrimLeft(text, " \t+-.")
	return text != "" && '0' <= text[0] && text[0] <= '9'
}

// startsAsRow reports whether a line was meant as a row, however it has turned out.
// To take a damaged row for a footer would give the row before it as the last.
func (l *Listing) startsAsRow(b *block, cells []string, at int) bool {
	line := l.lines[at]
	if b.key >= len(cells) || isBanner(line, len(line)) {
		return false
	}
	key := cells[b.key]
	if numeric(b.first[b.key]) {
		switch {
		case tally.MatchString(line):
			return b.resembles(cells, 0) && len(cells) > 1
		case key == "":
			return slices.ContainsFunc(cells, numeric)
		}
		return numeric(key) || ((startsWithDigit(key) || key[0] == '*') && !word.MatchString(line))
	}
	rest := cells[b.key+1:]
	switch {
	case key == b.first[b.key], len(cells) == len(b.first) && at == b.end:
		return true
	case b.dialect.delimited():
		return slices.ContainsFunc(rest, numeric) || (len(rest) > 0 && at == b.end)
	}
	return b.resembles(cells, 0) || (len(rest) > 0 && at == b.end && !timeLabel.MatchString(key) && numeric(rest[0]))
}

// isLabelledRow decides on a line that has a row's numbers, and a word for its first.
// Amid rows it is one of them. At their end it is noted as a total.
func (l *Listing) isLabelledRow(b *block, cells []string, at, next int) bool {
	if b.key+1 >= filled(cells) || !slices.ContainsFunc(cells[b.key+1:], numeric) || !b.resembles(cells, b.key+1) {
		return false
	}
	isTotal := totalLabel.MatchString(cells[b.key])
	if finalLabel.MatchString(cells[b.key]) && at == b.end {
		return true
	} else if next < len(l.lines) && !isTotal {
		if following, _ := l.row(b, next); b.resembles(following, 0) {
			return true
		}
	}
	if isTotal || !timeLabel.MatchString(cells[b.key]) {
		b.total = at
	}
	return false
}

// startsAnother reports whether the comments above a row are the header of a new table.
func (l *Listing) startsAnother(b *block, row int) bool {
	if b.header.names == nil || !slices.ContainsFunc(l.lines[b.end:row], isRemark) {
		return false
	}
	return slices.ContainsFunc(l.captionsAbove(b.end, row), func(c caption) bool {
		if c.prose || c.rowNames || c.holdsUnits() || slices.Equal(c.names, b.header.names) {
			return false
		}
		name := l.query.Column.Name
		return c.names[0] == b.header.names[0] || (name != "" && (len(columnsNamed(c.names, name)) > 0 || l.step(b, row) < 0))
	})
}

// step returns by how much a row's first number lies above that of a block's last
// row. It is 0 if either has none.
func (l *Listing) step(b *block, row int) float64 {
	var keys [2]float64
	for i, at := range [2]int{b.rows[len(b.rows)-1], row} {
		cells, _ := l.row(b, at)
		var err error
		if b.key >= len(cells) {
			return 0
		} else if keys[i], err = (marks{}).parse(cells[b.key]); err != nil {
			return 0
		}
	}
	return keys[1] - keys[0]
}

// checkSequel returns an error if rows like the block's follow it before a line, with
// only text in between that does not make them another table.
func (l *Listing) checkSequel(b *block, limit int) error {
	for at := b.end; at < limit; at++ {
		line := l.lines[at]
		if at == b.total || l.isFiller(b, line) || isBanner(line, len(line)) {
			continue
		}
		cells, _ := l.row(b, at)
		if !b.resembles(cells, 0) || tally.MatchString(line) {
			continue
		}
		key, counted := cells[b.key], numeric(b.first[b.key])
		if !counted && key != b.first[b.key] && timeLabel.MatchString(key) {
			continue
		}
		// Where the rows count on, a message may have as many words as they have cells.
		goesOn := counted && (l.step(b, at) > 0 || !finite(key))
		apart := slices.ContainsFunc(l.lines[b.end:at], func(line string) bool { return isBlank(line) || isRule(line) })
		headed := slices.ContainsFunc(l.captionsAbove(b.end, at), func(c caption) bool {
			sameStart := b.header.names != nil && c.nameAt(b.key) == b.header.nameAt(b.key)
			inColumns := c.certain && c.dialect != '|' // a box may hold any text
			return !c.prose && !c.rowNames && (sameStart || l.step(b, at) < 0 || (apart && (!goesOn || inColumns)))
		})
		if headed || (apart && l.query.Marked && !goesOn) {
			return nil
		}
		return l.errorAt(at, "this row may belong to the table that broke off after line %d, or to another; "+
			"set from.after or from.before so that only one is read", l.number(b.end-1))
	}
	return nil
}
