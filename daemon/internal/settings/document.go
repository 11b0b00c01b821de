// Package settings reads the keys of a campaign file, and says on which line one is wrong.
package settings

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// The limits on a file's structure. docs/limits.md states them.
const (
	maxNesting = 64     // of its arrays and tables
	maxKeys    = 20_000 // with its sections; the parser's time grows with their square
)

// An Error lists what is wrong with a campaign file.
type Error struct {
	File     string
	Problems []Problem
}

// A Problem is one fault, with its fix.
type Problem struct {
	Line int // 0 if no one line is at fault
	Text string
}

func (e *Error) Error() string {
	const most = 20
	var lines []string
	for _, problem := range e.Problems[:min(most, len(e.Problems))] {
		place := e.File
		if problem.Line > 0 {
			place += ":" + strconv.Itoa(problem.Line)
		}
		lines = append(lines, place+": "+problem.Text)
	}
	if len(e.Problems) > most {
		lines = append(lines, fmt.Sprintf("and %d more", len(e.Problems)-most))
	}
	return strings.Join(lines, "\n")
}

// FileError returns an error with one problem.
func FileError(file string, line int, format string, args ...any) error {
	return &Error{File: file, Problems: []Problem{{Line: line, Text: fmt.Sprintf(format, args...)}}}
}

// A Document is a parsed TOML file that knows the line of each key. A key's
// path is its dotted name with positions in arrays, such as input.0.min.
type Document struct {
	File   string
	Values map[string]any
	lines  map[string]int
}

// Parse reads a file's text, which is UTF-8 with Unix line ends.
func Parse(file string, text []byte) (*Document, error) {
	d := &Document{File: file, lines: map[string]int{}}
	if err := checkStructure(file, text); err != nil {
		return nil, err
	}
	if err := toml.Unmarshal(text, &d.Values); err != nil {
		line, source := 0, ""
		if syntax := (*toml.DecodeError)(nil); errors.As(err, &syntax) {
			line, _ = syntax.Position()
			if lines := strings.Split(string(text), "\n"); line <= len(lines) {
				source = strings.Trim(lines[line-1], " \t")
			}
		}
		return nil, FileError(file, line, "%s", explainSyntax(strings.TrimPrefix(err.Error(), "toml: "), source))
	}
	d.index(text)
	return d, nil
}

// notStructure matches TOML's strings and comments.
var notStructure = regexp.MustCompile(`(?s)"""(?:\\.|[^\\])*?"""|'''.*?'''|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*`)

// checkStructure refuses a file that the parser must not see, since it recurses, and
// compares each key with those before it.
func checkStructure(file string, text []byte) error {
	structure := notStructure.ReplaceAllFunc(text, func(match []byte) []byte { return bytes.Repeat([]byte("\n"), bytes.Count(match, []byte("\n"))) })
	line, depth, dots, keys := 1, 0, 0, 0
	for _, c := range structure {
		switch c {
		case '[', '{':
			depth++
		case ']', '}':
			if depth = max(0, depth-1); depth == 0 { // as at the end of a section's name
				keys += 1 + dots
			}
		case '.':
			dots++
		case '=':
			keys, dots = keys+1+dots, 0
		case '\n':
			line, dots = line+1, 0
		case ',':
			dots = 0
		}
		if depth+dots > maxNesting {
			return FileError(file, line, "arrays and tables are nested over %d deep, which is the limit", maxNesting)
		} else if keys > maxKeys {
			return FileError(file, line, "there are over %d keys and sections, which is the limit; make many like outputs into a field", maxKeys)
		}
	}
	return nil
}

// explainSyntax adds the offending line, and the fix for the usual slips.
func explainSyntax(message, source string) string {
	advice := ""
	_, value, isPair := strings.Cut(source, "=")
	switch value = strings.TrimSpace(value); {
	case strings.ContainsAny(source, "“”‘’"):
		advice = `; use straight quotes (")`
	case strings.ContainsAny(source, "\u00a0\u202f\u200b"):
		advice = "; it has a no-break or invisible space, as pasted text may, so type its spaces again"
	case strings.Contains(message, "escape"):
		advice = "; write text with backslashes in single quotes"
	case source == "[input]" || source == "[output]":
		advice = "; write [" + source + "] for each one"
	case strings.Contains(message, "already") || !isPair:
	case strings.HasPrefix(value, ".") || strings.HasPrefix(value, "-.") || strings.HasSuffix(value, "."):
		advice = "; a number needs a digit on each side of its point"
	case !strings.ContainsAny(value, `"'[{`):
		advice = "; text needs quotes, and numbers a decimal point rather than a comma"
	}
	return fmt.Sprintf("not valid TOML: %s, in `%.100s`%s", message, source, advice)
}

func (d *Document) index(text []byte) {
	var lineEnds []int
	for at, c := range text {
		if c == '\n' {
			lineEnds = append(lineEnds, at)
		}
	}
	var parser unstable.Parser
	parser.Reset(text)
	current, entries := "", map[string]int{}
	for parser.NextExpression() {
		expression, path, line := parser.Expression(), "", 0
		if expression.Kind == unstable.KeyValue {
			path = current
		}
		for key := expression.Key(); key.Next(); {
			path = join(path, string(key.Node().Data))
			line, _ = slices.BinarySearch(lineEnds, int(key.Node().Raw.Offset))
			d.lines[path] = cmp.Or(d.lines[path], line+1)
		}
		switch expression.Kind {
		case unstable.ArrayTable:
			current = join(path, strconv.Itoa(entries[path]))
			d.lines[current] = line + 1
			entries[path]++
		case unstable.Table:
			current = path
		}
	}
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }

// ErrorAt returns an error about the key at a path.
func (d *Document) ErrorAt(path, format string, args ...any) error {
	return FileError(d.File, d.line(path), format, args...)
}

// line returns the line of a key or, failing that, of what would hold it.
func (d *Document) line(path string) int {
	for d.lines[path] == 0 && strings.Contains(path, ".") {
		path = path[:strings.LastIndexByte(path, '.')]
	}
	return d.lines[path]
}

// A Report gathers problems, so that a user can mend them all in one go.
type Report struct {
	source   *Document
	Problems []Problem
	seen     map[Problem]bool
}

// NewReport starts a report on a document.
func NewReport(d *Document) *Report { return &Report{source: d, seen: map[Problem]bool{}} }

// Top returns the keys that are in no section.
func (r *Report) Top() Section { return newSection(r, "", "", r.source.Values) }

// Add notes a problem with the key at a path, once.
func (r *Report) Add(path, format string, args ...any) {
	problem := Problem{Line: r.source.line(path), Text: fmt.Sprintf(format, args...)}
	if !r.seen[problem] {
		r.seen[problem] = true
		r.Problems = append(r.Problems, problem)
	}
}

// Err returns the problems in the order of their lines, or nil.
func (r *Report) Err() error {
	if len(r.Problems) == 0 {
		return nil
	}
	slices.SortStableFunc(r.Problems, func(a, b Problem) int { return cmp.Compare(uint(a.Line-1), uint(b.Line-1)) })
	return &Error{File: r.source.File, Problems: r.Problems}
}
