package extract

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
)

// A pattern can miss an iteration in more ways than a looser one foresees: stars run over
// several fields, or another number on the line changes its sign or loses its point. What
// stays is the line's wording. So a line with the words of a matched one must match too.

var (
	// A word keeps its digits, and a run of values goes with the blanks around it.
	wordOrValues = regexp.MustCompile(`(?:[ \t]*(?:` + noValue + `|[+-]?` + otherNumber + `))+[ \t]*|\pL[\pL\d_]*`)
	firstWord    = regexp.MustCompile(`\pL[\pL\d_]*`)
	onlyValue    = regexp.MustCompile(`^(?:` + noValue + `)`)
	minus        = regexp.MustCompile(`(^|\s)-([.\d])`)
	starsTouch   = regexp.MustCompile(`\d\*{3}|\*{3}-?\d`)
)

// valueMark stands for values in a line's wording.
const valueMark = "\x00"

// wording returns a line with a mark in place of each run of values.
func wording(line string) string {
	words := wordOrValues.ReplaceAllStringFunc(strings.TrimRight(line, " \t"), func(part string) string {
		if firstWord.FindString(part) == part && !onlyValue.MatchString(part) {
			return part
		}
		return valueMark
	})
	if strings.HasSuffix(words, "=") {
		return words + valueMark // which the solver did not live to print
	}
	return words
}

// checkTwins returns an error if the pattern does not match a line between two offsets
// that differs from the line of a match only in its values.
func (s *source) checkTwins(pattern *regexp.Regexp, match []int, from, to int) error {
	tree, err := syntax.Parse(pattern.String(), syntax.Perl)
	if err != nil || selects(tree) || strings.Contains(strings.TrimSpace(s.text[match[0]:match[1]]), "\n") {
		return err
	}
	start, end := s.lineAround(match[2:])
	model := wording(s.text[start:end])
	label := firstWord.FindString(model)
	offset := strings.LastIndexByte(s.text[:from], '\n') + 1
	for line := range strings.Lines(s.text[offset:to]) {
		at := offset
		offset += len(line)
		if !strings.Contains(line, label) || pattern.MatchString("\n"+line+"\n") || wording(strings.TrimSuffix(line, "\n")) != model {
			continue
		}
		// A row of numbers alone may be another table's.
		unsigned := pattern.MatchString(minus.ReplaceAllString(line, "$1$2")) || pattern.MatchString(minus.ReplaceAllString(line, "$1 $2"))
		if label != "" || unsigned || starsTouch.MatchString(line) {
			return fmt.Errorf("%s:%d: the pattern of %q passes over %.80q, though it takes a like line; "+
				"let it match every such line, or set from.before", s.file, s.lineOf(at), s.output.Name, strings.TrimSpace(line))
		}
	}
	return nil
}

// selects reports whether a pattern picks among like lines: by a number that it spells
// out, or by what lies around them.
func selects(re *syntax.Regexp) bool {
	switch re.Op {
	case syntax.OpBeginText, syntax.OpEndText:
		return true
	case syntax.OpLiteral:
		return strings.ContainsAny(firstWord.ReplaceAllString(string(re.Rune), ""), "0123456789\n")
	case syntax.OpCharClass:
		someDigits := slices.ContainsFunc(re.Rune, func(r rune) bool { return '0' < r && r < '9' })
		return someDigits && matchesOnly(re, "0123456789")
	case syntax.OpCapture:
		return false
	}
	return slices.ContainsFunc(re.Sub, selects)
}
