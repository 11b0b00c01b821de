package extract

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/codriver-sim/codriver/internal/decimal"
)

// readMatches returns the numbers that the pattern takes: all for a field, and for a
// scalar what they reduce to.
func (s *source) readMatches(reading *Reading) ([]float64, error) {
	pattern, err := regexp.Compile("(?m)" + s.Pattern)
	if err != nil || pattern.NumSubexp() != 1 {
		return nil, fmt.Errorf("the pattern of %q is no regular expression with one group: %s", s.output.Name, s.Pattern)
	}
	all := pattern.FindAllStringSubmatchIndex(s.text, -1)
	for _, match := range all {
		match[2], match[3] = max(match[2], match[0]), max(match[3], match[0]) // the group may be optional
	}
	// Only what lies between from and to could change the result.
	matches, from, to := all, 0, len(s.text)
	switch {
	case all == nil || s.isField():
	case s.Reduce == "last":
		matches = all[len(all)-1:]
		from = matches[0][0]
	case s.Reduce == "first":
		matches, to = all[:1], all[0][1]
	}
	numbers := make([]float64, len(matches))
	for i, match := range matches {
		if numbers[i], err = s.number(pattern, match); err != nil {
			return nil, err
		}
	}
	if err := s.checkPassedOver(all, from, to); err != nil {
		return nil, err
	} else if all == nil {
		return nil, fmt.Errorf("%s: nothing matches the pattern of %q, which is %s", s.file, s.output.Name, s.Pattern)
	}
	position := len(numbers) - 1
	if !s.isField() {
		if err := s.checkTwins(pattern, matches[position], from, to); err != nil {
			return nil, err
		}
		if numbers, position, err = s.reduce(numbers); err != nil {
			return nil, err
		}
	}
	start, end := s.lineAround(matches[position][2:])
	reading.Line, reading.Text, reading.Account = s.lineOf(start), s.text[start:end], s.account(len(all), "match", "matches")
	return numbers, nil
}

func (s *source) lineOf(offset int) int { return s.skipped + 1 + strings.Count(s.text[:offset], "\n") }

// errorAt returns an error about the text between two offsets, which the cause follows.
func (s *source) errorAt(start, end int, cause error) error {
	return fmt.Errorf("%s:%d: %q is %.80q, which %w", s.file, s.lineOf(start), s.output.Name, s.text[start:end], cause)
}

// number returns what a match has in its group, if that is a number and all of it.
func (s *source) number(pattern *regexp.Regexp, match []int) (float64, error) {
	start, end := match[2], match[3]
	number, err := decimal.Parse(s.text[start:end])
	if err != nil {
		return 0, s.errorAt(start, end, err)
	}
	if whole := s.wholeNumber(match); whole != strings.TrimSpace(s.text[start:end]) {
		advice := `let the pattern take all of it, as \s(\S+) does`
		if _, err := decimal.Parse(whole); err != nil {
			advice = "have the simulator print a plain number, with a decimal point and no marks between thousands"
		}
		return 0, s.errorAt(start, end, fmt.Errorf("is only part of %s; %s", whole, advice))
	}
	return number, s.checkSwallowed(pattern, match)
}
