package command

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// Drivers rely on the order and the padding.
func TestParameters(t *testing.T) {
	job := rundir.Job{
		ID:      rundir.ID{Run: 7},
		Inputs:  []rundir.Input{{Name: "alloy", Value: "steel"}, {Name: "n", Value: 3.0, Integer: true}, {Name: "rate", Value: -0.25}},
		Outputs: []rundir.Output{{Name: "peak"}},
	}
	job.Simulator.Format = rundir.Dakota
	want := `
                                          3 variables
                     -2.500000000000000e-01 rate
                                          3 n
                                      steel alloy
                                          1 functions
                                          1 ASV_1:peak
                                          1 derivative_variables
                                          1 DVV_1:rate
                                          0 analysis_components
                                          7 eval_id
                                          0 metadata
`
	if diff := cmp.Diff(want[1:], string(parameters(job))); diff != "" {
		t.Error(diff)
	}
	job.Simulator.Format = rundir.Aprepro
	want = `
                    { DAKOTA_VARS     =                      3 }
                    { rate            = -2.500000000000000e-01 }
                    { n               =                      3 }
                    { alloy           =                "steel" }
                    { DAKOTA_FNS      =                      1 }
`
	if got := string(parameters(job)); !strings.HasPrefix(got, want[1:]) {
		t.Error(got)
	}
}

func newFolder(t *testing.T) *rundir.Folder {
	t.Helper()
	dir, id := t.TempDir(), rundir.ID{Run: 1, Attempt: 1}
	if err := os.Mkdir(filepath.Join(dir, id.String()), 0o777); err != nil {
		t.Fatal(err)
	}
	folder, err := rundir.Open(dir, id)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(folder.Close)
	return folder
}

// read returns a and b as they are read from a file with this text.
func read(t *testing.T, route, text string) ([]float64, error) {
	t.Helper()
	job := rundir.Job{Outputs: []rundir.Output{{Name: "a"}, {Name: "b"}}}
	file := map[string]string{"json": rundir.OutputsFile, "dakota": rundir.ResultsFile}[route]
	for i, output := range job.Outputs {
		switch route {
		case "dakota":
			job.Simulator.Format = rundir.Dakota
		case "pattern":
			file, job.Outputs[i].From = "log", &rundir.Source{File: "log", Pattern: "^" + output.Name + " = (.*)$"}
		case "digits":
			file, job.Outputs[i].From = "log", &rundir.Source{File: "log", Pattern: output.Name + ` = ([\d.]+)`}
		case "column":
			file, job.Outputs[i].From = "log", &rundir.Source{File: "log", Column: output.Name}
		}
	}
	folder := newFolder(t)
	if err := folder.Write(file, []byte(text)); err != nil {
		t.Fatal(err)
	}
	outputs, err := readOutputs(folder, job)
	return slices.Concat(outputs["a"].Numbers, outputs["b"].Numbers), err
}

var layouts = map[string]string{
	"json": "{\"a\": A,\n\"b\": B}\n", "dakota": "A a\nB\n", "pattern": "a = 0\na = A\nb = B\n", "column": "t a b\n0 0 0\n1 A B\n",
}

func TestResultsAsTheyAreSaved(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	for route, layout := range layouts {
		text := strings.NewReplacer("A", "1.25D+03", "B", "1.25-103").Replace(layout)
		windows := strings.ReplaceAll(text, "\n", "\r\n")
		wide, _ := utf16.NewEncoder().String(windows)
		for _, text := range []string{text, windows, "\xef\xbb\xbf" + text, wide, wide[2:]} {
			if got, err := read(t, route, text); err != nil || !slices.Equal(got, []float64{1250, 1.25e-103}) {
				t.Errorf("%s: %q gave %v, %v", route, text, got, err)
			}
		}
		for _, bad := range []string{"*****", "nan", "-Infinity"} {
			if got, err := read(t, route, strings.NewReplacer("A", "1", "B", bad).Replace(layout)); err == nil ||
				!strings.Contains(err.Error(), bad) || !strings.Contains(err.Error(), "not a finite number") {
				t.Errorf("%s: %s gave %v, %v", route, bad, got, err)
			}
		}
	}
}

func TestColumnOfAWorkbook(t *testing.T) {
	book := excelize.NewFile()
	for i, row := range [][]any{{"t", "A", "b (mm)"}, {0, 1, 2}, {1, 0.1, 1.25e-103}} {
		if err := book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row); err != nil {
			t.Fatal(err)
		}
	}
	saved, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	if got, err := read(t, "column", saved.String()); err != nil || !slices.Equal(got, []float64{0.1, 1.25e-103}) {
		t.Error(got, err)
	}
}

func TestBadResultsHaveReasons(t *testing.T) {
	for _, test := range []struct{ route, text, want string }{
		{"dakota", " FAILED to converge", "reported a failure in results.out: FAILED to converge"},
		{"dakota", "1 a\n", "wrong count of values: 1, where the campaign needs 2"},
		{"dakota", "1 2 3", "wrong count of values: 3"},
		{"dakota", "1 b\n2 a", "labelled b"},
		{"dakota", "1 a\nnan b", "value 2 is nan"},
		{"dakota", "1,5 a\n2 b", "value 1 is 1,5"},
		{"pattern", "a = 1\n", `nothing matches the pattern of "b"`},
		{"digits", "a = 1\nb = 1.5E+03", "log:2: \"b\" is \"1.5\", which is only part of 1.5E+03"},
		{"column", "a c\n1 2\n", `no one column named "b"`},
		{"column", "a b\n1 2\n3\n", "log:3: column 2"},
	} {
		if got, err := read(t, test.route, test.text); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%+v gave %v, %v", test, got, err)
		}
	}
	if got, err := read(t, "dakota", "1 f\n2 g\n[ 3 4 ]\n[ 5 6 ]\n"); err != nil || !slices.Equal(got, []float64{1, 2}) {
		t.Errorf("gradients should be passed over: %v, %v", got, err)
	}
}

// The last value that a cut log still shows need not be the last that was printed.
func TestValueBeforeAGapInTheLogDoesNotCount(t *testing.T) {
	noise := strings.Repeat("# writing the mesh\n", 2000)
	for _, from := range []rundir.Source{{File: "stdout", Pattern: `^(\d+)$`}, {File: "stdout", Position: 1}} {
		for text, want := range map[string]float64{"1\n" + noise + "2\n" + noise: 0, "1\n" + noise + "2\n": 2} {
			folder := newFolder(t)
			log, err := folder.OpenLog(rundir.StdoutFile, 10_000)
			if err != nil {
				t.Fatal(err)
			}
			_, _ = log.Write([]byte(text))
			log.Close()
			got, err := readOutputs(folder, rundir.Job{Outputs: []rundir.Output{{Name: "y", From: &from}}})
			if want == 0 && (err == nil || !strings.Contains(err.Error(), "raise simulator.log_limit")) || want != 0 && (err != nil || got["y"].Numbers[0] != want) {
				t.Errorf("%+v gave %v, %v", from, got, err)
			}
		}
	}
}

func TestPatternMatchesInWindows1252(t *testing.T) {
	folder := newFolder(t)
	if err := folder.Write("log", []byte("H\xf6he 1.5\r\nGröße 2.5\r\n")); err != nil {
		t.Fatal(err)
	}
	got, err := readOutputs(folder, rundir.Job{Outputs: []rundir.Output{
		{Name: "a", From: &rundir.Source{File: "log", Pattern: `Höhe (\S+)`}}, {Name: "b", From: &rundir.Source{File: "log", Pattern: `Größe (\S+)`}},
	}})
	if err != nil || got["a"].Numbers[0] != 1.5 || got["b"].Numbers[0] != 2.5 {
		t.Error(got, err)
	}
}

func TestDakotaLabelMayLookLikeAMissingValue(t *testing.T) {
	got, err := parseResults("1.5 NA\n2.5 inf\t[ 3 ]\n", []rundir.Output{{Name: "NA"}, {Name: "inf"}})
	if err != nil || got["NA"].Numbers[0] != 1.5 || got["inf"].Numbers[0] != 2.5 {
		t.Error(got, err)
	}
}

func FuzzDakotaResults(f *testing.F) {
	f.Add("1.5 a\n2D3 b_1\n.5\n[ 1 2 ]\n")
	wanted := []rundir.Output{{Name: "a"}, {Name: "b", Shape: field.Shape{2}}}
	f.Fuzz(func(t *testing.T, text string) {
		arrays, err := parseResults(text, wanted)
		if err != nil {
			return
		}
		// The values are the first three words that are numbers.
		var want []float64
		for word := range strings.FieldsSeq(text) {
			if number, err := decimal.Parse(word); err == nil && len(want) < 3 {
				want = append(want, number)
			}
		}
		if got, err := rundir.Collect("", arrays, wanted); err != nil || !slices.Equal(slices.Concat(got["a"].Numbers, got["b"].Numbers), want) {
			t.Errorf("got %v, %v for %v", got, err, want)
		}
	})
}
