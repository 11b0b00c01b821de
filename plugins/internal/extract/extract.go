// Package extract finds an output in a file of the simulator's own: by a pattern, or in
// a column of a table. Where a file could be read in two ways, it refuses.
package extract

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/expression"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// A Reading is an output, with where it came from, or why there is none.
type Reading struct {
	Output, File string
	Value        field.Value
	// Line is the number of the line that gave the value, or the last of those that did,
	// and Text is that line.
	Line int
	Text string
	// Account says how many numbers there were, and what was made of them.
	Account string
	Err     error
}

// A source is the part of a file in which an output is looked for.
type source struct {
	rundir.Source
	job    rundir.Job
	output rundir.Output
	file   string
	text   string
	// skipped is how many lines of the file come before the text.
	skipped int
	// marker is the line that After has matched.
	marker string
}

// Read finds an output in a text, which is UTF-8 with Unix line ends, or a workbook.
func Read(text string, job rundir.Job, output rundir.Output) Reading {
	s := &source{Source: *output.From, job: job, output: output, file: rundir.FileName(output.From.File), text: text}
	s.Reduce = cmp.Or(s.Reduce, "last")
	reading := Reading{Output: output.Name, File: s.file}
	var numbers []float64
	err := s.narrow()
	switch {
	case err != nil:
	case s.Pattern != "":
		numbers, err = s.readMatches(&reading)
	default:
		numbers, err = s.readColumn(&reading)
	}
	if err == nil {
		reading.Value, err = s.collect(numbers)
	}
	if err != nil && strings.Contains(text, rundir.GapMark) {
		err = fmt.Errorf("%w; a part of the log was dropped; to keep it, raise simulator.log_limit", err)
	}
	reading.Err = err
	return reading
}

func (s *source) isField() bool { return len(s.output.Shape) > 0 }

func (s *source) collect(numbers []float64) (field.Value, error) {
	array := rundir.Array{Shape: field.Shape{len(numbers)}, Numbers: numbers}
	if len(numbers) == s.output.Shape.Size() {
		array.Shape = s.output.Shape
	}
	values, err := rundir.Collect(s.file, map[string]rundir.Array{s.output.Name: array}, []rundir.Output{s.output})
	return values[s.output.Name], err
}

// narrow cuts the text down to what lies between from.after and from.before, and to
// the side of a log's gap on which the value must be.
func (s *source) narrow() error {
	if table.IsWorkbook([]byte(s.text[:min(len(s.text), 4)])) {
		if s.After+s.Before+s.Pattern != "" {
			return fmt.Errorf("%s is a workbook, in which %q can be found only by its column", s.file, s.output.Name)
		}
		return nil
	}
	// A later value, or a later line for from.after, may have been dropped from a log.
	if gap := strings.LastIndex(s.text, rundir.GapMark); gap >= 0 && (s.After != "" || (!s.isField() && s.Reduce == "last" && s.Before == "")) {
		s.skip(gap + len(rundir.GapMark))
	}
	if s.After != "" {
		matches, err := s.findLines("after", s.After)
		if err != nil {
			return err
		}
		start, end := s.lineAround(matches[len(matches)-1])
		s.marker = s.text[start:end]
		s.skip(min(end+1, len(s.text)))
	}
	if s.Before != "" {
		matches, err := s.findLines("before", s.Before)
		if err != nil {
			return err
		}
		s.text = s.text[:strings.LastIndexByte(s.text[:matches[0][0]], '\n')+1]
	}
	switch gap := strings.Index(s.text, rundir.GapMark); {
	case gap < 0 || (s.isField() && !s.Resample): // whose count of values tells if one is gone
	case s.Reduce == "first":
		s.text = s.text[:gap+1]
	default:
		return fmt.Errorf("%s: some of the values of %q may be missing", s.file, s.output.Name)
	}
	return nil
}

func (s *source) skip(bytes int) {
	s.skipped += strings.Count(s.text[:bytes], "\n")
	s.text = s.text[bytes:]
}

func (s *source) findLines(key, pattern string) ([][]int, error) {
	compiled, err := regexp.Compile("(?m)" + pattern)
	if err != nil {
		return nil, fmt.Errorf("from.%s of %q is no regular expression: %w", key, s.output.Name, err)
	}
	matches := compiled.FindAllStringIndex(s.text, -1)
	if matches == nil {
		return nil, fmt.Errorf("%s: no line matches from.%s of %q, which is %s", s.file, key, s.output.Name, pattern)
	}
	for _, match := range matches {
		// Blanks at its ends may reach into other lines.
		matched := s.text[match[0]:match[1]]
		if inner := strings.TrimSpace(matched); inner != "" {
			match[0] += strings.Index(matched, inner)
			match[1] = match[0] + len(inner)
		}
	}
	return matches, nil
}

// lineAround returns the start and the end of the line on which a match ends.
func (s *source) lineAround(match []int) (start, end int) {
	rest, _, _ := strings.Cut(s.text[match[1]:], "\n")
	return strings.LastIndexByte(s.text[:match[1]], '\n') + 1, match[1] + len(rest)
}

// reduce makes a scalar of several numbers. It also returns the position of the one that
// it was, or else of the last.
func (s *source) reduce(numbers []float64) (_ []float64, position int, _ error) {
	reduction := expression.Reduction(s.Reduce)
	if reduction == nil {
		return nil, 0, errors.New("from.reduce is not known to this worker; upgrade codriver")
	}
	result, position := reduction(numbers), len(numbers)-1
	if s.Reduce != "last" && s.Reduce != "sum" && s.Reduce != "mean" {
		position = slices.IndexFunc(numbers, func(x float64) bool { return x == result || (s.Reduce == "maxabs" && x == -result) })
	}
	return []float64{result}, position, nil
}

// account words what a scalar is of so many things.
func (s *source) account(count int, one, several string) string {
	switch {
	case count == 1:
		return "the only " + one
	case s.isField():
		return fmt.Sprintf("%d %s", count, several)
	}
	return fmt.Sprintf("the %s of %d %s", s.Reduce, count, several)
}
