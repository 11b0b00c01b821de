package main_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFixedInputsDoNotDelayAStop(t *testing.T) {
	c := newCase(t, "fixed-inputs-delay-stop")
	c.do("run")
	c.expectStatus("finished", counts{Done: 10})
}

func TestFlatStartDoesNotStop(t *testing.T) {
	c := newCase(t, "flat-start-stops")
	c.edit("runs = 60", "runs = 10")
	c.edit("[stop]", "[design]\ninitial = 10\n[stop]")
	c.do("run")
	c.write("corner.csv", "x,z\n1,1\n")
	c.do("predict", "--at", "corner.csv")
	for _, row := range c.table("runs") {
		if row["damage"] != "0" {
			t.Fatalf("the start is not flat: %v", row)
		}
	}
	if status := c.do("status"); !strings.Contains(status, "damage not known yet") || c.status().Error["damage"] != 1 {
		t.Errorf("after a flat start:\n%s", status)
	}
	c.edit("runs = 10", "runs = 35")
	c.do("run")
	if got := number(c.table("predict", "--at", "corner.csv")[0]["damage"]); got < 25 || got > 45 {
		t.Errorf("the corner is predicted as %v, and is 35", got)
	}
}

func TestEstimateAfterAnImportedGrid(t *testing.T) {
	c := newCase(t, "grid-import-overconfident")
	c.do("import", "grid.csv")
	score := c.table("predict", "--at", "test.csv", "--score")[0]
	if ratio := c.status().Error["y"] / number(score["error"]); ratio < 0.8 || ratio > 2.5 || number(score["coverage"]) < 0.88 {
		t.Errorf("the estimate is %v times the error: %v", ratio, score)
	}
	// A few runs off the grid teach more than the grid's own, and the doubt goes.
	c.do("run")
	score = c.table("predict", "--at", "test.csv", "--score")[0]
	if done := c.status().Runs.Done; done < 28 || done == 60 || number(score["error"]) > 0.03 {
		t.Errorf("after %d runs: %v", done, score)
	}
}

func TestToleranceOfAnOutputThatIsOnlyRounding(t *testing.T) {
	c := newCase(t, "zero-output-blocks-stop")
	c.edit(`name = "side"`, "tolerance = 1e-9\nname = 'side'")
	c.do("run")
	done := c.status().Runs.Done
	if done > 20 || c.status().Error["y"] > 0.02 {
		t.Errorf("it ended after %d runs, with the errors %v", done, c.status().Error)
	}
	c.edit("1e-9", "1e-20")
	c.edit("runs = 60", "runs = 25")
	c.do("run")
	c.expectStatus("finished", counts{Done: 25})
}

func TestBenchStudies(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, "")
	const problem = "input = [{ name = 'x', min = 0, max = 1 }]\noutput = [{ name = 'y', from = { file = 'stdout', column = 1 } }]\n" +
		"simulator.command = ['echo', '{{= exp(3*x)}}']\nstop.runs = 12\n"
	for _, name := range []string{"all/solver", "all/table"} {
		if err := os.MkdirAll(c.path(name), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	c.write("all/solver/campaign.toml", problem)
	c.write("all/table/campaign.toml", problem)
	c.write("all/table/train.csv", "x,y\n0,0\n0.3,3\n0.7,7\n1,10\n")
	c.start("bench", "studies", "all").expect(1, "needs a test.csv")
	c.write("all/table/test.csv", "x,y\n0.3,4\n0.7,6\n") // each is missed by their standard deviation over √2
	rows := c.table("bench", "studies", "all", "--seeds", "1", "--fresh", "10")
	if len(rows) != 3 || !(number(rows[0]["error"]) < number(rows[0]["hypercube"])) || rows[1]["error"] != "0.707" || rows[2]["campaigns"] != "2" {
		t.Errorf("got %v", rows)
	}
	c.start("bench", "studies", "all/table/none").expect(2, "none")
}

// The studies of the benchmark need only their solvers.
func TestStudiesRun(t *testing.T) {
	studies, _ := filepath.Glob("../../../studies/*/*/campaign.toml")
	if len(studies) < 15 {
		t.Fatalf("there are only the studies %v", studies)
	}
	for _, file := range studies {
		t.Run(filepath.Base(filepath.Dir(file)), func(t *testing.T) {
			c := newCase(t, filepath.Join("../..", filepath.Dir(file)), "ngspice", "nec2c", "ccx", "lmp", "FreeFem++-nw")
			c.expectTrial(0)
		})
	}
}
