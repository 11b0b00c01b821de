package table

import (
	"regexp"
	"strings"

	"github.com/codriver-sim/codriver/internal/decimal"
)

// vector matches the start of numbers in brackets, as in "(1.5 2 0)" or "[1, 2]".
var vector = regexp.MustCompile(`(?i)(^|[\s,;(\[{])[(\[{]\s*[-+.\d*][^\s,()\[\]{}]*[\s,]+([-+.\d*]|nan|inf)|(^|\s)\(+(nan|inf)\s`)

func hasVector(line string) bool {
	return strings.ContainsAny(line, "([{") && vector.MatchString(line)
}

// splitVectors cuts a row into cells, of which each component of a vector is one. It
// also returns how many cells each item outside all brackets has.
func splitVectors(line string) (cells []string, sizes []int) {
	depth := 0
	for word := range strings.FieldsFuncSeq(line, func(r rune) bool { return strings.ContainsRune(" \t,;\"", r) }) {
		if depth == 0 {
			sizes = append(sizes, 0)
		}
		cell := strings.TrimLeft(word, "([{")
		depth += len(word) - len(cell)
		// A name such as mag(U) keeps its own bracket.
		for strings.Count(cell, "(") < strings.Count(cell, ")") || strings.HasSuffix(cell, "]") || strings.HasSuffix(cell, "}") {
			cell = cell[:len(cell)-1]
			depth = max(0, depth-1)
		}
		if cell != "" {
			cells = append(cells, cell)
			sizes[len(sizes)-1]++
		}
	}
	return cells, sizes
}

// componentSuffix matches what nameComponents adds to a heading.
var componentSuffix = regexp.MustCompile(`_([xyz]|\d+)$`)

// nameComponents gives each cell of a row a name, if the header has one for each
// vector: U_x, U_y and U_z, or U_1 and so on for any other length.
func nameComponents(names []string, sizes []int) (all []string) {
	for i, name := range names {
		bare, _ := cutUnit(name)
		if unitIn(name) == "" || function.MatchString(name) {
			bare = name
		}
		for k := range sizes[i] {
			suffix := ""
			if sizes[i] == 3 {
				suffix = "_" + "xyz"[k:k+1]
			} else if sizes[i] > 1 {
				suffix = "_" + decimal.Format(float64(k+1))
			}
			all = append(all, bare+suffix+name[len(bare):])
		}
	}
	return all
}
