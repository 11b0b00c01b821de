package main_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

const meshCampaign = `
input = [{ name = "load", min = 0, max = 1 }, { name = "sample", min = 1, max = 2 }]
axis = [{ name = "mesh", points = "nodes.csv" }]
[[output]]
name = "heat"
axes = ["mesh"]
transform = "log"
from = { file = "result.txt", column = "heat" }
[[output]]
name = "moment"
axes = ["mesh"]
formula = "heat * x"
[simulator]
command = ["sh", "solve.sh", "{{load}}", "{{sample}}"]
files = ["solve.sh", "nodes.csv"]
[design]
initial = 12
[stop]
runs = 12
`

// The solver writes its nodes in another order, and with fewer digits.
const meshSolver = `{ echo 'x y heat'; tail -n +2 nodes.csv | sort -r |
	LC_ALL=C awk -F, -v a="$1" -v b="$2" '{ printf "%.5f %.5f %.12g\n", $2, $3, exp(sin(2 * $2 + a) + b * $3) }'; } >result.txt`

func meshHeat(load, sample, x, y float64) float64 { return math.Exp(math.Sin(2*x+load) + sample*y) }

func newMesh(t *testing.T, model string) *campaign {
	c := newCampaign(t, meshCampaign+"[model]\nkind = '"+model+"'\n")
	nodes, random := "Node,x,y\n", rand.New(rand.NewPCG(1, 1))
	for i := range 30 {
		nodes += fmt.Sprintf("%d,%v,%v\n", 100+7*i, random.Float64(), random.Float64())
	}
	c.write("nodes.csv", nodes)
	c.write("solve.sh", meshSolver)
	return c
}

// columnsOf returns a table's columns by name. Text is 0.
func columnsOf(t *testing.T, text string) map[string][]float64 {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	columns := map[string][]float64{}
	for _, row := range rows[1:] {
		for i, cell := range row {
			value, _ := strconv.ParseFloat(cell, 64)
			columns[rows[0][i]] = append(columns[rows[0][i]], value)
		}
	}
	return columns
}

func TestFieldOnAMesh(t *testing.T) {
	t.Parallel()
	c := newMesh(t, "lmc")
	c.do("run")
	c.write("runs.csv", c.do("runs", "--long"))
	runs := columnsOf(t, c.read("runs.csv"))
	for i, heat := range runs["heat"] {
		if want := meshHeat(runs["load"][i], runs["sample"][i], runs["x"][i], runs["y"][i]); math.Abs(heat/want-1) > 1e-9 || runs["moment"][i] != heat*runs["x"][i] {
			t.Fatalf("row %d has %v and %v, and should have %v", i, heat, runs["moment"][i], want)
		}
	}
	c.do("export", "-o", "mesh.surrogate")
	c.write("new.csv", "load,sample,x,y\n0.5,1.5,0.4,0.5\n0.5,1.5,0.6,0.3\n0.2,1.2,0.6,0.3\n")
	between := columnsOf(t, c.do("predict", "mesh.surrogate", "--at", "new.csv"))
	for i := range 3 {
		if want := meshHeat(between["load"][i], between["sample"][i], between["x"][i], between["y"][i]); math.Abs(between["heat"][i]/want-1) > 0.01 {
			t.Errorf("between the nodes, row %d has %v, and should have %v", i, between["heat"][i], want)
		}
	}
	c.start("predict", "--at", "new.csv", "--samples", "2").expect(2, "new.csv:2", "only at the nodes")
	if score := c.do("predict", "--at", "runs.csv", "--score"); !strings.Contains(score, "joint_log_score") {
		t.Errorf("the score is %s", score)
	}

	other := newMesh(t, "gp")
	other.do("import", c.path("runs.csv"))
	other.start("predict", "--at", c.path("new.csv")).expect(2, "new.csv:2", "ask for a node")
	other.do("report", "-o", "report.html")
	if report := other.read("report.html"); !strings.Contains(report, "y against x, coloured by heat") {
		t.Error("the report has no picture of the field")
	}
	other.write("nodes.csv", strings.Replace(other.read("nodes.csv"), ",0.", ",1.", 1))
	other.start("check").expect(2, "the axes of output \"heat\" have changed")
}

func TestSamplesHaveThePredictedMoments(t *testing.T) {
	t.Parallel()
	c := newMesh(t, "gp")
	c.do("run")
	c.do("export", "-o", "mesh.surrogate")
	c.write("at.csv", "load,sample,mesh\n0,2,107\n0,2,114\n0.9,1.1,107\n0,2,107\n")
	want := columnsOf(t, c.do("predict", "--at", "at.csv"))
	drawn := columnsOf(t, c.do("predict", "mesh.surrogate", "--at", "at.csv", "--samples", "10000"))
	if last := drawn["sample_"][39_999]; last != 10_000 || drawn["sample"][0] != 2 || drawn["heat"][0] != drawn["heat"][3] {
		t.Errorf("the last sample is %v, and the first has %v", last, drawn["heat"][:4])
	}
	for _, name := range []string{"heat", "moment"} {
		for i, deviation := range want[name+"_sd"] {
			var values []float64
			for sample := range slices.Chunk(drawn[name], 4) {
				values = append(values, sample[i])
			}
			if mean, spread := stat.MeanStdDev(values, nil); math.Abs(mean-want[name][i]) > 0.04*deviation || math.Abs(spread/deviation-1) > 0.03 {
				t.Errorf("%s in row %d: samples have %v ± %v, and predict %v ± %v", name, i, mean, spread, want[name][i], deviation)
			}
		}
	}
}

func TestBadPointsAreNamed(t *testing.T) {
	t.Parallel()
	c := newMesh(t, "gp")
	for nodes, message := range map[string]string{
		"x,y\n0,0\n1,0\n0,0\n":           "line 2 and line 4 are both at x = 0, y = 0",
		"x,y\n0,0\n1,\n":                 `nodes.csv:3: column "y"`,
		"x;y\n0,5;0\n1;NaN\n":            `nodes.csv:3: column "y"`,
		"id,x,y\n1,0,0\n1,1,0\n":         "nodes.csv:3: this node has the same number",
		"x,y,z,volume\n0,0,0,1\n1,0,0,1": `coordinates = ["x", "y"]`,
		"0,0\n1,1\n":                     "no line names the columns",
		"x,load\n0,0\n1,1\n":             `the coordinate "load" has the name of an input`,
	} {
		c.write("nodes.csv", nodes)
		c.start("check").expect(2, "campaign.toml:3", message)
	}
}

func TestSolverOnAnotherMeshFailsItsRun(t *testing.T) {
	t.Parallel()
	c := newMesh(t, "gp")
	for solver, message := range map[string]string{
		strings.Replace(meshSolver, "$2, $3, exp", "$2 + 0.02, $3, exp", 1): "is no node of the axis mesh",
		strings.Replace(meshSolver, "tail -n +2", "tail -n +3", 1):          "there is no row for mesh = 100",
	} {
		c.write("solve.sh", solver)
		p := c.start("check", "--try").expect(3)
		if text := p.stdout.String() + p.stderr.String(); !strings.Contains(text, message) {
			t.Errorf("no %q in\n%s", message, text)
		}
	}
}
