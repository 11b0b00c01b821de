package main_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// everyKindOfInput has distributions, a correlation, a step, a formula, a constraint and levels.
const everyKindOfInput = `
constraints = ["rest >= 0.1"]
correlation = [{ inputs = ["load", "fibre"], value = 0.5 }]
input = [
  { name = "load", distribution = "lognormal", mean = 2, sd = 0.6 },
  { name = "fibre", min = 0, max = 1 },
  { name = "resin", min = 0, max = 1, step = 0.05 },
  { name = "rest", formula = "1 - fibre - resin" },
  { name = "mesh", levels = [8, 64], cost = [1, 4] },
]
output = [{ name = "y", from = { file = "stdout", pattern = 'y (\S+)' } }]
[simulator]
command = ["sh", "-c", """basename "$PWD" >>../../starts; echo {{load}} {{fibre:%.2f}} {{resin:%.2f}} {{rest:%.1f}} {{mesh}} |
  awk '{ print "y", $1 * sin(3 * $2) + $3 * $3 + $2 / $5 }' """]
[stop]
cost = 8
`

// expectSameAfterKills runs a campaign calmly, and again under random SIGKILLs and with a repair.
func expectSameAfterKills(t *testing.T, file string, files map[string]string) (calm *campaign) {
	t.Helper()
	calm, c := newCampaign(t, file), newCampaign(t, file)
	for name, text := range files {
		calm.write(name, text)
		c.write(name, text)
	}
	began := time.Now()
	calm.do("run")
	want := calm.runs()
	perRun, random := time.Since(began)/time.Duration(len(want)), rand.New(rand.NewPCG(1, 2))
	for kills := range 15 {
		daemon := c.start(fmt.Sprint("GOMAXPROCS=", 1+kills%3), "run")
		time.Sleep(time.Duration(random.Float64() * 2.5 * float64(perRun)))
		_ = daemon.cmd.Process.Kill()
		daemon.wait()
	}
	c.do("run")
	c.expectUndisturbed(want)
	table := c.do("runs")
	c.remove("state.db")
	c.do("repair")
	if diff := cmp.Diff(table, c.do("runs")); diff != "" {
		t.Error(diff)
	}
	return calm
}

func TestEveryKindOfInputAtOnce(t *testing.T) {
	t.Parallel()
	c := expectSameAfterKills(t, everyKindOfInput, nil)
	cost := 0.0
	for _, row := range c.table("runs") {
		fibre, resin, rest := number(row["fibre"]), number(row["resin"]), number(row["rest"])
		if rest < 0.1 || math.Abs(fibre+resin+rest-1) > 0.0501 || math.Abs(math.Remainder(resin, 0.05)) > 1e-12 || len(row["rest"]) > 3 || len(row["fibre"]) > 4 {
			t.Errorf("a run was made at %v", row)
		}
		cost += map[string]float64{"8": 0.25, "64": 1}[row["mesh"]]
	}
	if cost != 8 {
		t.Errorf("the runs cost %v", cost)
	}
	for command, texts := range map[string][]string{
		"status":  {"the budget is spent (stop.cost)", "8 of 8 runs at the last level", "level 8: "},
		"check":   {"is feasible, under 1 constraint", "lognormal with mean 2 and sd 0.6; runs from"},
		"analyze": {"Shapley", "correlations and constraints"},
	} {
		printed := c.do(command)
		for _, text := range texts {
			if !strings.Contains(printed, text) {
				t.Errorf("%s does not say %q:\n%s", command, text, printed)
			}
		}
	}

	c.write("at.csv", "load,fibre,resin\n2,0.3,0.2\n")
	c.do("export", "-o", "it.surrogate")
	row := c.table("predict", "--at", "at.csv")[0]
	if want := 2*math.Sin(0.9) + 0.04 + 0.3/64; row["mesh"] != "64" || math.Abs(number(row["y"])-want) > 0.1 {
		t.Errorf("predicted %v, and y is %v", row, want)
	}
	if diff := cmp.Diff(c.do("predict", "--average"), c.do("predict", "it.surrogate", "--average")); diff != "" {
		t.Error(diff)
	}

	// An edited distribution keeps every run, and a row that breaks a constraint is data.
	done := len(c.runs())
	c.edit("mean = 2,", "mean = 3,")
	c.write("more.csv", "load,fibre,resin,y\n2,0.9,0.33,1\n")
	c.start("import", "more.csv").expect(0, "constraints, kept as data", "at the last level, 64")
	if runs := decode[struct{ Runs int }](c, "analyze", "--json").Runs; runs != done+1 {
		t.Errorf("%d runs are data, of %d", runs, done+1)
	}
	c.edit("1 - fibre - resin", "2 - fibre - resin")
	c.start("check").expect(2, "which this formula does not give")
}
