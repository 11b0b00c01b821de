package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A legend names the columns of a solver's table with one to a line.

var (
	// "# Column 2: energy", "# 2 energy", "[2] = energy", "2) energy"
	numberedEntry = regexp.MustCompile(`(?i)^\s*(?:[#%!;/]+\s*)?(?:(?:col(?:umns?)?|field)\.?\s*#?\s*(\d{1,4})\s*[-:=.)]*|` +
		`[\[($](\d{1,4})[\])]?\s*[-:=]*|(\d{1,4})\s*(?:[:=)]|[-.]\s))\s*(\S.*)$`)
	bareEntry = regexp.MustCompile(`^\s*[#%!;/]+\s*(\d{1,4})\s+(\pL.*)$`)
	// The rest of "# Columns 2-4: velocity".
	entryRange = regexp.MustCompile(`^(\d{1,4})\s*[:=]\s*(\pL.*)$`)
	// "# Columns:", above names without numbers.
	listStart = regexp.MustCompile(`(?i)^\W*(\pL+ )*(columns|fields|variables)( \pL+)*:\s*$`)
	// Grace's, as GROMACS writes it. Set 0 is the second column.
	graceEntry = regexp.MustCompile(`^@\s*(?:s(\d{1,4})\s+legend|legend\s+string\s+(\d{1,4}))\s+"(.*)"`)
	graceLabel = regexp.MustCompile(`^@\s*([xy])axis\s+label\s+"(.*)"`)
	// Tecplot's starts with VARIABLES, and may go on with a quoted name to a line.
	tecplotStart = regexp.MustCompile(`(?i)^\s*variables\s*=\s*(.*)$`)
	quotedName   = regexp.MustCompile(`"([^"]*)"`)
)

// legendIn returns the legend among the lines above a table, or nil.
func legendIn(lines []string) []string {
	for _, read := range []func([]string) []string{graceLegend, tecplotLegend, numberedLegend, listedLegend} {
		if names := read(lines); names != nil {
			return names
		}
	}
	return nil
}

func isLegendEntry(line string) bool {
	_, name := cutNumberedEntry(line)
	return name != "" || strings.HasPrefix(line, "@")
}

func cutNumberedEntry(line string) (number int, name string) {
	parts := numberedEntry.FindStringSubmatch(line)
	if parts == nil {
		parts = bareEntry.FindStringSubmatch(line)
	}
	if parts == nil || !strings.ContainsFunc(parts[len(parts)-1], unicode.IsLetter) || finite(parts[len(parts)-1]) {
		return 0, ""
	}
	number, _ = strconv.Atoi(strings.Join(parts[1:len(parts)-1], ""))
	return number, strings.Trim(parts[len(parts)-1], "\"' \t")
}

// numberedLegend returns the last list that counts from 0 or 1 without a gap.
func numberedLegend(lines []string) (names []string) {
	next := -1
	for _, line := range lines {
		number, name := cutNumberedEntry(line)
		switch {
		case name == "":
			continue
		case number == next:
		case number <= 1:
			names = nil
		default:
			names, next = nil, -1
			continue
		}
		size := 1
		if parts := entryRange.FindStringSubmatch(name); parts != nil {
			last, _ := strconv.Atoi(parts[1])
			name, size = parts[2], max(1, last-number+1)
		}
		names, next = append(names, nameComponents([]string{dropDescription(name)}, []int{size})...), number+size
	}
	if len(names) < 2 {
		return nil
	}
	return names
}

// listedLegend returns the comments that follow one such as "Columns:". Only their count
// ties them to the cells, which the caller checks.
func listedLegend(lines []string) (names []string) {
	for _, line := range slices.Backward(lines) {
		text, comment := cutRemark(line)
		switch {
		case isBlank(text) || isRule(line):
		case !comment:
			return nil
		case listStart.MatchString(text) && len(names) > 1:
			slices.Reverse(names)
			return names
		default:
			names = append(names, dropDescription(strings.Trim(text, "-* \t")))
		}
	}
	return nil
}

var described = regexp.MustCompile(`^(.+?)(?:\s{2,}|\t|\s+-+\s+)\pL.*?(\s[\[(][^\[\]()]+[\])])?$`)

// dropDescription makes "FLUX [count]" of "FLUX    Flux in the aperture    [count]".
func dropDescription(entry string) string { return described.ReplaceAllString(entry, "$1$2") }

func graceLegend(lines []string) []string {
	labels, sets := map[string]string{}, []string(nil)
	for _, line := range lines {
		if parts := graceLabel.FindStringSubmatch(line); parts != nil {
			labels[parts[1]] = parts[2]
		} else if parts := graceEntry.FindStringSubmatch(line); parts != nil {
			if parts[1]+parts[2] != strconv.Itoa(len(sets)) {
				return nil
			}
			sets = append(sets, parts[3])
		}
	}
	if sets == nil && labels["y"] == "" {
		return nil
	} else if sets == nil {
		return []string{labels["x"], labels["y"]}
	}
	// The y axis has one unit for all sets, or one for each.
	units := strings.Split(labels["y"], ", ")
	if len(units) == 1 {
		units = slices.Repeat(units, len(sets))
	}
	for i := 0; len(units) == len(sets) && i < len(sets); i++ {
		if unit := unitIn("y " + units[i]); unit != "" && unitIn(sets[i]) == "" {
			sets[i] += " (" + unit + ")"
		}
	}
	return append([]string{labels["x"]}, sets...)
}

func tecplotLegend(lines []string) (names []string) {
	start := slices.IndexFunc(lines, tecplotStart.MatchString)
	if start < 0 {
		return nil
	}
	list := tecplotStart.FindStringSubmatch(lines[start])[1]
	for _, line := range lines[start+1:] {
		if !strings.HasPrefix(strings.TrimLeft(line, " \t,"), `"`) {
			break
		}
		list += " " + line
	}
	for _, parts := range quotedName.FindAllStringSubmatch(list, -1) {
		names = append(names, parts[1])
	}
	if names == nil && list != "" {
		return strings.Fields(strings.ReplaceAll(list, ",", " "))
	}
	return names
}
