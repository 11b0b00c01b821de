package settings

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/internal/decimal"
)

// A Section reads the keys of one TOML table. A getter that meets a bad value
// reports it and returns the fallback, so that reading can go on.
type Section struct {
	Report *Report
	Name   string // its entry in Keys
	Path   string
	Values map[string]any
}

func newSection(r *Report, name, path string, values map[string]any) Section {
	s := Section{Report: r, Name: name, Path: path, Values: values}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(Keys[name], key) {
			r.Add(join(path, key), "unknown key %q %s; %s", key, where(name), suggestKey(name, key))
		}
	}
	return s
}

// Has reports whether a key is given.
func (s Section) Has(key string) bool {
	_, ok := s.Values[key]
	return ok
}

// Fail reports a problem with a key. The text follows the key's name.
func (s Section) Fail(key, format string, args ...any) {
	s.Report.Add(join(s.Path, key), "%s %s", join(s.Name, key), fmt.Sprintf(format, args...))
}

// Expect reports that a key's value is not what it should be.
func (s Section) Expect(key, what string) {
	s.Fail(key, "is %s, and should be %s", Show(s.Values[key]), what)
}

// Show writes a value much as the user did.
func Show(value any) string {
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
			items[i] = Show(value[i])
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	return fmt.Sprint(value)
}

// Get returns a key's value as convert takes it, which the words describe.
func Get[T any](s Section, key string, fallback T, what string, convert func(any) (T, bool)) T {
	if !s.Has(key) {
		return fallback
	}
	value, ok := convert(s.Values[key])
	if !ok {
		s.Expect(key, what)
		return fallback
	}
	return value
}

// Is takes a value of one type.
func Is[T any](value any) (T, bool) {
	typed, ok := value.(T)
	return typed, ok
}

// AsNumber takes a finite number.
func AsNumber(value any) (float64, bool) {
	if whole, ok := value.(int64); ok {
		return float64(whole), true
	}
	number, ok := value.(float64)
	return number, ok && !math.IsNaN(number) && !math.IsInf(number, 0)
}

// AsText takes text.
func AsText(value any) (string, bool) {
	text, ok := value.(string)
	return text, ok && !strings.ContainsRune(text, 0)
}

// ListOf takes a list of what convert takes.
func ListOf[T any](convert func(any) (T, bool)) func(any) ([]T, bool) {
	return func(value any) ([]T, bool) {
		items, ok := value.([]any)
		list := make([]T, len(items))
		for i := 0; ok && i < len(items); i++ {
			list[i], ok = convert(items[i])
		}
		return list, ok
	}
}

// Text returns text.
func (s Section) Text(key, fallback string) string {
	return Get(s, key, fallback, "text in quotes", AsText)
}

// Flag returns true or false.
func (s Section) Flag(key string, fallback bool) bool {
	return Get(s, key, fallback, "true or false, without quotes", Is[bool])
}

// Number returns a finite number, or 0.
func (s Section) Number(key string) float64 {
	return Get(s, key, 0, "a finite number, without quotes", AsNumber)
}

// Positive returns a number above 0, or 0.
func (s Section) Positive(key string) float64 {
	return Get(s, key, 0, "a number above 0", func(value any) (float64, bool) {
		number, ok := AsNumber(value)
		return number, ok && number > 0
	})
}

// Count returns a whole number within limits.
func (s Section) Count(key string, fallback, least, most int) int {
	return Get(s, key, fallback, fmt.Sprintf("a whole number from %d to %d", least, most), func(value any) (int, bool) {
		number, ok := AsNumber(value)
		return int(number), ok && number == math.Trunc(number) && number >= float64(least) && number <= float64(most)
	})
}

// OneOf returns one of the options; the first is the default.
func (s Section) OneOf(key string, options ...string) string {
	value := s.Text(key, options[0])
	if !slices.Contains(options, value) {
		s.Fail(key, "is %.60q, and should be one of %s; did you mean %q?", value, strings.Join(options, ", "), Nearest(value, options))
		return options[0]
	}
	return value
}

var days = regexp.MustCompile(`^(\d{1,4}(?:\.\d+)?)d(.*)$`)

// Duration returns a time above 0.
func (s Section) Duration(key string, fallback time.Duration) time.Duration {
	return Get(s, key, fallback, `a time above 0 with its unit, such as "90s", "15m", "2h30m" or "3d"`, func(value any) (time.Duration, bool) {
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

// Size returns a number of bytes.
func (s Section) Size(key string, fallback int64) int64 {
	return Get(s, key, fallback, `a size from 10 kB with its unit, such as "500kB", "20MB" or "1GB"`, func(value any) (int64, bool) {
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

// Table returns the section of that name, which is empty if the file has none.
func (s Section) Table(name string) Section {
	what := "a section, written [" + name + "]"
	if s.Name != "" {
		what = "a table in braces, with the keys " + strings.Join(Keys[join(s.Name, name)], ", ")
	}
	return newSection(s.Report, join(s.Name, name), join(s.Path, name), Get(s, name, nil, what, Is[map[string]any]))
}

// Tables returns the sections of that name.
func (s Section) Tables(name string) []Section {
	var sections []Section
	what := "written [[" + name + "]], once for each"
	if s.Name != "" {
		what = "a list of tables in braces, each with the keys " + strings.Join(Keys[join(s.Name, name)], ", ")
	}
	for i, values := range Get(s, name, nil, what, ListOf(Is[map[string]any])) {
		sections = append(sections, newSection(s.Report, join(s.Name, name), join(join(s.Path, name), strconv.Itoa(i)), values))
	}
	return sections
}

// OneNamed is oneOf for options that have names.
func OneNamed[T fmt.Stringer](s Section, key string, options ...T) T {
	names := make([]string, len(options))
	for i, option := range options {
		names[i] = option.String()
	}
	return options[slices.Index(names, s.OneOf(key, names...))]
}
