package main_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Each folder under testdata/cases is a campaign whose solver or table invites a wrong number.
func newCase(t *testing.T, name string, tools ...string) *campaign {
	t.Helper()
	t.Parallel()
	need(t, tools...)
	c := newCampaign(t, "")
	c.remove("campaign.toml")
	if err := os.CopyFS(c.dir, os.DirFS(filepath.Join("testdata/cases", name))); err != nil {
		t.Fatal(err)
	}
	return c
}

// expectTrial makes a trial run, which must end with a code and print some texts.
func (c *campaign) expectTrial(code int, texts ...string) string {
	c.t.Helper()
	p := c.start("check", "--try").expect(code)
	printed := p.stdout.String() + p.stderr.String()
	for _, text := range texts {
		if !strings.Contains(printed, text) {
			c.t.Fatalf("the trial did not say %q:\n%s", text, printed)
		}
	}
	return printed
}

// expectRuns runs the campaign, and compares each run with what a function makes of it.
func (c *campaign) expectRuns(done int, output string, want func(row map[string]string) float64) {
	c.t.Helper()
	c.do("run")
	for _, row := range c.table("runs") {
		if row["status"] != "done" {
			continue
		} else if done--; !(math.Abs(number(row[output])/want(row)-1) < 1e-5) {
			c.t.Errorf("%v should have %s = %v", row, output, want(row))
		}
	}
	if done != 0 {
		c.t.Errorf("%d runs are lacking:\n%s", done, c.do("runs"))
	}
}

func TestCasesThatATrialSettles(t *testing.T) {
	for name, want := range map[string]struct {
		code  int
		texts []string
	}{
		"legend-line-as-header":        {0, []string{"potential = -5208.45\n", `energy.xvg:7, column 2 "Potential", the last of 2 rows`, "uses x,"}},
		"solver-tables-refused":        {0, []string{"fx = 1.2\n"}},
		"solver-tables-refused/lammps": {0, []string{"p = 5.66\n"}},
		"from-column-unit":             {3, []string{"table.txt:3:", "is in N/m^2, and the campaign's unit is MPa"}},
		"short-header-shifts-columns":  {3, []string{"blocks.dat:1: the header has 4 names and the row on line 2 has 5 cells"}},
		"pattern-skips-nan":            {3, []string{`"Cd" is "nan"`, "only part of 12,75", "only part of 1,234.5"}},
	} {
		t.Run(name, func(t *testing.T) { newCase(t, name).expectTrial(want.code, want.texts...) })
	}
}

func TestSolverThatGivesUpWithExitCode0(t *testing.T) {
	c := newCase(t, "bad-run-cannot-be-removed")
	c.do("run")
	var bad []string
	for _, row := range c.table("runs") {
		if row["y"] == "0" {
			bad = append(bad, row["run"])
		}
	}
	c.edit("[model]", "fail_on = [{ file = 'stdout', pattern = 'did not converge' }]\n[model]")
	c.do(append([]string{"withdraw"}, bad...)...)
	c.do(append([]string{"retry"}, bad...)...)
	c.expectRuns(14-len(bad), "y", func(row map[string]string) float64 { return 5 + number(row["x"]) + number(row["z"]) })
	if status := c.do("status"); strings.Count(status, `stdout.log says "Solve did not converge" (simulator.fail_on)`) != 1 {
		t.Error(status)
	}
}

func TestIntegerChoicesInDakotasFiles(t *testing.T) {
	c := newCase(t, "dakota-integer-set")
	c.expectTrial(0, "as len, bolts, plies, which is not the campaign's order", "third = 5\n")
	if params := c.read("runs/.try/000001/params.in"); !strings.Contains(params, "  4 bolts\n") || strings.Contains(params, ":bolts") {
		t.Error(params)
	}
	c.edit(`format = "dakota"`, "format = 'dakota'\norder = 'campaign'")
	if printed := c.quick().expectTrial(0); strings.Contains(printed, "Warning") {
		t.Error(printed)
	}
	c.expectRuns(8, "third", func(row map[string]string) float64 { return number(row["bolts"]) })
}

func TestIntegerChoicesInPython(t *testing.T) {
	c := newCase(t, "dakota-integer-set/python", "python3")
	c.copy(root + "sdk/python/codriver.py")
	c.quick().expectRuns(3, "y", func(row map[string]string) float64 { return number(row["bolts"]) })
}

func TestEditThatWouldMixRuns(t *testing.T) {
	c := newCase(t, "edit-mixes-runs")
	c.do("run")
	c.write("campaign.toml", c.read("edited.toml"))
	for _, without := range []string{"nothing", "state.db"} {
		c.remove(without)
		c.start("run").expect(2, `campaign.toml:5: input "x" has the unit mm, and run 1 was made in m`)
	}
	c.edit(`"mm"`, `"m"`)
	c.start("check").expect(0, "simulator.command changed after runs 1-10.")
	c.start("run").expect(0, "simulator.command changed after runs 1-10.")
}

func TestFieldIsPlacedByItsAxisColumns(t *testing.T) {
	c := newCase(t, "field-ignores-axis-columns")
	c.expectTrial(3, "history.csv:3: time = 0.1 is not on the axis time")
	c.write("history.csv", "time,u\n60,80\n40,60\n20,40\n0,20\n")
	c.do("run")
	rows := c.table("runs", "--long")
	for _, row := range rows {
		if number(row["T"]) != number(row["px"])+number(row["py"]) && number(row["u"]) != number(row["time"])+20 || len(rows) != 10 {
			t.Errorf("%v is misplaced", row)
		}
	}
}

func TestFormatThatOverflowsItsWidth(t *testing.T) {
	c := newCase(t, "format-overflows-width")
	for _, command := range []string{"check", "run"} {
		c.start(command).expect(2, "deck:1:", "the bound 15000 does not fit the width 8")
	}
	c.write("deck", "{{E:%8.2f}}{{nu:%8.3f}}\n")
	c.expectRuns(8, "y", func(row map[string]string) float64 { return number(row["E"]) * number(row["nu"]) })
}

func TestOtherToolsStatusWords(t *testing.T) {
	c := newCase(t, "import-status-words")
	c.write("more.csv", c.read("trials.csv")+"0.7,2.5,Archived\n")
	c.start("import", "more.csv").expect(2, "more.csv:8:", `--status "Archived=done"`, "Nothing was imported")
	c.start("import", "trials.csv").expect(0, "3 rows left out")
	c.expectStatus("stopped", counts{Done: 1, Failed: 2})
	c.do("import", "more.csv", "--status", "archived=done")
	// Optuna's column has another name, which may also be a material's.
	c.write("optuna.csv", "x,y,state\n0.8,0,PRUNED\n0.85,0,TrialState.FAIL\n0.9,3.5,COMPLETE\n")
	c.write("fluid.csv", "x,y,state\n0.95,4.5,liquid\n")
	c.do("import", "optuna.csv")
	c.do("import", "fluid.csv")
	got := ""
	for _, row := range c.table("runs") {
		got += row["x"] + ":" + row["y"] + " "
	}
	if got != "0.1:1.5 0.2: 0.4: 0.7:2.5 0.85: 0.9:3.5 0.95:4.5 " {
		t.Error(got)
	}
}

func TestCaseFolderIsCopied(t *testing.T) {
	c := newCase(t, "linked-folder-shared")
	c.expectTrial(0, "Warning: constant/polyMesh/points changed during the run")
	c.remove("constant/polyMesh")
	c.edit(`files = ["constant", "system/controlDict"]`, `copy = ["constant", "system"]`)
	c.expectRuns(9, "y", func(row map[string]string) float64 { return number(row["x"]) })
	if c.read("constant/polyMesh/points") != "" || c.read("runs/000001/system/controlDict") != "end 1;\n" || strings.Contains(c.do("status"), "warning") {
		t.Error("each run should have had a copy of its own")
	}
}

func TestLogAxis(t *testing.T) {
	c := newCase(t, "log-axis-mislabelled", "ngspice")
	c.expectTrial(3, "bode.txt:2: column 1 spans the axis frequency")
	c.edit("count = 61", "count = 61\nscale = 'log'")
	c.edit("runs = 60", "runs = 1")
	c.do("run")
	written := strings.Fields(c.read("runs/000001/bode.txt"))
	for i, row := range c.table("runs", "--long") {
		if math.Abs(number(row["frequency"])/number(written[2*i])-1) > 1e-8 || number(row["magnitude"]) != number(written[2*i+1]) {
			t.Errorf("%v should be %v", row, written[2*i:2*i+2])
		}
	}
}

func TestTableInsideAListing(t *testing.T) {
	c := newCase(t, "table-inside-listing", "ngspice")
	c.edit("runs = 60", "runs = 1")
	c.do("run")
	rows := c.table("runs", "--long")
	for line := range strings.Lines(c.read("runs/000001/stdout.log")) {
		if cells := strings.Split(line, "\t"); len(cells) == 4 && number(rows[0]["magnitude"]) == number(cells[2]) {
			rows = rows[1:]
		}
	}
	if len(rows) != 0 || len(c.table("runs", "--long")) != 61 {
		t.Errorf("these are not in the listing: %v", rows)
	}
}

func TestTrialSendsLongNumbers(t *testing.T) {
	c := newCase(t, "trial-hides-long-numbers", "nec2c")
	c.expectTrial(3, "end of   pattern.out:", "exit status 255; pattern.out says: GEOMETRY DATA CARD ERROR")
	c.write("pattern.nec", strings.ReplaceAll(c.read("pattern.nec"), "}}", ":%.5f}}"))
	c.expectTrial(0, "45 matches")
}

func TestWholeFloatKeepsItsPoint(t *testing.T) {
	c := newCase(t, "whole-float-loses-point", "gfortran")
	c.expectTrial(0, "write {{p:%.1f}}", "write {{tol:%.1e}}", "y = 2.4")
	c.write("at.csv", "x,p\n0.5,24\n")
	c.edit("value = 24.0", "min = 20\nmax = 30")
	c.edit("[stop]", "[design]\ncandidates = 'at.csv'\n[stop]")
	c.expectRuns(1, "y", func(map[string]string) float64 { return 24 })
}

func TestWorkbookWithFormulasThatHaveNoValues(t *testing.T) {
	c := newCase(t, "xlsx-formula")
	c.start("import", "f.xlsx").expect(2, `f.xlsx:3: column "y": "=A3*2"`, "never calculated")
	c.expectStatus("stopped", counts{})
}

// The largest stress is compared with the mean over each member of what CalculiX has printed.
func TestTrussNeedsNoScript(t *testing.T) {
	c := newCase(t, "truss-bridge", "ccx")
	c.edit("runs = 120", "runs = 3")
	c.quick().expectRuns(3, "max_stress", func(row map[string]string) (largest float64) {
		_, stresses, _ := strings.Cut(c.read("runs/00000"+row["run"]+"/job.dat"), "stresses")
		sums := map[string]float64{}
		for line := range strings.Lines(stresses) {
			if cells := strings.Fields(line); len(cells) == 8 && number(cells[0]) > 0 {
				sums[cells[0]] += number(cells[2]) + number(cells[3]) + number(cells[4])
			}
		}
		for _, sum := range sums {
			largest = max(largest, math.Abs(sum)/8)
		}
		return largest
	})
}

func TestLAMMPSTakesTheSeedAndGivesItsMessage(t *testing.T) {
	t.Parallel()
	need(t, "lmp")
	c := newCampaign(t, `
input = [{ name = "density", min = 0.5, max = 0.9 }]
output = [{ name = "rho", from = { file = "log.lammps", column = "Density" } }, { name = "step", from = { file = "stdout", column = "Step" } }]
simulator = { command = ["lmp"], stdin = "in.lj", templates = ["in.lj"], env = { OMP_NUM_THREADS = "1" } }
executor.parallel = 2
model.kind = "gp"
stop.runs = 4
`)
	const deck = "lattice fcc {{density}}\nregion r block 0 3 0 3 0 3\ncreate_box 1 r\ncreate_atoms 1 box\nmass 1 1\nvelocity all create 1.5 {{seed}}\n" +
		"pair_style lj/cut 2.5\npair_coeff 1 1 1 1\nfix 1 all nve\nthermo_style custom step temp density\nthermo 10\nrun 20\nrun 30\n"
	c.write("in.lj", strings.Replace(deck, "nve", "nwe", 1))
	c.expectTrial(3, "says: ERROR: Unrecognized fix style 'nwe'")
	c.write("in.lj", deck)
	c.expectRuns(4, "rho", func(row map[string]string) float64 { return number(row["density"]) })
	c.expectRuns(4, "step", func(map[string]string) float64 { return 50 })
}
