package campaign

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"

	"github.com/codriver-sim/codriver/internal/decimal"
)

// sectionKeys lists the keys of each section. The top level has the empty name.
var sectionKeys = map[string][]string{
	"":                   {"name", "seed", "runs_dir", "state_dir", "on_event", "input", "output", "axis", "simulator", "executor", "model", "design", "stop"},
	"input":              {"name", "min", "max", "unit", "scale", "type", "choices", "value"},
	"output":             {"name", "unit", "transform", "axes", "from", "formula", "model"},
	"output.from":        {"file", "pattern", "column", "after", "before", "reduce", "resample", "axis_columns"},
	"simulator.fail_on":  {"file", "pattern"},
	"simulator.umbridge": {"url", "model"},
	"axis":               {"name", "unit", "values", "min", "max", "count", "scale", "role"},
	"simulator":          {"command", "plugin", "bridge", "matlab", "umbridge", "builtin", "files", "copy", "templates", "stdin", "fail_on", "format", "order", "options", "env", "timeout", "retries", "noisy", "log_limit", "clean", "keep"},
	"executor":           {"kind", "parallel", "settle", "poll", "file_events", "lease", "sbatch", "setup", "queue_poll"},
	"model":              {"kind", "kernel", "nugget", "warp", "layers", "nodes", "prior_mean", "sweeps", "draws", "rough", "interaction"},
	"design":             {"initial", "initial_kind", "criterion", "eta", "candidates"},
	"stop":               {"runs", "error", "time", "failures"},
}

// A section reads the keys of one TOML table. A getter that meets a bad value
// reports it and returns the fallback, so that reading can go on.
type section struct {
	report *report
	name   string // its entry in sectionKeys
	path   string
	values map[string]any
}

func newSection(r *report, name, path string, values map[string]any) section {
	s := section{report: r, name: name, path: path, values: values}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(sectionKeys[name], key) {
			r.add(join(path, key), "unknown key %q %s; %s", key, where(name), suggestKey(name, key))
		}
	}
	return s
}

func where(name string) string {
	switch name {
	case "":
		return "at the top, before any [section]"
	case "input", "output", "axis":
		return "in [[" + name + "]]"
	}
	if strings.Contains(name, ".") {
		return "in " + name
	}
	return "in [" + name + "]"
}

func suggestKey(name, key string) string {
	nearest := Nearest(key, sectionKeys[name])
	if distance(key, nearest) <= max(1, len(key)/3) {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	for _, other := range slices.Sorted(maps.Keys(sectionKeys)) {
		if slices.Contains(sectionKeys[other], key) {
			return "it belongs " + where(other)
		}
	}
	return fmt.Sprintf("the nearest is %q, of %s", nearest, strings.Join(sectionKeys[name], ", "))
}

// Nearest returns the known word that is most like the given one.
func Nearest(word string, known []string) string {
	return slices.MinFunc(known, func(a, b string) int { return distance(word, a) - distance(word, b) })
}

func distance(word, known string) int {
	word, known = strings.ToLower(fmt.Sprintf("%.100s", word)), strings.ToLower(known)
	edits := levenshtein.ComputeDistance(word, known)
	if len(word) >= 3 && (strings.HasPrefix(word, known) || strings.HasPrefix(known, word)) {
		return min(edits, 1) // as "minimum" is to "min"
	}
	if slices.Equal(slices.Sorted(slices.Values([]byte(word))), slices.Sorted(slices.Values([]byte(known)))) {
		return min(edits, 1) // swapped letters
	}
	return edits
}

func (s section) has(key string) bool {
	_, ok := s.values[key]
	return ok
}

// fail reports a problem with a key. The text follows the key's name.
func (s section) fail(key, format string, args ...any) {
	s.report.add(join(s.path, key), "%s %s", join(s.name, key), fmt.Sprintf(format, args...))
}

// expect reports that a key's value is not what it should be.
func (s section) expect(key, what string) {
	s.fail(key, "is %s, and should be %s", show(s.values[key]), what)
}

// show writes a value much as the user did.
func show(value any) string {
	switch value := value.(type) {
	case string:
		return fmt.Sprintf("%.60q", value)
	case float64:
		return decimal.Format(value)
	case map[string]any:
		return "a table"
	case []any:
		items := make([]string, min(len(value), 10))
		for i := range items {
			items[i] = show(value[i])
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	return fmt.Sprint(value)
}

func get[T any](s section, key string, fallback T, what string, convert func(any) (T, bool)) T {
	if !s.has(key) {
		return fallback
	}
	value, ok := convert(s.values[key])
	if !ok {
		s.expect(key, what)
		return fallback
	}
	return value
}

func is[T any](value any) (T, bool) {
	typed, ok := value.(T)
	return typed, ok
}

func asNumber(value any) (float64, bool) {
	if whole, ok := value.(int64); ok {
		return float64(whole), true
	}
	number, ok := value.(float64)
	return number, ok && !math.IsNaN(number) && !math.IsInf(number, 0)
}

func asText(value any) (string, bool) {
	text, ok := value.(string)
	return text, ok && !strings.ContainsRune(text, 0)
}

// asValue takes the value of an input: a number, or text that a table can hold.
func asValue(value any) (any, bool) {
	if text, ok := asText(value); ok {
		return text, tidy(text)
	}
	return asNumber(value)
}

func listOf[T any](convert func(any) (T, bool)) func(any) ([]T, bool) {
	return func(value any) ([]T, bool) {
		items, ok := value.([]any)
		list := make([]T, len(items))
		for i := 0; ok && i < len(items); i++ {
			list[i], ok = convert(items[i])
		}
		return list, ok
	}
}

func (s section) text(key, fallback string) string {
	return get(s, key, fallback, "text in quotes", asText)
}

func (s section) flag(key string, fallback bool) bool {
	return get(s, key, fallback, "true or false, without quotes", is[bool])
}

func (s section) number(key string) float64 {
	return get(s, key, 0, "a finite number, without quotes", asNumber)
}

func (s section) positive(key string) float64 {
	return get(s, key, 0, "a number above 0", func(value any) (float64, bool) {
		number, ok := asNumber(value)
		return number, ok && number > 0
	})
}

func (s section) count(key string, fallback, least, most int) int {
	return get(s, key, fallback, fmt.Sprintf("a whole number from %d to %d", least, most), func(value any) (int, bool) {
		number, ok := asNumber(value)
		return int(number), ok && number == math.Trunc(number) && number >= float64(least) && number <= float64(most)
	})
}

// oneOf returns one of the options; the first is the default.
func (s section) oneOf(key string, options ...string) string {
	value := s.text(key, options[0])
	if !slices.Contains(options, value) {
		s.fail(key, "is %.60q, and should be one of %s; did you mean %q?", value, strings.Join(options, ", "), Nearest(value, options))
		return options[0]
	}
	return value
}

var days = regexp.MustCompile(`^(\d{1,4}(?:\.\d+)?)d(.*)$`)

func (s section) duration(key string, fallback time.Duration) time.Duration {
	return get(s, key, fallback, `a time above 0 with its unit, such as "90s", "15m", "2h30m" or "3d"`, func(value any) (time.Duration, bool) {
		text, _ := value.(string)
		text, whole := strings.ReplaceAll(text, " ", ""), 0.0
		if parts := days.FindStringSubmatch(text); parts != nil {
			whole, _ = strconv.ParseFloat(parts[1], 64)
			text = "0s" + parts[2]
		}
		duration, err := time.ParseDuration(text)
		duration += time.Duration(whole * 24 * float64(time.Hour))
		return duration, err == nil && duration > 0
	})
}

var byteSize = regexp.MustCompile(`(?i)^(\d{1,6}(?:\.\d+)?) ?([kMG])B$`)

func (s section) size(key string, fallback int64) int64 {
	return get(s, key, fallback, `a size from 10 kB with its unit, such as "500kB", "20MB" or "1GB"`, func(value any) (int64, bool) {
		text, _ := value.(string)
		parts := byteSize.FindStringSubmatch(text)
		if parts == nil {
			return 0, false
		}
		number, _ := strconv.ParseFloat(parts[1], 64)
		number *= math.Pow(1000, float64(1+strings.Index("KMG", strings.ToUpper(parts[2]))))
		return int64(number), number >= 10_000
	})
}

// table returns the section of that name, which is empty if the file has none.
func (s section) table(name string) section {
	what := "a section, written [" + name + "]"
	if s.name != "" {
		what = "a table in braces, with the keys " + strings.Join(sectionKeys[join(s.name, name)], ", ")
	}
	return newSection(s.report, join(s.name, name), join(s.path, name), get(s, name, nil, what, is[map[string]any]))
}

// tables returns the sections of that name.
func (s section) tables(name string) []section {
	var sections []section
	what := "written [[" + name + "]], once for each"
	if s.name != "" {
		what = "a list of tables in braces, each with the keys " + strings.Join(sectionKeys[join(s.name, name)], ", ")
	}
	for i, values := range get(s, name, nil, what, listOf(is[map[string]any])) {
		sections = append(sections, newSection(s.report, join(s.name, name), join(join(s.path, name), strconv.Itoa(i)), values))
	}
	return sections
}
