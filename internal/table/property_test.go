package table

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A printer writes a table with known values in a layout that it draws at random.
type printer struct {
	*rand.Rand
	names []string
	cells [][]string
}

func pick[T any](random *rand.Rand, options ...T) T { return options[random.IntN(len(options))] }

func newPrinter(seed uint64) *printer {
	p := &printer{Rand: rand.New(rand.NewPCG(seed, 1))}
	others := []string{"Press", "Temp", "E_pair", "CL", "drag", "flux", "mass", "Umax"}
	p.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	p.names = append([]string{pick(p.Rand, "Step", "time", "iter")}, others[:1+p.IntN(6)]...)
	format, stride := pick(p.Rand, "%.6e", "%.4f", "%g", "%.0f"), pick(p.Rand, 1, 10, 1000)
	for i := range 1 + p.IntN(6) {
		row := []string{strconv.Itoa((i + 1) * stride)}
		for range p.names[1:] {
			row = append(row, fmt.Sprintf(format, p.NormFloat64()*1000))
		}
		p.cells = append(p.cells, row)
	}
	return p
}

func (p *printer) each(format string, texts []string, first int) (lines []string) {
	for i, text := range texts {
		lines = append(lines, fmt.Sprintf(format, i+first, text))
	}
	return lines
}

func padded(cells []string) (line string) {
	for _, cell := range cells {
		line += fmt.Sprintf("%22s", cell)
	}
	return line
}

func joiner(separator, ends string) func([]string) string {
	return func(cells []string) string { return ends + strings.Join(cells, separator) + ends }
}

// table returns the lines above the rows, and the rows.
func (p *printer) table(names []string, cells [][]string) (header, rows []string) {
	join := pick(p.Rand, joiner(" ", ""), joiner("\t", ""), padded)
	rule := strings.Repeat("-", 40)
	switch p.IntN(11) {
	case 0:
		join = pick(p.Rand, joiner(",", ""), joiner(", ", ""), joiner(";", ""), join)
		header = []string{join(names)}
	case 1:
		header = []string{pick(p.Rand, "#", "# ", "% ", "#! FIELDS ") + join(names)}
	case 2:
		header = append([]string{`@ xaxis label "` + names[0] + `"`}, p.each(`@ s%d legend "%s"`, names[1:], 0)...)
	case 3:
		header = p.each(pick(p.Rand, "# Column %d: %s", "# %d: %s", "#   %d %s", "%% col %d = %s", "# [%d] %s"), names, 1)
	case 4:
		join = func(cells []string) string {
			if len(cells) < 4 {
				return strings.Join(cells, "\t")
			}
			return strings.TrimSpace(cells[0] + "\t(" + strings.Join(cells[1:4], " ") + ")\t" + strings.Join(cells[4:], "\t"))
		}
		header = []string{"# " + join(names)}
	case 5:
		header = []string{`("` + strings.Join(names, `" "`) + `")`}
	case 6:
		header = []string{rule, join(names), rule}
	case 7:
		join = padded
		header = []string{join(names), join(slices.Repeat([]string{"--------"}, len(names)))}
	case 8:
		join = joiner(" | ", "|")
		header = []string{"+" + rule + "+", join(names), "+" + rule + "+"}
	case 9:
		header = []string{`VARIABLES = "` + strings.Join(names, "\"\n\"") + `"`, fmt.Sprintf("ZONE I=%d", len(cells))}
	case 10:
		header = []string{" values (" + strings.Join(names, ",") + ") for set ALL and time 0.1E+01", ""}
	}
	for _, row := range cells {
		rows = append(rows, join(row))
	}
	return header, rows
}

// text returns lines of a log, some of which mention a column.
func (p *printer) text() (lines []string) {
	for range p.IntN(4) {
		name := pick(p.Rand, p.names[1:]...)
		lines = append(lines, pick(p.Rand, "", "Solver version 2.1", "Loop time of 0.2 on 1 procs", name+" = 300", "Reading the "+name+" field",
			"# "+name+" of the wall", "Total wall time: 0:00:01", "*** Normal end ***", "99.8% CPU use", "set "+name+" to 1.5"))
	}
	return lines
}

// damage spoils the table in one way, or leaves it. It reports whether the last value is gone.
func (p *printer) damage(column int) (lines []string, gone bool) {
	names, cells := slices.Clone(p.names), slices.Clone(p.cells)
	last := slices.Clone(cells[len(cells)-1])
	cells[len(cells)-1] = last
	kind := p.IntN(8)
	switch at := p.IntN(len(names) - 1); kind {
	case 0: // two headings run together
		names = slices.Replace(names, at, at+2, names[at]+names[at+1])
	case 1: // a column has no heading
		names = names[:max(column+1, len(names)-1)]
	case 2:
		last[column], gone = pick(p.Rand, "nan", "-Infinity", "*********", "1.#QNAN"), true
	case 3: // the last row is cut short
		cells[len(cells)-1], gone = last[:column], true
	}
	header, rows := p.table(names, cells)
	switch at := p.IntN(len(rows)); kind {
	case 4:
		rows = slices.Insert(rows, at, pick(p.Rand, "WARNING: step reduced", "Remeshing", "Remeshing near tip", "new mesh", "step cut by 2"))
	case 5:
		rows = append(rows, "Total "+strings.Repeat(" 7", len(names)-1))
	case 6: // a table of the same width follows
		other, otherRows := p.table(append([]string{names[0]}, p.each("q%d%.0s", names[1:], 0)...), newPrinter(0).like(cells))
		rows = slices.Concat(rows, []string{""}, other, otherRows)
	case 7: // the solver ended as it began the table again
		rows, gone = slices.Concat(rows, []string{"Loop time of 0.2"}, header), true
	}
	return append(header, rows...), gone
}

// like returns other cells of the same shape.
func (p *printer) like(cells [][]string) (others [][]string) {
	for _, row := range cells {
		others = append(others, append([]string{row[0]}, slices.Repeat([]string{strconv.Itoa(p.IntN(99))}, len(row)-1)...))
	}
	return others
}

func TestTablesAreReadExactlyOrRefused(t *testing.T) {
	for seed := range uint64(2000) {
		p := newPrinter(seed)
		column := 1 + p.IntN(len(p.names)-1)
		var want []float64
		for _, row := range p.cells {
			value, _ := strconv.ParseFloat(row[column], 64)
			want = append(want, value)
		}
		header, rows := p.table(p.names, p.cells)
		sound := strings.Join(slices.Concat(p.text(), header, rows, p.text()), "\n")
		if got, err := readColumn(sound, named(p.names[column]), "", LastRow); err != nil || !slices.Equal(got, want) {
			t.Errorf("seed %d: %s gave %v, %v in\n%s", seed, p.names[column], got, err, sound)
		}
		// A position counts what lies between separators, be it a whole vector or nothing.
		position := column + 1
		if strings.HasPrefix(rows[0], "|") {
			position++
		} else if strings.Contains(rows[0], ")\t") && column > 3 {
			position -= 2
		}
		got, err := readColumn(sound, at(position), "", LastRow)
		if inVector := strings.Contains(rows[0], ")\t") && column <= 3; !inVector && (err != nil || !slices.Equal(got, want)) {
			t.Errorf("seed %d: column %d gave %v, %v in\n%s", seed, position, got, err, sound)
		}
		lines, gone := p.damage(column)
		damaged := strings.Join(slices.Concat(p.text(), lines, p.text()), "\n")
		if got, err := readColumn(damaged, named(p.names[column]), "", LastRow); err == nil && (gone || !slices.Equal(got, want)) {
			t.Errorf("seed %d: %s was misread as %v in\n%s", seed, p.names[column], got, damaged)
		}
	}
}
