package extract

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/codriver-sim/codriver/internal/decimal"
)

// A pattern can take a part of a number, as (\d+) does of 1.5e3, which would cost orders
// of magnitude without a word.

// reach is how far from a match the rest of its number is looked for.
const reach = 40

var (
	moreDigits = regexp.MustCompile(`^\d+`)
	decimals   = regexp.MustCompile(`^\.(\d+|#\w+)`)
	exponent   = regexp.MustCompile(`^(\.?[eEdDQ][+-]?\d+| e ?[+-]?\d\d?(\s|$)|[+-]\d{3}(\s|$)|\s?[×x*]\s?10\^[({]?[+-]?\d+|\*\^[+-]?\d+|\d*#(QNAN|SNAN|INF|IND))`)
	// grouped matches a number with a decimal comma, or with marks between thousands.
	grouped = regexp.MustCompile(`^[+-]?(\d+,\d+|\d{1,3}([,'’_\x{a0}\x{202f}]\d{3})+(\.\d*)?|\d{1,3}([.'’\x{a0}\x{202f}]\d{3})+,\d+|\d{1,3}(\.\d{3}){2,})$`)
	// SPICE scales a number by a letter after it, and a clock has colons.
	suffix = regexp.MustCompile(`^(([fpnumk]|(?i:meg))\b|(:\d\d)+\b(\.\d+)?)`)
	// This sign is not a word of its own, or stands apart from its number.
	looseSign = regexp.MustCompile(`(?:\pL|[=:] *)(- *)$`)
	// counts are the braces of a pattern, whose commas match none.
	counts = regexp.MustCompile(`\{\d*,\d*\}`)
)

// wholeNumber returns the number of which a match's group may have taken only a part.
func (s *source) wholeNumber(match []int) string {
	group := s.text[match[2]:match[3]]
	number := strings.TrimSpace(group)
	start := match[2] + strings.Index(group, number)
	end := start + len(number)
	before, after := s.text[max(0, start-reach):start], s.text[end:min(len(s.text), end+reach)]
	// A pattern that counts columns has said where the number ends, and where it starts.
	// So has one that goes on to match digits, or spells out a dash.
	counted := strings.Contains(s.Pattern, ".{")
	whole := number
	if !counted && match[1] <= end {
		whole += moreDigits.FindString(after)
	}
	whole += restOfNumber(whole, after[len(whole)-len(number):])
	if !counted && !strings.Contains(s.Pattern, "-(") {
		whole = startOfNumber(before, whole) + whole
	}
	if whole != number || counted {
		return whole
	}
	// An m is a metre, unless the output is in something else.
	scale, unit := suffix.FindString(after), s.job.Units[s.output.Name]
	if scale != "" && match[1] <= end && scale != cmp.Or(unit, "m") {
		return number + scale
	}
	label, _, _ := strings.Cut(s.Pattern, "(")
	if sign := looseSign.FindStringSubmatch(s.text[match[0]:start]); sign != nil && strings.Contains(number, ".") && !strings.Contains(label, "-") && !strings.Contains(s.Pattern, "-(") {
		return sign[1] + number
	}

	const marks = "0123456789.,'’_\u00a0\u202f"
	left := strings.TrimLeft(before[len(strings.TrimRight(before, marks)):], marks[10:])
	right := strings.TrimRight(after[:len(after)-len(strings.TrimLeft(after, marks))], marks[10:])
	if strings.ContainsAny(number[:1], "+-") {
		left = ""
	}
	// A comma parts two values if the pattern says so, or if the line is one of a CSV file.
	spelt := strings.Contains(counts.ReplaceAllString(s.Pattern, ""), ",") &&
		(strings.Contains(s.Pattern, "[^,") || strings.HasSuffix(s.text[match[0]:start], ",") || strings.HasPrefix(s.text[end:max(end, match[1])], ","))
	listed := strings.HasSuffix(strings.TrimSuffix(before, left), ",")
	if whole = left + number + right; !spelt && !listed && grouped.MatchString(whole) {
		return whole
	}
	return number
}

// restOfNumber returns the decimals and the exponent that have been left behind.
func restOfNumber(number, after string) (rest string) {
	if !strings.ContainsAny(number, ".eEdD") {
		rest = decimals.FindString(after)
	}
	return rest + strings.TrimRight(exponent.FindString(after[len(rest):]), " \t\n")
}

// startOfNumber returns the sign or the digits that \D+ or .* has swallowed. They
// count if they start a word, and make one number with what follows.
func startOfNumber(before, number string) string {
	other := strings.TrimRight(before, "0123456789.+-−eEdD")
	start := before[len(other):]
	if start == "" || start == "+" || (other != "" && !strings.ContainsAny(other[len(other)-1:], " \t\n=:,;([{|\"'<>")) {
		return ""
	} else if _, err := decimal.Parse(strings.Replace(start, "−", "-", 1) + number); err != nil {
		return ""
	}
	return start
}
