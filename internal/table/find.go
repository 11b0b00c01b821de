package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// legendLines is how far above its rows a legend may start.
const legendLines = 2000

var (
	// An aside can stand between a header and the first row, though it holds numbers.
	aside = regexp.MustCompile(`(?i)^\s*(zone\b|\(\(xy/key|[a-z_]+\s*=)`)
	// In these zones of Tecplot's, a line is not a row.
	notByRow = regexp.MustCompile(`(?i)\b(datapacking|f)\s*=\s*(fe)?block|\bzonetype\s*=\s*fe|\bf\s*=\s*fepoint`)
)

func holdsNumber(line string) bool {
	words := strings.FieldsFuncSeq(line, func(r rune) bool { return strings.ContainsRune(" \t,;|\"", r) })
	for word := range words {
		if numeric(word) {
			return true
		}
	}
	return hasVector(line)
}

// firstRow returns the first line below another that may be a row, or the count of lines.
func (l *Listing) firstRow(header int) int {
	for at := header + 1; at < len(l.lines); at++ {
		line := l.lines[at]
		if notByRow.MatchString(line) {
			return at
		}
		skipped := isRemark(line) || !holdsNumber(line) || isBanner(line, 0) || aside.MatchString(line) ||
			message.MatchString(line) || (isLegendEntry(line) && !finite(strings.Fields(line)[0]))
		if !skipped {
			return at
		}
	}
	return len(l.lines)
}

// columnsNamed returns the columns that a name could mean.
func columnsNamed(headings []string, name string) []int {
	return match(headings, []string{name})[name]
}

// blocksByName returns the tables that have a column of the name.
func (l *Listing) blocksByName(name string) (blocks []*block, _ error) {
	var doubt error // about a header that has the name, and follows the last table
	stem := fold(componentSuffix.ReplaceAllString(name, ""))
	stem, _ = cutUnit(stem)
	start := 0
	for at := 0; at < len(l.lines); at++ {
		if !strings.Contains(fold(l.lines[at]), stem) {
			continue
		}
		row := l.firstRow(at)
		if row == len(l.lines) {
			return blocks, cmp.Or(l.headerWithoutRows(blocks, at, row), doubt, l.noColumn(blocks))
		}
		b, err := l.blockByName(name, l.legendStart(start, at), row)
		if b == nil {
			if err == nil && blocks != nil {
				err = l.headerWithoutRows(blocks, at, row)
			}
			doubt = cmp.Or(err, doubt)
			at, start = row-1, row
			continue
		}
		blocks, doubt = append(blocks, b), nil
		at, start = b.end-1, b.end
	}
	return blocks, cmp.Or(doubt, l.noColumn(blocks))
}

// legendStart returns the line from which the text above a table is searched, which
// is before a mention of the column if a legend has started there.
func (l *Listing) legendStart(limit, mention int) int {
	start := mention
	for start > max(limit, mention-legendLines) {
		line := l.lines[start-1]
		if !isRemark(line) && !isLegendEntry(line) && !tecplotStart.MatchString(line) && holdsNumber(line) {
			break
		}
		start--
	}
	return start
}

// headerWithoutRows returns an error if one of some lines, which have no rows below
// them, is a header with the column.
func (l *Listing) headerWithoutRows(earlier []*block, from, to int) error {
	name := l.query.Column.Name
	if legend := legendIn(l.lines[l.legendStart(0, from):to]); len(columnsNamed(legend, name)) > 0 {
		return l.errorAt(from, "the column %q holds no numbers, so the table may have been cut short", name)
	}
	for at := from; at < to; at++ {
		text, _ := cutRemark(l.lines[at])
		for _, d := range dialects {
			names := d.names(text)
			sameStart := earlier == nil || (len(names) > 1 && names[0] == earlier[len(earlier)-1].header.names[0])
			if sameStart && len(columnsNamed(names, name)) > 0 && !readsAsProse(text) {
				return l.errorAt(at, "the column %q holds no numbers, so the table may have been cut short", name)
			}
		}
	}
	return nil
}

// noColumn returns an error if no table was found.
func (l *Listing) noColumn(found []*block) error {
	if found != nil {
		return nil
	}
	return l.errorAt(-1, "it has no one column named %q%s; check the name, or give the column's position", l.query.Column.Name, l.someHeader())
}

// someHeader completes noColumn with the names that the file's last table has.
func (l *Listing) someHeader() string {
	for _, b := range slices.Backward(l.blocksByPosition(0)) {
		if b.header.names != nil {
			return fmt.Sprintf(" (the header above line %d has %.200s)", l.number(b.rows[0]), strings.Join(b.header.names, ", "))
		}
	}
	return ""
}

// blockByName returns the table whose first row is on a line, if the text above names
// the column. An error says why a header that has the name cannot be trusted.
func (l *Listing) blockByName(name string, start, row int) (*block, error) {
	all := slices.DeleteFunc(l.captionsAbove(start, row), func(c caption) bool { return c.prose })
	named := slices.DeleteFunc(slices.Clone(all), func(c caption) bool { return len(columnsNamed(c.names, name)) == 0 })
	if len(named) == 0 {
		return nil, l.misfit(name, start, row)
	}
	// A reading that needs no guess, and finds a number, comes first.
	rank := func(c caption) (rank int) {
		cells, _ := l.cells(c.dialect, row)
		if column := columnsNamed(c.names, name)[0]; c.line == named[0].line && (column >= len(cells) || !numeric(cells[column])) {
			rank++
		}
		if c.rowNames {
			rank += 2
		}
		return rank
	}
	chosen := slices.MinFunc(named, func(a, b caption) int { return rank(a) - rank(b) })
	for _, other := range all {
		if l.contradicts(other, chosen) {
			return nil, l.errorAt(chosen.line, "this line and line %d could each be the header; give the column's position", l.number(other.line))
		}
	}
	b := l.readBlock(chosen, chosen.dialect, row)
	switch {
	case chosen.rowNames && !l.hasRowNames(b):
		return nil, l.misfit(name, start, row)
	case !l.solid(b):
		return nil, nil
	}
	return b, nil
}

// contradicts reports whether another line has as good a claim to be the header as
// the chosen one, and does not have the column in the same place.
func (l *Listing) contradicts(other, chosen caption) bool {
	name := l.query.Column.Name
	theirs := columnsNamed(other.names, name)
	switch {
	case other.line == chosen.line || other.rowNames || slices.Equal(theirs, columnsNamed(chosen.names, name)):
		return false
	case other.line < chosen.line:
		return len(theirs) > 0 && chosen.comment && !other.comment
	}
	return !chosen.certain && !other.holdsUnits() && (chosen.comment || !other.comment)
}

func (l *Listing) hasRowNames(b *block) bool {
	header, row := l.lines[b.header.line], l.lines[b.rows[0]]
	labels := make([]string, min(len(b.rows), sampleLines))
	for i := range labels {
		cells, _ := l.row(b, b.rows[i])
		labels[i] = cells[0]
	}
	text, _ := cutRemark(header)
	switch {
	case strings.HasPrefix(row, `"`) || aligned(header, b.header.names, row):
		return true
	case b.header.comment:
		// The mark may be the heading of a column that counts the rows.
		return strings.IndexAny(text, " \t") == 0 && areRowNames(labels, b.header.names[1])
	case b.dialect == ',' && !slices.ContainsFunc(b.first, pointDecimal.MatchString):
		return false // a decimal comma would add a cell too
	}
	return !strings.Contains(header, "  ") && areRowNames(labels, b.header.names[1])
}

// solid reports whether a block is a table, and not two lines of a log that happen to
// have as many words.
func (l *Listing) solid(b *block) bool {
	alone := !slices.ContainsFunc(slices.Concat(l.lines[:min(b.header.line, 3)], l.lines[b.end:min(b.end+3, len(l.lines))]), holdsNumber)
	column := b.columns(l.query.Column)[0]
	if !numeric(b.first[b.key]) && isText(b.first[column]) && len(b.rows) == 1 {
		return false
	}
	return b.header.certain || numeric(b.first[b.key]) || !slices.ContainsFunc(b.first[b.key+1:], isText) ||
		(alone && b.header.line <= 3 && b.end+3 >= len(l.lines)) || (len(b.rows) > 1 && b.fault == nil)
}

// misfit returns an error if a header has the name, and another number of names than
// the row of numbers below it has cells.
func (l *Listing) misfit(name string, start, row int) error {
	cells, _ := l.cells(rowDialect(l.lines[row]), row)
	cells = slices.DeleteFunc(cells, isBlank)
	if notByRow.MatchString(l.lines[row]) {
		return l.errorAt(row, "this zone does not have a row for each point; have it written with DATAPACKING=POINT, or use a pattern")
	} else if len(cells) == 0 || !numeric(cells[0]) || tally.MatchString(l.lines[row]) {
		return nil
	}
	uneven := func(at int, names []string) error {
		return l.errorAt(at, "the header has %d names and the row on line %d has %d cells, so %q could be more than one of them; "+
			"give the column's position", filled(names), l.number(row), len(cells), name)
	}
	if legend := legendIn(l.lines[start:row]); len(columnsNamed(legend, name)) > 0 {
		return uneven(row-1, legend)
	}
	for at := row - 1; at >= max(start, row-3); at-- {
		text, _ := cutRemark(l.lines[at])
		for _, d := range dialects {
			if names := d.names(text); len(columnsNamed(names, name)) > 0 && !readsAsProse(text) && filled(names) != len(cells) {
				return uneven(at, names)
			}
		}
	}
	return nil
}

// blocksByPosition returns the tables whose rows start with a number, and reach a column.
func (l *Listing) blocksByPosition(column int) (blocks []*block) {
	var strays []*block
	start := 0
	for at := 0; at < len(l.lines); at++ {
		d, ok := l.reaches(at, column)
		if !ok {
			continue
		}
		var header caption
		captions := l.captionsAbove(l.legendStart(start, max(start, at-1)), at)
		if i := slices.IndexFunc(captions, func(c caption) bool { return l.heads(c, captions, d, at) }); i >= 0 {
			header = captions[i]
		}
		b := l.readBlock(header, d, at)
		if numbers := len(slices.DeleteFunc(slices.Clone(b.first), func(cell string) bool { return !numeric(cell) })); len(b.rows) == 1 &&
			(2*numbers < filled(b.first) || tally.MatchString(l.lines[at])) {
			strays = append(strays, b)
		} else {
			blocks = append(blocks, b)
		}
		at, start = b.end-1, b.end
	}
	if blocks == nil {
		return strays
	}
	return blocks
}

// heads reports whether a caption is the header of rows that were found without it.
func (l *Listing) heads(c caption, all []caption, d dialect, row int) bool {
	theirs, _ := l.cells(c.dialect, row)
	ours, _ := l.cells(d, row)
	if c.prose || c.rowNames || !slices.Equal(theirs[:filled(theirs)], ours[:filled(ours)]) {
		return false
	}
	below := func(other caption) bool { return other.line < c.line && !other.prose && !other.rowNames }
	return !c.holdsUnits() || !slices.ContainsFunc(all, below)
}

// reaches reports whether a line is a row with a number in a column, and in which dialect.
func (l *Listing) reaches(at, column int) (dialect, bool) {
	line := l.lines[at]
	if (at == 0 && l.query.Marked) || isRemark(line) || !holdsNumber(line) || isBanner(line, 0) {
		return 0, false
	}
	ds := []dialect{guessDialect(line), vectors}
	switch {
	case l.sheet:
		ds = []dialect{','}
	case !hasVector(line):
		ds = ds[:1]
	case ds[0] == spaces && !strings.Contains(line, "( ") && !strings.Contains(line, "[ "):
		ds = ds[1:] // which counts the cells alike
	}
	for _, d := range ds {
		if cells, _ := l.cells(d, at); column < len(cells) && !isText(cells[0]) && !isText(cells[column]) {
			return d, true
		}
	}
	return 0, false
}
