package rows

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/internal/table"

	"github.com/codriver-sim/codriver/state"
)

const (
	minimal   = "[[input]]\nname = 'x'\nmin = 0\nmax = 1\n[[output]]\nname = 'y'\n"
	withField = minimal + "[[output]]\nname = 'heat'\naxes = ['t']\n[[axis]]\nname = 't'\nunit = 's'\nvalues = [0.5, 1]\n"
)

func parse(t testing.TB, text string) *problem.Problem {
	t.Helper()
	source, err := settings.Parse("campaign.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	r := settings.NewReport(source)
	p := problem.Read(r.Top(), "")
	p.Check(r)
	if err := r.Err(); err != nil {
		t.Fatal(err)
	}
	return &p
}

func readRuns(p *problem.Problem, text string) ([]Row, error) {
	rows := &Reader{problem: p, runSize: p.Size()}
	if err := rows.readHeader("t", strings.NewReader(text), true); err != nil {
		return nil, err
	}
	return rows.All()
}

// Package table tests every form. These show that each use of a table goes through it.
func TestFieldsAndCandidatesFromASpreadsheet(t *testing.T) {
	const saved = "Messung f\xfcr Mai\r\n\r\nHeat;T [s];X;note;Y\r\n7,5;1;0,25;;1D3\r\n;;;;\r\n6,5;0,5;0,25;;1D3\r\nNaN;0,5;0,75;;2\r\n"
	c := parse(t, withField)
	runs, err := readRuns(c, saved)
	if diff := cmp.Diff([]Row{
		{Line: 4, Run: state.Run{Status: state.Done, Inputs: map[string]any{"x": 0.25}, Outputs: map[string]field.Value{
			"y": {Numbers: []float64{1000}}, "heat": {Grid: c.Outputs[1].Grid, Numbers: []float64{6.5, 7.5}},
		}}},
		{Line: 7, Run: state.Run{Status: state.Failed, Inputs: map[string]any{"x": 0.75}, Reason: "heat is not a finite number in the imported table"}},
	}, runs); err != nil || diff != "" {
		t.Error(err, diff)
	}
	path := filepath.Join(t.TempDir(), "candidates.csv")
	if err := os.WriteFile(path, []byte(saved), 0o666); err != nil {
		t.Fatal(err)
	}
	if points, err := Candidates(c, path); err != nil || !cmp.Equal(points, [][]float64{{0.25}, {0.25}, {0.75}}) {
		t.Error(points, err)
	}
}

func TestRowWithoutAnOutputIsAFailedRun(t *testing.T) {
	for _, cell := range []string{"", "NaN", "-nan", "NA", "#N/A", "#DIV/0!", "inf", "*****"} {
		runs, err := readRuns(parse(t, minimal), "y,x\n"+cell+",0.5\n")
		if err != nil || len(runs) != 1 || runs[0].Outputs != nil || !strings.HasPrefix(runs[0].Reason, "y is ") {
			t.Errorf("%q gave %+v, %v", cell, runs, err)
		}
	}
}

func TestRowMarkedAsFailedIsNotData(t *testing.T) {
	runs, err := readRuns(parse(t, minimal), "x,y,Status\n0.25,0,FAILED\n0.5,diverged,failed\n0.75,3,ok\n")
	if err != nil || len(runs) != 3 || runs[0].Outputs != nil || runs[1].Reason == "" || runs[2].Outputs["y"].Numbers[0] != 3 {
		t.Errorf("got %+v, %v", runs, err)
	}
}

func TestOtherColumnsThatMarkAFailure(t *testing.T) {
	for _, text := range []string{"outcome\n0.25,0,FAILED\n0.75,3,ok\n", "success\n0.25,0,False\n0.75,3,True\n", "Converged\n0.25,0,0\n0.75,3,1\n"} {
		if runs, err := readRuns(parse(t, minimal), "x,y,"+text); err != nil || len(runs) != 2 || runs[0].Outputs != nil || runs[1].Outputs == nil {
			t.Errorf("%q gave %+v, %v", text, runs, err)
		}
	}
	if _, err := readRuns(parse(t, minimal), "x,y,exit_code\n0.25,3,0\n0.75,0,139\n"); err == nil || !strings.Contains(err.Error(), `--status "139=done"`) {
		t.Errorf("an exit code gave %v", err)
	}
	if runs, err := readRuns(parse(t, minimal), "x,y,result\n0.25,3,7.5\n"); err != nil || len(runs) != 1 || runs[0].Outputs == nil {
		t.Errorf("a column of numbers gave %+v, %v", runs, err)
	}
}

func TestLimitsOfATable(t *testing.T) {
	wide := minimal
	for i := range 998 {
		wide += fmt.Sprintf("[[output]]\nname = 'y%d'\n", i)
	}
	large := strings.Replace(withField, "values = [0.5, 1]", "min = 0\nmax = 1\ncount = 1023", 1)
	for _, test := range []struct {
		campaign string
		most     int
		want     string
	}{{minimal, 1_000_000, "over 1000000 runs"}, {wide, 16777, "over 16777 runs"}, {large, 65536, "over 67108864 values"}} {
		c := parse(t, test.campaign)
		rows := &Reader{problem: c, runSize: c.Size()}
		if err := rows.readHeader("t", strings.NewReader("t,x,"+strings.Join(c.OutputNames(), ",")), true); err != nil {
			t.Fatal(err)
		}
		if at, past := rows.checkSize(test.most), rows.checkSize(test.most+1); at != nil || past == nil || !strings.Contains(past.Error(), test.want) {
			t.Errorf("want %q, got %v and then %v", test.want, at, past)
		}
	}
}

func FuzzRuns(f *testing.F) {
	c := parse(f, withField)
	f.Add("run,status,x,t,y,heat\n1,done,0.5,0.5,1,2\n1,done,0.5,1,1,3\n2,failed,0.7,,,\n3,queued,0.1,,,\n")
	f.Add("# x t[s] y heat\n0.5 1 1 NaN\n")
	f.Fuzz(func(t *testing.T, text string) {
		runs, err := readRuns(c, text)
		if err != nil && !errors.As(err, new(*table.Error)) {
			t.Errorf("a bare error: %v", err)
		}
		for _, run := range runs {
			_, placed := c.Point(run.Inputs)
			finite := field.FirstNotFinite(run.Outputs["y"].Numbers) < 0 && field.FirstNotFinite(run.Outputs["heat"].Numbers) < 0
			if run.Status != state.Cancelled && (!placed || !finite || (run.Reason == "") != (c.Accept(run.Inputs, run.Outputs) == nil)) {
				t.Errorf("%+v became a run", run)
			}
		}
	})
}
