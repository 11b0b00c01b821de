package main_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// imported makes a campaign of x1, x2, y and z from a table of 24 runs.
func imported(t *testing.T, rest string) *campaign {
	t.Helper()
	c := newCampaign(t, variables+rest)
	table := "x1,x2,y,z\n"
	for i := range 24 {
		x1, x2 := (float64(i)+0.5)/24, math.Mod(float64(i)*math.Phi, 1)
		table += fmt.Sprintf("%v,%v,%v,%v\n", x1, x2, 3*x1+x2, x1*x2)
	}
	c.write("runs.csv", table)
	c.do("import", "runs.csv")
	return c
}

func TestUsingAnalyze(t *testing.T) {
	t.Parallel()
	c := imported(t, "[model]\nkind = 'gp'\n")
	text := c.do("analyze")
	if !regexp.MustCompile(`(?s)^y: error about [0-9.]+% of its spread after 24 runs; x1 explains 90%\n.*mean 2,.*\n  x2 +10\.0% \(.*\nz: error`).MatchString(text) {
		t.Errorf("analyze printed:\n%s", text)
	}
	z := decode[struct {
		Outputs map[string]struct {
			Mean, SD, Error float64
			Sobol           map[string]struct{ First, Total float64 }
		}
	}](c, "analyze", "--json").Outputs["z"]
	if math.Abs(z.Mean-0.25)+math.Abs(z.SD-math.Sqrt(7)/12)+math.Abs(z.Sobol["x1"].First-3.0/7)+math.Abs(z.Sobol["x2"].Total-4.0/7) > 0.01 ||
		z.Error != c.status().Error["z"] {
		t.Errorf("the analysis of x1·x2 is %+v", z)
	}
	newCampaign(t, variables).start("analyze").expect(2, "at least 2 done runs")
}

func TestUsingAnExportAlone(t *testing.T) {
	t.Parallel()
	c := imported(t, "[model]\nkind = 'gp'\n[simulator]\ncommand = ['sh', 'sim.sh', 'private-argument']\nenv = { KEY = 'private-value' }\n")
	c.do("export", "-o", "model")
	file := c.read("model")
	if strings.Contains(file, "private-") || strings.Contains(file, "sim.sh") || strings.Contains(file, c.dir) {
		t.Errorf("the file tells how the simulator is run: %s", file)
	}
	elsewhere := newCampaign(t, "not a campaign")
	elsewhere.write("model", file)
	for _, at := range []*campaign{c, elsewhere} {
		at.write("at.csv", "x1,x2\n0.3,0.6\n1.5,0.1\n")
	}
	for _, args := range [][]string{{"predict", "--at", "at.csv"}, {"predict", "--average"}, {"analyze", "--json"}} {
		if want, got := c.do(args...), elsewhere.do(append(args, "model")...); got != want {
			t.Errorf("%v differs:\n%.500s\n%.500s", args, want, got)
		}
	}
	elsewhere.start("predict", "model", "--at", "at.csv").expect(0, "1 point outside")

	for text, says := range map[string]string{
		file[:len(file)/2]: "cut short",
		strings.Replace(file, `"max":1`, `"max":2`, 1):         "altered",
		strings.Replace(file, "surrogate 1", "surrogate 9", 1): "newer codriver",
	} {
		elsewhere.write("bad", text)
		elsewhere.start("predict", "bad", "--at", "at.csv").expect(2, "bad: the file", says)
	}
	c.start("export").expect(2, "-o FILE")
	c.start("export", "-o", "state.db").expect(2, "campaign's own")
	c.start("export", "model", "-o", "again").expect(2, "export takes a campaign")
}

// Logarithms, principal components and factorisations all round differently without
// vector instructions.
func TestUsingAnExportOnAnotherProcessor(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, `input = [{ name = 'x', min = 0.1, max = 2, scale = 'log' }]
output = [{ name = 'u', axes = ['t'], transform = 'log' }]
axis = [{ name = 't', min = 0, max = 39, count = 40 }]
model.kind = 'gp'`)
	table := "x,t,u\n"
	for run := range 12 {
		for node := range 40 {
			x := 0.1 + float64(run)/6
			table += fmt.Sprintf("%v,%d,%v\n", x, node, 2+math.Sin(x*float64(node)/10))
		}
	}
	c.write("runs.csv", table)
	c.write("at.csv", "x\n0.7\n")
	c.do("import", "runs.csv")
	c.do("export", "-o", "u.surrogate")
	here := numbers(t, c.do("predict", "--at", "at.csv"))
	there := numbers(t, c.do("GODEBUG=cpu.all=off", "predict", "u.surrogate", "--at", "at.csv"))
	for node, row := range here {
		const mean, deviation = 2, 3
		if math.Abs(there[node][mean]-row[mean])+math.Abs(there[node][deviation]-row[deviation]) > 1e-3*row[deviation]+1e-9 {
			t.Errorf("the prediction is %v there, and %v here", there[node], row)
		}
	}
}

func numbers(t *testing.T, table string) (rows [][]float64) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(table)).ReadAll()
	if err != nil || len(records) < 2 {
		t.Fatalf("%v in the table:\n%s", err, table)
	}
	for _, record := range records[1:] {
		row := make([]float64, len(record))
		for k, cell := range record {
			if row[k], err = strconv.ParseFloat(cell, 64); err != nil {
				t.Fatal(err)
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func TestUsingTheServerAsASimulator(t *testing.T) {
	t.Parallel()
	c := imported(t, "[model]\nkind = 'gp'\n")
	c.do("export", "-o", "model")
	server := c.start("serve", "model", "--listen", ":0")
	c.await("the server to start", func() bool { return strings.Contains(server.stderr.String(), "Ctrl-C") || server.ended() })
	address := regexp.MustCompile(`at http://(127\.0\.0\.1:\d+)\n`).FindStringSubmatch(server.stderr.String())
	if address == nil {
		t.Fatalf("the server said:\n%s", &server.stderr)
	}
	c.start("serve", "--listen", address[1]).expect(2, "a free address")

	client := newCampaign(t, variables+fmt.Sprintf("[simulator]\numbridge = { url = 'http://%s', model = 'forward' }\n[executor]\npoll = '20ms'\n[stop]\nruns = 3\n", address[1]))
	client.do("run")
	client.expectStatus("finished", counts{Done: 3})
	for _, run := range client.runs() {
		c.write("at.csv", fmt.Sprintf("x1,x2\n%v,%v\n", run.Inputs["x1"], run.Inputs["x2"]))
		if row := numbers(t, c.do("predict", "--at", "at.csv"))[0]; run.Outputs["y"] != row[2] || run.Outputs["z"] != row[4] {
			t.Errorf("the server gave %v, and predict %v", run.Outputs, row)
		}
	}
	server.signal(syscall.SIGTERM)
	server.expect(0, "input[0][1]", "output[0][1]")
}
