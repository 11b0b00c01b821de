package campaign

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins"
)

// maxPosition is the last column that can be asked for.
const maxPosition = 100_000

// A from says where a command leaves an output.
type from struct {
	source *plugins.Source
	// axisColumns are the columns of its table that hold the axes, if they are given.
	axisColumns []table.Column
}

func readFrom(output settings.Section, out problem.Output) (f from) {
	s := output.Table("from")
	if s.Values == nil {
		return f
	}
	f.source = &plugins.Source{
		File: readRunFile(s), Pattern: s.Text("pattern", ""), After: readLinePattern(s, "after"), Before: readLinePattern(s, "before"),
		Reduce:   strings.TrimPrefix(s.OneOf("reduce", "last", "first", "min", "max", "maxabs", "mean", "sum"), "last"),
		Resample: s.Flag("resample", false),
	}
	column := settings.Get(s, "column", table.Column{}, fmt.Sprintf("a name in quotes, or a position from 1 to %d", maxPosition), asColumn)
	f.source.Column, f.source.Position = column.Name, column.Position
	f.axisColumns = settings.Get(s, "axis_columns", nil, `a list with a column's name or position for each axis, such as ["Time"] or [1]`, settings.ListOf(asColumn))

	switch pattern, err := regexp.Compile(f.source.Pattern); {
	case s.Has("pattern") == s.Has("column"):
		output.Fail("from", "needs either a pattern or a column")
	case err != nil:
		s.Fail("pattern", "is no regular expression: %v", err)
	case s.Has("pattern") && pattern.NumSubexp() != 1:
		s.Fail("pattern", `has %d groups, and needs one around the number, such as 'stress\s+(\S+)'; write others as (?:…)`, pattern.NumSubexp())
	}
	axes := len(out.AxisNames)
	switch {
	case s.Has("reduce") && axes > 0:
		s.Fail("reduce", "makes one number of several, and %q is a field; remove it, or remove the axes", out.Name)
	case f.source.Resample && (axes == 0 || s.Has("pattern")):
		s.Fail("resample", "is for a field that is read from a column; give %q axes and a column, or remove it", out.Name)
	case s.Has("axis_columns") && (axes == 0 || s.Has("pattern")):
		s.Fail("axis_columns", "is for a field that is read from a column; give %q axes and a column, or remove it", out.Name)
	case f.axisColumns != nil && len(f.axisColumns) != axes && (len(f.axisColumns) > 0 || f.source.Resample):
		s.Fail("axis_columns", "has %d columns, and needs one for each axis of %q", len(f.axisColumns), out.Name)
	}
	return f
}

func asColumn(value any) (table.Column, bool) {
	if name, ok := settings.AsText(value); ok {
		return table.Column{Name: name}, name != ""
	}
	position, ok := settings.AsNumber(value)
	return table.Column{Position: int(position)}, ok && position == float64(int(position)) && position >= 1 && position <= maxPosition
}

func readRunFile(s settings.Section) string {
	file := s.Text("file", "")
	if !filepath.IsLocal(file) {
		s.Fail("file", `is %q, and should be a path inside the run folder, or "stdout"`, file)
	}
	return file
}

// readLinePattern reads a pattern by which lines are found.
func readLinePattern(s settings.Section, key string) string {
	pattern := s.Text(key, "")
	if compiled, err := regexp.Compile(pattern); err != nil {
		s.Fail(key, "is no regular expression: %v", err)
	} else if s.Has(key) && compiled.MatchString("") && compiled.MatchString("\x00") {
		s.Fail(key, "is %q, which matches every line", pattern)
	}
	return pattern
}
