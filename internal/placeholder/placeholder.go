// Package placeholder fills {{name}} with the value of an input.
package placeholder

import (
	"regexp"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/table"
)

var (
	braces = regexp.MustCompile(`\{\{([^{}]+)\}\}`)
	// nameLike tells a misspelt placeholder from braces in a program's text.
	nameLike = regexp.MustCompile(`^[\pL_][\pL\pN_.-]*(:%\S*)?$`)
)

// Fill replaces each placeholder that names one of the values. What it puts in
// is not searched again.
func Fill(text string, values map[string]any) string {
	return braces.ReplaceAllStringFunc(text, func(match string) string {
		if value, ok := values[inside(match)]; ok {
			return table.FormatValue(value)
		}
		return match
	})
}

// Unknown lists what looks like a placeholder and is none of the names.
func Unknown(text string, names []string) []string {
	var unknown []string
	for _, match := range braces.FindAllString(text, -1) {
		if name := inside(match); !slices.Contains(names, name) && nameLike.MatchString(name) {
			unknown = append(unknown, name)
		}
	}
	return unknown
}

func inside(match string) string { return strings.TrimSpace(match[2 : len(match)-2]) }
