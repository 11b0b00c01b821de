package table

import (
	"io"
	"slices"
	"strings"
	"testing"
)

// readColumn returns a column's numbers in the rows of an extent.
func readColumn(text string, column Column, unit string, extent Extent) (numbers []float64, _ error) {
	if !IsWorkbook([]byte(text)) {
		decoded, _ := io.ReadAll(Decode(strings.NewReader(text)))
		text = UnixLines(ToUTF8(string(decoded)))
	}
	listing, err := FindListing(text, Query{File: "t", Column: column, Extent: extent})
	if err != nil {
		return nil, err
	}
	cells, err := listing.Read(column, unit)
	for _, cell := range cells {
		numbers = append(numbers, cell.Value)
	}
	return numbers, err
}

func wholeColumn(text, name string, position int) ([]float64, error) {
	return readColumn(text, Column{Name: name, Position: position}, "", AllTables)
}

func TestColumnOfASimulatorsFile(t *testing.T) {
	for _, test := range []struct {
		text, name string
		position   int
	}{
		{"RESULTS OF 1 STEP\n  time   temp [K]   flux\n  s  K  W\n  1  1.5  10\n\n  2  2.5D0  20\n", "Temp", 0},
		{"time step   temp   flux\n1   1.5   10\n2   2.5   20\n", "temp", 0},
		{"\"temp\" \"flux\"\n\"1\" 1.5 10\n\"2\" 2.5 20\n", "temp", 0},
		{strings.Repeat("step 1 of 2\n", 2*sampleLines) + "2\n1 1.5\n2 2.5\n", "", 2},
		{"t, temp\n1, 1.5\n,\n2, 2.5\n", "", 2},
		{"1;1,5\n2;2,5\n", "", 2},
		{"1,5\t7,5\n2,5\t8,5\n", "", 1},
		{"1,5 7,5\n2,5 8,5\n", "", 1},
		{"1\tmild steel\t1.5\n2\t\t2.5\n", "", 3},
		{"\t1\t\t1.5\n\t2\t\t2.5\n", "", 2},
	} {
		if got, err := wholeColumn(test.text, test.name, test.position); err != nil || !slices.Equal(got, []float64{1.5, 2.5}) {
			t.Errorf("%.80q gave %v, %v", test.text, got, err)
		}
	}
}

func TestColumnWithAGapIsRefused(t *testing.T) {
	for _, test := range []struct {
		text, name string
		position   int
		want       string
	}{
		{"t,y\n1,\n2,5\n", "y", 0, `t:2: column 2: "" is empty`},
		{"t y\n1 diverged\n2 5\n", "y", 0, `t:2: column 2: "diverged" is not a number`},
		{"t y\n1 -\n2 5\n", "y", 0, `t:2: column 2: "-" is not a number`},
		{"t y z\n1 4 7\n2   8\n", "y", 0, "t:3: column 3 is missing"},
		{"1\t4\t7\n2\t\t8\n", "", 2, `t:2: column 2: "" is empty`},
		{"1 4 7\n2   8\n", "", 2, "t:2: column 3 is missing"},
		{"1,,7\n2,5,8\n", "", 2, `t:1: column 2: "" is empty`},
		{"t y\n", "y", 0, `column "y" holds no numbers`},
		{"1 2\n", "", 3, "column 3 holds no numbers"},
		{"y y\n1 2\n", "y", 0, `no one column named "y"`},
	} {
		if got, err := wholeColumn(test.text, test.name, test.position); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q gave %v, %v", test.text, got, err)
		}
	}
}
