package table

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// headerLines is how far down a header may be.
const headerLines = 200

// A header is the line that names the columns.
type header struct {
	line    int // from 0
	dialect dialect
	names   []string
	matches int // how many of the wanted names it has
}

// findHeader returns the line and the dialect that give the most of the wanted
// names. Of equal ones it takes the last above the first row of numbers, since a
// title may mention them too.
func findHeader(lines, wanted []string) (best header) {
	folded := map[string]bool{}
	for _, name := range wanted {
		folded[fold(name)] = true
	}
	for i, line := range lines[:min(len(lines), headerLines)] {
		numeric, before := false, best.line
		for _, d := range dialects {
			for _, text := range variants(line) {
				names, found := d.names(text), map[string]bool{}
				for _, name := range names {
					bare, _ := cutUnit(name)
					if name, bare := fold(name), fold(bare); folded[name] {
						found[name] = true
					} else if folded[bare] {
						found[bare] = true
					}
					numeric = numeric || !isText(name) && name != ""
				}
				if len(found) > best.matches || (len(found) == best.matches && len(found) > 0 && i > best.line) {
					best = header{line: i, dialect: d, names: names, matches: len(found)}
				}
			}
		}
		// Some names are optional, so a header need not have all. But a title has few.
		if _, comment := cutComment(line); numeric && !comment && best.line == before && i > before && 2*best.matches > len(folded) {
			break
		}
	}
	return best
}

// variants returns a comment without its mark, and then as it is.
func variants(line string) []string {
	if rest, comment := cutComment(line); comment {
		return []string{rest, line}
	}
	return []string{line}
}

// names splits a header. Between blanks, a unit belongs to the name before it.
func (d dialect) names(line string) (names []string) {
	cells, _ := d.split(line)
	for _, cell := range cells {
		if last := len(names) - 1; d == spaces && last >= 0 && (strings.IndexAny(cell, "[(") == 0 || unbalanced(names[last])) {
			names[last] += " " + cell
		} else {
			names = append(names, unguard(cell))
		}
	}
	return names
}

func unbalanced(name string) bool {
	return strings.Count(name, "(")+strings.Count(name, "[") > strings.Count(name, ")")+strings.Count(name, "]")
}

var bracketed = regexp.MustCompile(`(?s)^(.+?)\s*(?:\[(.*)\]|\((.*)\))$`)

// cutUnit parts "pressure [MPa]" and "pressure (MPa)".
func cutUnit(heading string) (name, unit string) {
	if !strings.ContainsAny(heading, "[(") {
		return heading, ""
	} else if parts := bracketed.FindStringSubmatch(heading); parts != nil {
		return parts[1], strings.TrimSpace(parts[2] + parts[3])
	}
	return heading, ""
}

// fold ignores case, blanks, underscores and hyphens.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFC.String(name))
}

// match returns the columns that a name could mean, by the strictest reading
// that finds any.
func match(headings []string, name string) (columns []int) {
	for _, loose := range []bool{false, true} {
		for _, withUnit := range []bool{false, true} {
			for i, heading := range headings {
				if withUnit {
					heading, _ = cutUnit(heading)
				}
				if heading == name || (loose && fold(heading) == fold(name)) {
					columns = append(columns, i)
				}
			}
			if columns != nil {
				return columns
			}
		}
	}
	return nil
}
