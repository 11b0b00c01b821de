package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A caption is one way to take the text above a solver's rows for their header.
type caption struct {
	line    int
	names   []string
	dialect dialect // of the rows
	comment bool
	legend  bool // it has several lines, and ends on that one
	// certain is set if more than a count of words ties the names to the cells.
	certain bool
	// prose is set if the line reads like a sentence or a setting.
	prose bool
	// rowNames is set if the first name was supplied here, on the guess that each row
	// starts with a label.
	rowNames bool
	// tagged is set if a word such as NAMD's "ENERGY:" starts each row, and another the header.
	tagged bool
	// subject tells apart tables that have the same names.
	subject string
}

var (
	// Words that start a header and name no column, as in LAMMPS, PLUMED and Fluent.
	headerLabel = regexp.MustCompile(`(?i)^\s*(ITEM: [A-Z]+\s|!\s*FIELDS\s|(columns?|fields|headers?|labels|names)\s*[:=]|\(labels\s)`)
	// CalculiX lists the names in a sentence, and leaves out that of the node.
	namesInSentence = regexp.MustCompile(`^\s*(\pL[\pL ]*)\((.*,.*)\) (for set \S+)`)
	firstComponent  = regexp.MustCompile(`^[a-z][x1]$`)
	namesInBrackets = regexp.MustCompile(`(^|\s)[(\[]([^()\[\]]+[\s,][^()\[\]]+)[)\]]`)
	numberedName    = regexp.MustCompile(`^[\[(]?(\d+)[\])]?[:=_.]?\s*(\pL.*)$`)
	sentence        = regexp.MustCompile(`(?i)(^|\s)(of|the|are|was|for|with|and|by|vs\.?|versus|against|legend|[=:])(\s|$)|\S[=:](\s|$)|^\s*zone\s+\w+\s*=`)
	tag             = regexp.MustCompile(`^\s*[A-Z]{2,}:\s`)
	// OpenFOAM heads each probe's column with its number.
	probeNumbers = regexp.MustCompile(`^\s*(Probe|Time)\s+0(\s+\d+)*\s*$`)
	ruleGroup    = regexp.MustCompile(`[-=_~]{2,}`)
)

// captionsOf returns the ways in which a line names each cell of a row, the likeliest first.
func (l *Listing) captionsOf(at, row int) (captions []caption) {
	line, cellsLine := l.lines[at], l.lines[row]
	if strings.HasPrefix(line, "@") || isBlank(line) || isRule(line) || isBanner(line, 0) {
		return nil
	}
	text, comment := cutRemark(line)
	try := func(names []string, d dialect, c caption) {
		c.line, c.comment, c.dialect = at, comment, d
		if c.names = l.fit(dropNumbering(names), d, row); c.names != nil {
			c.certain = c.certain || (d.delimited() && (l.sheet || strings.ContainsRune(text, rune(d)))) || aligned(line, c.names, cellsLine)
			c.prose = c.prose && !c.certain
			captions = append(captions, c)
		}
	}
	if l.sheet {
		try(dialect(',').names(text), ',', caption{})
		return captions
	}
	own := rowDialect(cellsLine)
	if parts := namesInSentence.FindStringSubmatch(text); parts != nil {
		names, c := dialect(',').names(parts[2]), caption{certain: true, subject: parts[1] + parts[3]}
		try(names, own, c)
		if firstComponent.MatchString(names[0]) {
			try(append([]string{"node"}, names...), own, c)
		}
		return captions
	}
	labelled := headerLabel.FindString(text)
	if text = text[len(labelled):]; strings.Contains(labelled, "(") {
		text = strings.TrimSuffix(strings.TrimSpace(text), ")")
	}
	if inner, ok := cutBrackets(text); ok {
		text = inner
	}

	plain := caption{certain: labelled != "", prose: readsAsProse(text)}
	if ours, theirs := tag.FindString(text), tag.FindString(cellsLine); ours != "" && theirs != "" && !comment && own != ',' {
		plain.prose, plain.tagged = readsAsProse(text[len(ours):]), true
	}
	ds := slices.DeleteFunc([]dialect{',', ';', '\t', '|', gaps, spaces}, func(d dialect) bool {
		return d.delimited() && !strings.ContainsRune(text, rune(d))
	})
	for _, d := range ds {
		if d != spaces || own != vectors {
			try(d.names(text), d, plain)
		}
	}
	if own == vectors {
		try(spaces.names(openBrackets(text)), own, plain)
	}
	try(l.ruledNames(at), own, caption{certain: true})
	for _, d := range ds {
		if d != own && !strings.HasPrefix(strings.TrimSpace(cellsLine), "|") {
			try(slices.DeleteFunc(d.names(text), isBlank), own, plain)
		}
	}
	// Each row may start with a label, whose heading is left out or is "#".
	for _, d := range ds {
		plain.rowNames = true
		if names := d.names(text); names[0] != "" {
			try(append([]string{""}, names...), d, plain)
		}
	}
	return captions
}

// fit returns a name for each cell of a row, or nil.
func (l *Listing) fit(names []string, d dialect, row int) []string {
	cells, _ := l.cells(d, row)
	if d == vectors {
		_, sizes := splitVectors(l.lines[row])
		byVector := len(names) != len(cells) && len(names) == len(sizes)
		for i, name := range names {
			if openBrackets(name) != name && (!byVector || sizes[i] == 1) {
				return nil // it names several cells, and stands over one
			}
		}
		if byVector {
			return nameComponents(names, sizes)
		}
	}
	switch {
	case filled(names) == 0, d == gaps && slices.ContainsFunc(cells, severalNumbers):
		return nil
	case l.sheet:
	case slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "\t") && severalNumbers(cell) }):
		return nil // tabs part the columns, and the separator only the halves of a complex number
	case !sameWidth(cells, names):
		return nil
	case filled(cells) > filled(names) && (len(cells) != len(names) || d == '\t'):
		return nil // the header's last separator is no heading
	}
	return names
}

func severalNumbers(cell string) bool {
	words := strings.Fields(cell)
	return len(words) > 1 && !numeric(cell) && numeric(words[0]) && numeric(words[1])
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells []string) int {
	count := len(cells)
	for count > 0 && cells[count-1] == "" {
		count--
	}
	return count
}

// sameWidth allows for separators at the end of a line, which mean nothing.
func sameWidth(cells, names []string) bool {
	return len(cells) >= filled(names) && filled(cells) <= len(names)
}

func readsAsProse(text string) bool {
	text = quotedName.ReplaceAllString(text, "name")
	names := spaces.names(text)
	if slices.Equal(dropNumbering(names), names) && slices.ContainsFunc(names, finite) && !probeNumbers.MatchString(text) {
		return true
	}
	return sentence.MatchString(text)
}

// cutBrackets takes a pair of brackets from around a whole header.
func cutBrackets(text string) (inner string, ok bool) {
	text = strings.TrimSpace(text)
	if len(text) < 2 || !slices.Contains([]string{"()", "[]", "{}"}, text[:1]+text[len(text)-1:]) {
		return "", false
	}
	inner = text[1 : len(text)-1]
	return inner, strings.IndexByte(inner, text[0]) <= strings.IndexByte(inner, text[len(text)-1])
}

// openBrackets makes a name of each word in "(fx fy fz)".
func openBrackets(text string) string {
	return namesInBrackets.ReplaceAllStringFunc(text, func(group string) string {
		inner := namesInBrackets.FindStringSubmatch(group)[2]
		if isUnit(inner) {
			return group
		}
		return " " + strings.ReplaceAll(inner, ",", " ") + " "
	})
}

// dropNumbering makes "time", "mass" of "1:time", "2:mass".
func dropNumbering(names []string) []string {
	bare := make([]string, len(names))
	for i, name := range names {
		parts := numberedName.FindStringSubmatch(name)
		if parts == nil || parts[1] != strconv.Itoa(i+1) {
			return names
		}
		bare[i] = parts[2]
	}
	return bare
}

// ruledNames cuts a header where a rule beside it has its gaps. It returns nil if that
// would cut a word.
func (l *Listing) ruledNames(at int) (names []string) {
	for _, beside := range []int{at + 1, at - 1} {
		if beside < 0 || beside >= len(l.lines) || !isRule(l.lines[beside]) {
			continue
		}
		groups := ruleGroup.FindAllStringIndex(l.lines[beside], -1)
		if len(groups) < 2 {
			continue
		}
		line, start := []rune(l.lines[at]), 0
		for i := range groups {
			end := len(line)
			if i+1 < len(groups) {
				end = min(end, groups[i+1][0]-1)
			}
			if end < len(line) && line[end] != ' ' {
				return nil
			}
			names = append(names, strings.Trim(string(line[start:end]), "#% "))
			start = end
		}
		return names
	}
	return nil
}

// aligned reports whether a header is laid out in columns, with each name over its cell.
func aligned(header string, names []string, row string) bool {
	cells := strings.Fields(row)
	if len(cells) != len(names) || !strings.Contains(header, "  ") {
		return false
	}
	nameEnd, cellEnd := 0, 0
	for i, name := range names {
		nameStart := nameEnd + strings.Index(header[nameEnd:], name)
		cellStart := cellEnd + strings.Index(row[cellEnd:], cells[i])
		if nameStart < nameEnd {
			return false
		}
		nameEnd, cellEnd = nameStart+len(name), cellStart+len(cells[i])
		if name == "" {
			// A label has nothing above it.
			if strings.TrimSpace(header[:min(cellEnd, len(header))]) != "" {
				return false
			}
		} else if nameEnd <= cellStart || cellEnd <= nameStart {
			return false
		}
	}
	return true
}

// unitLike matches what stands in a row of units, and is no unit that can be compared.
var unitLike = regexp.MustCompile(`(?i)^(-+|a\.?u\.?|arb\.?|none|steps|counts|cycles|hartree|\S+/\S+)$`)

// holdsUnits reports whether a caption is a row of units, and so no header.
func (c caption) holdsUnits() bool {
	units := 0
	for _, name := range c.names {
		inner, bracketed := cutBrackets(name)
		if name == "" || unitLike.MatchString(name) || isUnit(name) || (bracketed && inner != "") {
			units++
		}
	}
	return 2*units > len(c.names)
}

// captionsAbove returns the captions that the lines from start give a row, the
// nearest first. A legend comes before them all.
func (l *Listing) captionsAbove(start, row int) (captions []caption) {
	start = max(start, row-legendLines)
	legend := legendIn(l.lines[start:row])
	if legend != nil {
		d := rowDialect(l.lines[row])
		if names := l.fit(legend, d, row); names != nil {
			captions = append(captions, caption{line: row - 1, names: names, dialect: d, legend: true, certain: true})
		}
	}
	for at := row - 1; at >= max(start, row-headerLines); at-- {
		own := l.captionsOf(at, row)
		if isLegendEntry(l.lines[at]) {
			own = slices.DeleteFunc(own, func(c caption) bool { return c.rowNames || c.prose || strings.ContainsAny(c.names[0], "0123456789") })
		}
		// One entry of a legend fits a row that has been cut short.
		captions = append(captions, slices.DeleteFunc(own, func(c caption) bool { return len(legend) > 1 && filled(c.names) == 1 })...)
	}
	return captions
}

// unitsBelow returns the row of units between a header and its first row, or nil.
func (l *Listing) unitsBelow(header caption, row int) []string {
	for at := header.line + 1; at < row; at++ {
		text, _ := cutRemark(l.lines[at])
		for _, d := range []dialect{header.dialect, gaps, spaces} {
			cells, _ := d.split(text)
			if units := (caption{names: cells}); filled(cells) > 0 && len(cells) == len(header.names) && units.holdsUnits() {
				return cells
			}
		}
	}
	return nil
}
