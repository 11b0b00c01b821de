package main_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// expectReasons checks that each listed run failed for its reason, and that
// every other one is done.
func (c *campaign) expectReasons(total int, reasons map[int]string) {
	c.t.Helper()
	c.expectStatus("finished", counts{Done: total - len(reasons), Failed: len(reasons)})
	for _, run := range c.runs() {
		if reason, ok := reasons[run.Run]; ok && (run.Status != "failed" || !strings.Contains(run.Reason, reason) || run.Outputs != nil) {
			c.t.Errorf("%+v should have failed with %q", run, reason)
		}
	}
}

func TestCommandFailures(t *testing.T) {
	t.Parallel()
	need(t, "setsid")
	c := byRoute(t, "command", "retries = 0\ntimeout = '3s'\n[design]\ninitial = 3\n[stop]\nruns = 16\nfailures = 16\n")
	c.write("extra.sh", `
say() { echo "$1" >outputs.json; exit; }
case $CODRIVER_RUN in
4) echo '{"y": 1, "z": 1}' >outputs.json; exit 3 ;;
5) trap '' TERM; setsid sleep 300 & echo $$ $! >>"$home/pids"; sleep 300 ;;
6) exit 0 ;;
7) say '{"z": 1, "Y": 2}' ;;
8) say '{"y": NaN, "z": 1}' ;;
9) say '{"y": null, "z": 1}' ;;
10) say '{"y": "diverged", "z": 1}' ;;
11) say '{"y": 1.5, "z"' ;;
12) echo 'the mesh is tangled' >failed; exit 1 ;;
13) kill -SEGV $$ ;;
14) say '{"y": 1e999, "z": 1}' ;;
esac`)
	c.do("run")
	c.expectReasons(16, map[int]string{
		4: "exit status 3", 5: "timed out after 3s", 6: "without writing outputs.json", 7: `missing the output "y"; it holds Y, z`,
		8: `"y" is NaN`, 9: `"y" is null`, 10: `"y" is the text "diverged"`, 11: "not a complete JSON object",
		12: "the mesh is tangled", 13: "SIGSEGV", 14: "not a finite number",
	})
	c.awaitGone(c.pids("pids")...)

	c.remove("extra.sh")
	c.start("retry", ".", "4", "5").expect(0, "runs 4, 5")
	c.do("run")
	c.expectStatus("finished", counts{Done: 7, Failed: 9})
	c.do("retry")
	c.do("run")
	c.expectStatus("finished", counts{Done: 16})
}

func TestPluginFailures(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "plugin", `retries = 0
timeout = "3s"
options = { 2 = "error", 3 = "panic", 4 = "missing", 5 = "nan", 6 = "array", 7 = "input", 8 = "loud", 9 = "exact", 10 = "exit", 11 = "hang" }
[stop]
runs = 13
`)
	c.do("run")
	c.expectReasons(13, map[int]string{
		2: "the mesh is tangled", 3: "panic: out of range", 4: `missing the output "y"`, 5: `"y" is NaN`, 6: "array of 2 × 3 values",
		7: `needs an input "x3"`, 10: "the plugin died: exit status 7", 11: "timed out after 3s",
	})
	if launches := c.pids("launches"); len(launches) != 3 {
		t.Errorf("the plugin should have started once, and again after its crash and its hang: %v", launches)
	}
	c.awaitGone(c.pids("launches")...)
	if got := c.runs()[8].Outputs; got["y"] != 1e-300 || got["z"] != -0.9999999999999999 {
		t.Errorf("digits were lost: %v", got)
	}
	for _, stream := range []string{"stdout", "stderr"} {
		if log := c.read("runs/000009/" + stream + ".log"); log != stream+" of 000009\n" {
			t.Errorf("a log should hold its own run's output: %.100q", log)
		}
	}
	if loud, first := c.read("runs/000008/stdout.log"), c.read("runs/000001/stdout.log"); len(loud) < 3<<20 || !strings.Contains(first, "banner") {
		t.Errorf("output is missing: %d bytes of the loud run, and %q of the first", len(loud), first)
	}
}

func TestFailureIsRetried(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "retries = 2\n[stop]\nruns = 2\n")
	c.write("extra.sh", `echo $CODRIVER_SEED >seed; case $(basename "$PWD") in 000001 | 000002*) exit 1 ;; esac`)
	c.do("run")
	if got := c.runs(); got[0].Status != "done" || got[0].Attempts != 2 || got[1].Status != "failed" || got[1].Attempts != 3 {
		t.Errorf("got %+v", got)
	}
	if seed := c.read("runs/000001/seed"); len(seed) < 2 || seed != c.read("runs/000001-2/seed") || seed == c.read("runs/000002/seed") {
		t.Errorf("each run should have one seed of its own, and the first has %q", seed)
	}
}

func TestBrokenSimulatorHaltsAndResumes(t *testing.T) {
	const complaint = "libsolver.so: cannot open shared object file"
	breakScript := func(c *campaign) { c.write("extra.sh", "echo '"+complaint+"' >&2; exit 1") }
	mendScript := func(c *campaign) { c.remove("extra.sh") }
	for name, test := range map[string]struct {
		route, says string
		spoil, mend func(*campaign)
	}{
		"no such program": {"command", "not found on PATH",
			func(c *campaign) { c.edit("'sh'", "'no-such-shell'") }, func(c *campaign) { c.edit("'no-such-shell'", "'sh'") }},
		"a script that always fails": {"command", complaint, breakScript, mendScript},
		"the same in parallel": {"command", complaint,
			func(c *campaign) { breakScript(c); c.edit("[executor]", "[executor]\nparallel = 3") }, mendScript},
		"a misspelt output": {"command", "missing the output",
			func(c *campaign) { c.edit(`"y"`, `"why"`) }, func(c *campaign) { c.edit(`"why"`, `"y"`) }},
		"a plugin that dies as it starts": {"plugin", complaint,
			func(c *campaign) { c.write("broken", "") }, func(c *campaign) { c.remove("broken") }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := byRoute(t, test.route, "retries = 0\n[stop]\nruns = 12\n")
			test.spoil(c)
			c.start("run").expect(3, test.says)
			if got := c.status(); got.State != "halted" || !strings.Contains(got.Reason, test.says) || got.Runs.Done+got.Runs.Failed > 0 {
				t.Fatalf("got %+v", got)
			}
			test.mend(c)
			c.do("run")
			c.expectStatus("finished", counts{Done: 12})
		})
	}
}

func TestAwkwardOutputs(t *testing.T) {
	for _, model := range []string{"auto", "gp", "dgp", "deepicm"} {
		t.Run(model, func(t *testing.T) {
			t.Parallel()
			c := newCampaign(t, fmt.Sprintf(`
input = [{ name = "x", min = 0, max = 1 }]
output = [{ name = "tiny" }, { name = "huge" }, { name = "offset" }, { name = "constant" }]
model.kind = %q
design.initial = 4
stop.runs = 14
[simulator]
env.LC_ALL = "C"
command = ["awk", "-v", "x={{x}}", '''BEGIN { y = sin(3 * x) + 2
  printf "{\"tiny\": %%.17g, \"huge\": %%.17g, \"offset\": %%.17g, \"constant\": 0.1}", 1e-12 * y, 1e12 * y, 1e12 + y >"outputs.json" }''']
`, model))
			y := math.Sin(1.5) + 2
			row := fmt.Sprintf("0.5,%v,%v,%v,0.1\n", 1e-12*y, 1e12*y, 1e12+y)
			nearly := fmt.Sprintf("0.5,%v,%v,%v,0.1\n", 1.000001e-12*y, 1e12*y, 1e12+y)
			c.write("old.csv", "x,tiny,huge,offset,constant\n"+row+row+row+nearly)
			c.start("import", "old.csv").expect(0, "Imported 2 runs", "2 rows left out")
			if log := c.start("run").expect(0).stderr.String(); strings.Contains(log, `"warn"`) {
				t.Errorf("the campaign was disturbed:\n%s", log)
			}
			c.expectStatus("finished", counts{Done: 14})

			c.write("at.csv", "x\n0.37\n")
			var x float64
			var mean, deviation [4]float64
			predicted := strings.Fields(c.do("predict", "--at", "at.csv"))[1]
			if _, err := fmt.Sscan(strings.ReplaceAll(predicted, ",", " "), &x, &mean[0], &deviation[0],
				&mean[1], &deviation[1], &mean[2], &deviation[2], &mean[3], &deviation[3]); err != nil {
				t.Fatal(err)
			}
			y = math.Sin(3*x) + 2
			for j, got := range []float64{mean[0] / 1e-12, mean[1] / 1e12, mean[2] - 1e12} {
				if math.Abs(got-y) > 0.02 || deviation[j] <= 0 {
					t.Errorf("output %d should be near %v once scaled: %s", j, y, predicted)
				}
			}
			if mean[3] != 0.1 || deviation[3] != 0 {
				t.Errorf("the constant should be certain: %s", predicted)
			}
		})
	}
}
