package table

import (
	"regexp"
	"slices"
	"strings"
)

// A dialect is what separates cells.
type dialect byte

const (
	spaces dialect = ' ' // any run of blanks
	gaps   dialect = 'g' // two blanks or more, so that a cell may hold single ones
	// vectors are blanks and commas, with brackets around some of the cells.
	vectors dialect = 'v'
)

// delimited reports whether one character stands between two cells.
func (d dialect) delimited() bool { return d != spaces && d != gaps && d != vectors }

var dialects = []dialect{',', ';', '\t', '|', spaces, gaps}

// guessDialect tells the dialect from a line of numbers.
func guessDialect(line string) dialect {
	words := strings.Fields(line)
	switch {
	case strings.Contains(line, ";"):
		return ';'
	case strings.Contains(line, "|"):
		return '|'
	case strings.Contains(line, ",") && (len(words) == 1 || slices.ContainsFunc(words, func(word string) bool { return strings.Contains(word, ",") && !numeric(word) })):
		return ','
	}
	// Tabs that only align leave cells that are empty, or hold several numbers.
	if cells, _ := dialect('\t').split(line); len(cells) > 1 && !slices.ContainsFunc(cells, func(cell string) bool {
		first, _, several := strings.Cut(cell, " ")
		return cell == "" || (several && numeric(first))
	}) {
		return '\t'
	}
	return spaces
}

// separator returns the length of the separator at the start of the text, or 0.
func (d dialect) separator(text string) int {
	if d.delimited() {
		if text[0] == byte(d) {
			return 1
		}
	} else if run := len(text) - len(strings.TrimLeft(text, " \t")); d == spaces || run > 1 || text[0] == '\t' {
		return run
	}
	return 0
}

// split cuts a line into trimmed cells, which may be quoted as in CSV. It
// reports whether the line ends inside quotes.
func (d dialect) split(line string) (cells []string, open bool) {
	if d == vectors {
		if cells, _ = splitVectors(line); cells == nil {
			cells = []string{""}
		}
		return cells, false
	} else if !d.delimited() {
		line = strings.TrimSpace(line)
	}
	for {
		var cell string
		if rest := strings.TrimLeft(line, " "); strings.HasPrefix(rest, `"`) {
			if cell, line, open = unquote(rest); open {
				return append(cells, cell), true
			}
		}
		end := 0
		for end < len(line) && d.separator(line[end:]) == 0 {
			end++
		}
		cells = append(cells, strings.TrimSpace(cell+line[:end]))
		if end == len(line) {
			return cells, false
		}
		line = line[end+d.separator(line[end:]):]
	}
}

func unquote(text string) (cell, rest string, open bool) {
	for end := 1; end < len(text); end++ {
		switch {
		case strings.HasPrefix(text[end:], `""`):
			end++
		case text[end] == '"':
			return strings.ReplaceAll(text[1:end], `""`, `"`), text[end+1:], false
		}
	}
	return text[1:], "", true
}

// spreadsheetError matches cells such as #N/A and #DIV/0!, which start no comment.
var spreadsheetError = regexp.MustCompile(`^#(N/A|NV|[A-Z/0]+[!?]|#+([,;\t]|$))`)

// cutComment takes the mark off a comment, as NumPy, MATLAB, Dakota or C write it.
func cutComment(line string) (rest string, comment bool) {
	trimmed := strings.TrimLeft(line, " ")
	for _, mark := range []string{"#", "%", "//"} {
		if rest, ok := strings.CutPrefix(trimmed, mark); ok && !spreadsheetError.MatchString(trimmed) {
			return rest, true
		}
	}
	return line, false
}
