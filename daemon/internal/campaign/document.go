package campaign

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/codriver-sim/codriver/internal/table"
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

func fileError(file string, line int, format string, args ...any) error {
	return &Error{File: file, Problems: []Problem{{Line: line, Text: fmt.Sprintf(format, args...)}}}
}

// ErrorAt returns an error about a key of the campaign file.
func (c *Campaign) ErrorAt(key, format string, args ...any) error {
	return fileError(c.File, c.source.line(key), format, args...)
}

// A document is a parsed TOML file that knows the line of each key. A key's
// path is its dotted name with positions in arrays, such as input.0.min.
type document struct {
	file   string
	values map[string]any
	lines  map[string]int
}

func readDocument(file string) (*document, error) {
	source, err := os.Open(file)
	if err != nil {
		return nil, fileError(file, 0, "%v", errors.Unwrap(err))
	}
	defer source.Close()
	text, err := io.ReadAll(io.LimitReader(table.Decode(source), maxFileSize+1))
	switch {
	case err != nil:
		return nil, fileError(file, 0, "%v", err)
	case len(text) > maxFileSize:
		return nil, fileError(file, 0, "it is over %d MB, which is too large for a campaign file", maxFileSize>>20)
	}
	return parseDocument(file, []byte(table.UnixLines(table.ToUTF8(string(text)))))
}

func parseDocument(file string, text []byte) (*document, error) {
	d := &document{file: file, lines: map[string]int{}}
	if err := checkStructure(file, text); err != nil {
		return nil, err
	}
	if err := toml.Unmarshal(text, &d.values); err != nil {
		line, source := 0, ""
		if syntax := (*toml.DecodeError)(nil); errors.As(err, &syntax) {
			line, _ = syntax.Position()
			if lines := strings.Split(string(text), "\n"); line <= len(lines) {
				source = strings.Trim(lines[line-1], " \t")
			}
		}
		return nil, fileError(file, line, "%s", explainSyntax(strings.TrimPrefix(err.Error(), "toml: "), source))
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
			return fileError(file, line, "arrays and tables are nested over %d deep, which is the limit", maxNesting)
		} else if keys > maxKeys {
			return fileError(file, line, "there are over %d keys and sections, which is the limit; make many like outputs into a field", maxKeys)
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

func (d *document) index(text []byte) {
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

// line returns the line of a key or, failing that, of what would hold it.
func (d *document) line(path string) int {
	for d.lines[path] == 0 && strings.Contains(path, ".") {
		path = path[:strings.LastIndexByte(path, '.')]
	}
	return d.lines[path]
}

// A report gathers problems, so that a user can mend them all in one go.
type report struct {
	source   *document
	problems []Problem
}

func (r *report) add(path, format string, args ...any) {
	problem := Problem{Line: r.source.line(path), Text: fmt.Sprintf(format, args...)}
	if last := len(r.problems) - 1; last < 0 || r.problems[last] != problem {
		r.problems = append(r.problems, problem)
	}
}

func (r *report) err() error {
	if len(r.problems) == 0 {
		return nil
	}
	slices.SortStableFunc(r.problems, func(a, b Problem) int { return cmp.Compare(uint(a.Line-1), uint(b.Line-1)) })
	return &Error{File: r.source.file, Problems: r.problems}
}
