package extract

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"sort"
	"strings"
	"unicode"

	"github.com/codriver-sim/codriver/internal/decimal"
)

// A pattern such as "Cd = ([\d.]+)" does not match where the solver has printed nan, stars
// or a minus sign, and its last match is then an earlier iteration. So the text is searched
// again with a looser pattern, which also takes those in each place that is for a number.

const (
	noValue = `(?:\x1b\[[\d;]*m|["'(])?(?:[+-]?\.?(?i:nan[qs]?|infinity|inf)\b(?:\(\w*\))?|[+-]?∞|-?1\.#\w+|\*{2,}|` +
		`(?i:n/?a|null|none|undefined|indeterminate|overflow|diverged|failed)\b)`
	// A number that the group has no room for. Only a sign may take the place of a blank.
	otherNumber = `(?:\d+\.?\d*|\.\d+)(?:[eEdD]?[+-]\d+|[eEdD]\d+)?`
	// numberLetters are all that the part of a pattern for a number may match.
	numberLetters = "0123456789.,+-eEdD"
)

var (
	noValueWord = regexp.MustCompile(noValue)
	letters     = regexp.MustCompile(`\pL{2}`)
)

// checkPassedOver returns an error if the pattern has passed over a value between two
// offsets. The matches are all of its own.
func (s *source) checkPassedOver(matches [][]int, from, to int) error {
	loose, err := loosen(s.Pattern, !s.isField())
	if err != nil {
		return fmt.Errorf("the pattern of %q is too complex to be checked: %w", s.output.Name, err)
	}
	from = strings.LastIndexByte(s.text[:from], '\n') + 1
	for _, match := range loose.FindAllStringSubmatchIndex(s.text[from:], -1) {
		for i := range match {
			if match[i] >= 0 {
				match[i] += from
			}
		}
		start, end := takenBy(match)
		own := sort.Search(len(matches), func(i int) bool { return matches[i][1] > match[0] })
		overlaps := own < len(matches) && matches[own][0] < match[1]
		if start < 0 || match[0] >= to || (overlaps && matches[own][2] >= start) || s.isOrnament(match) {
			continue
		}
		_, err := decimal.Parse(s.text[start:end])
		switch {
		case err != nil && noValueWord.MatchString(s.text[start:end]):
			return s.errorAt(start, end, decimal.ErrNotFinite)
		case err == nil && !overlaps:
			return s.errorAt(start, end, errors.New(`the pattern passes over; let it take every value, as \s*(\S+) does`))
		}
	}
	return nil
}

// takenBy returns the span of the group that has taken part in a match.
func takenBy(match []int) (start, end int) {
	for i := 2; i < len(match); i += 2 {
		if match[i] >= 0 {
			return match[i], match[i+1]
		}
	}
	return -1, -1
}

// isOrnament reports whether a match is nothing but the stars of a banner, or a word
// that starts a sentence.
func (s *source) isOrnament(match []int) bool {
	const widestField = 25
	start, end := s.lineAround(match)
	matched := strings.TrimSpace(s.text[match[0]:match[1]])
	if noValueWord.ReplaceAllString(strings.Join(strings.Fields(matched), " "), "") != strings.Repeat(" ", max(0, len(strings.Fields(matched))-1)) {
		return false
	}
	return letters.MatchString(noValueWord.ReplaceAllString(s.text[start:end], "")) || strings.Contains(matched, strings.Repeat("*", widestField+1))
}

// checkSwallowed returns an error if the pattern has run over a missing value to a later
// number, as "Cd\D+([\d.]+)" does. It would then stop at a number in that place.
func (s *source) checkSwallowed(pattern *regexp.Regexp, match []int) error {
	for _, at := range noValueWord.FindAllStringIndex(s.text[match[0]:match[2]], -1) {
		start, end := match[0]+at[0], match[0]+at[1]
		inWord := start > 0 && unicode.IsLetter(rune(s.text[start-1]))
		if inWord || (s.text[start] == '*' && !strings.Contains(s.text[end:match[2]], "\n")) {
			continue
		}
		tried := s.text[match[0]:start] + s.text[match[2]:match[3]] + s.text[end:match[1]]
		if again := pattern.FindStringSubmatchIndex(tried); again != nil && again[2] == at[0] {
			return s.errorAt(start, end, decimal.ErrNotFinite)
		}
	}
	return nil
}

// loosen returns a pattern that also matches missing values. If asked, and if the pattern
// has a label to go by, its group also takes numbers of any form.
func loosen(source string, anyNumber bool) (*regexp.Regexp, error) {
	tree, err := syntax.Parse("(?m)"+source, syntax.Perl)
	if err != nil {
		return nil, err
	}
	l := loosener{anyNumber: anyNumber && hasLabel(tree)}
	return regexp.Compile(l.rewrite(tree))
}

type loosener struct{ anyNumber bool }

// rewrite returns the source of a looser expression.
func (l loosener) rewrite(re *syntax.Regexp) string {
	switch re.Op {
	case syntax.OpConcat:
		return l.rewriteSequence(re.Sub)
	case syntax.OpCapture:
		return l.rewriteSequence([]*syntax.Regexp{re})
	case syntax.OpAlternate, syntax.OpStar, syntax.OpPlus, syntax.OpQuest, syntax.OpRepeat:
		loose := *re
		loose.Sub = nil
		for _, sub := range re.Sub {
			parsed, err := syntax.Parse(l.rewrite(sub), syntax.Perl)
			if err != nil {
				return re.String()
			}
			loose.Sub = append(loose.Sub, parsed)
		}
		return loose.String()
	}
	return re.String()
}

// rewriteSequence loosens each number in a sequence together with the blanks before it,
// since stars fill their whole field, and a padded nan leaves more.
func (l loosener) rewriteSequence(parts []*syntax.Regexp) string {
	var out strings.Builder
	blanks := ""
	for i := 0; i < len(parts); i++ {
		part := parts[i]
		switch {
		case part.Op == syntax.OpCapture:
			missing := noValue
			if slices.ContainsFunc(parts[i+1:], hasLabel) {
				missing = strings.ReplaceAll(noValue, `\b`, "") // a unit may touch it
			}
			fmt.Fprintf(&out, `(?:%s%s|%s[ \t]*(%s)`, blanks, part, optional(blanks), missing)
			if l.anyNumber {
				fmt.Fprintf(&out, `|%s[ \t]*([+]?%s)|[ \t]*(-%[2]s)`, blanks, otherNumber)
			}
			out.WriteString(")")
		case matchesOnly(part, numberLetters) && !matchesOnly(part, numberLetters[10:]) && part.Op != syntax.OpLiteral:
			number := "(?:" + part.String() + ")"
			for ; i+1 < len(parts) && matchesOnly(parts[i+1], numberLetters[:11]+numberLetters[12:]); i++ {
				number += "(?:" + parts[i+1].String() + ")"
			}
			fmt.Fprintf(&out, `(?:%s%s|%s[ \t]*(?:%s))`, blanks, number, optional(blanks), noValue)
		case matchesOnly(part, " \t\n\f\r"):
			blanks += "(?:" + part.String() + ")"
			continue
		case part.Op == syntax.OpLiteral:
			label := *part
			label.Rune = []rune(strings.TrimRight(string(part.Rune), " \t"))
			fmt.Fprintf(&out, "%s(?:%s)", blanks, &label)
			blanks = string(part.Rune[len(label.Rune):])
			continue
		default:
			fmt.Fprintf(&out, "%s(?:%s)", blanks, l.rewrite(part))
		}
		blanks = ""
	}
	return out.String() + blanks
}

func optional(source string) string { return "(?:" + source + ")?" }

// matchesOnly reports whether an expression without a group matches nothing but some letters.
func matchesOnly(re *syntax.Regexp, allowed string) bool {
	switch re.Op {
	case syntax.OpLiteral:
		return strings.Trim(string(re.Rune), allowed) == ""
	case syntax.OpCharClass:
		for bounds := range slices.Chunk(re.Rune, 2) {
			for r := bounds[0]; r <= bounds[1]; r++ {
				if !strings.ContainsRune(allowed, r) {
					return false
				}
			}
		}
		return true
	case syntax.OpConcat, syntax.OpAlternate, syntax.OpStar, syntax.OpPlus, syntax.OpQuest, syntax.OpRepeat:
		return !slices.ContainsFunc(re.Sub, func(sub *syntax.Regexp) bool { return !matchesOnly(sub, allowed) })
	}
	return false
}

// hasLabel reports whether an expression spells out a letter outside its group.
func hasLabel(re *syntax.Regexp) bool {
	if re.Op == syntax.OpLiteral {
		return slices.ContainsFunc(re.Rune, unicode.IsLetter)
	}
	return re.Op != syntax.OpCapture && slices.ContainsFunc(re.Sub, hasLabel)
}
