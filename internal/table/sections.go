package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// LAMMPS's fix ave/chunk, ave/time and ave/histo write two headers. The first is for the
// line that starts each time step's section and counts its rows, and the second for those.
var sectionHeader = regexp.MustCompile(`^# Time[sS]tep Number-of-\w+`)

// headSections puts the rows' header in place of the line that starts each section, which
// makes a table that is printed again. One that lacks rows is left with none.
func headSections(lines []string) []string {
	first := slices.IndexFunc(lines[:min(len(lines), 3)], sectionHeader.MatchString)
	if first < 0 || first+2 >= len(lines) || !isRemark(lines[first+1]) {
		return lines
	}
	width, header := len(strings.Fields(lines[first]))-1, lines[first+1]
	for at := first + 2; at < len(lines); at++ {
		cells := strings.Fields(lines[at])
		if len(cells) != width {
			break
		}
		count, err := strconv.Atoi(cells[1])
		if err != nil || count < 1 {
			break
		}
		lines[at] = header
		if count >= len(lines)-at {
			return lines[:at+1]
		}
		at += count
	}
	return lines
}
