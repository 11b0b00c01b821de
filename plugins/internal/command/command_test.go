package command

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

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

// read returns a and b as they are read from a file with this text.
func read(t *testing.T, route, text string) ([]float64, error) {
	t.Helper()
	job := rundir.Job{ID: rundir.ID{Run: 1, Attempt: 1}, Outputs: []rundir.Output{{Name: "a"}, {Name: "b"}}}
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
	dir := t.TempDir()
	if err := rundir.Publish(dir, dir, job); err != nil {
		t.Fatal(err)
	}
	folder, err := rundir.Open(dir, job.ID)
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Close()
	if err := os.WriteFile(filepath.Join(folder.Path(), file), []byte(text), 0o666); err != nil {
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
