package expression

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

var (
	quoted     = regexp.MustCompile("`[^`]*`" + `|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'`)
	identifier = regexp.MustCompile(`^[\pL_][\pL\pN_]*$`)
	keywords   = strings.Fields("and or not in if else let nil true false matches contains startsWith endsWith")
)

// hasComment reports whether the parser would skip some of the source. Python's
// "n // 2" would then be n.
func hasComment(source string) bool {
	bare := quoted.ReplaceAllString(source, " ")
	return strings.Contains(bare, "//") || strings.Contains(bare, "/*")
}

// Quote returns a name as an expression must have it.
func Quote(name string) string {
	if identifier.MatchString(name) && !slices.Contains(keywords, name) {
		return name
	}
	return "`" + strings.ReplaceAll(name, "`", "``") + "`"
}

// quotingHint completes an error, if the source has a name that needs quotes without them.
func quotingHint(source string, scope Scope) string {
	for _, name := range slices.Sorted(maps.Keys(scope)) {
		if Quote(name) != name && strings.Contains(source, name) && !strings.Contains(source, Quote(name)) {
			return fmt.Sprintf("; write the name %s in backquotes, as %s", name, Quote(name))
		}
	}
	return ""
}

// nearest returns the known word that is most like the given one.
func nearest(word string, known []string) string {
	distance := func(other string) int {
		return levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(other))
	}
	slices.Sort(known)
	return slices.MinFunc(known, func(a, b string) int { return distance(a) - distance(b) })
}
