package main_test

import (
	"os"
	"os/exec"
	"syscall"
	"testing"
)

// slowLoop knows nothing of codriver. It writes outputs.json in place and in
// pieces, one of which ends in the middle of a number.
const slowLoop = `while sleep 0.02; do
  for dir in runs/*/; do
    [ -f "$dir/inputs.json" ] && [ ! -e "$dir/outputs.json" ] || continue
    x=$(sed 's/.*"x1": *\([^,}]*\).*/\1/' "$dir/inputs.json")
    : >"$dir/outputs.json"; sleep 0.04
    printf '{"y": %s, "z": 12' "$x" >>"$dir/outputs.json"; sleep 0.08
    printf '34.5' >>"$dir/outputs.json"; sleep 0.04
    printf '}\n' >>"$dir/outputs.json"
  done
done`

func TestSlowShellLoopServesACampaign(t *testing.T) {
	for name, settings := range map[string]string{
		"events alone":  "poll = '1h'",
		"polling alone": "file_events = false\npoll = '30ms'",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newCampaign(t, variables+"[design]\ninitial = 4\n[stop]\nruns = 8\n[executor]\nkind = 'directory'\nparallel = 2\n"+settings)
			c.spawn(exec.Command("sh", "-c", slowLoop))
			c.do("run")
			c.expectStatus("finished", counts{Done: 8})
			for _, run := range c.runs() {
				if run.Outputs["y"] != run.Inputs["x1"] || run.Outputs["z"] != 1234.5 || run.Attempts != 1 {
					t.Errorf("misread: %+v", run)
				}
			}
		})
	}
}

func TestExampleServesItsDirectory(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, "")
	for _, name := range []string{"campaign.toml", "serve.sh"} {
		text, err := os.ReadFile("../../../examples/directory/" + name)
		if err != nil {
			t.Fatal(err)
		}
		c.write(name, string(text))
	}
	c.spawn(exec.Command("sh", "serve.sh"))
	c.do("run")
	c.expectStatus("finished", counts{Done: 15})
}

func TestBadAnswersInAWatchedDirectory(t *testing.T) {
	t.Parallel()
	c := newCampaign(t, variables+`
[simulator]
retries = 0
timeout = "4s"
[executor]
kind = "directory"
parallel = 6
settle = "300ms"
poll = "50ms"
[stop]
runs = 6
`)
	daemon := c.start("run")
	c.await("the folders", func() bool { return c.read("runs/000006/inputs.json") != "" })
	c.write("runs/000001/outputs.json", `{"y": 1, "z": 2, "residual": NaN}`)
	c.write("runs/000002/outputs.json", `{"y": 1, "z": 2`)
	c.write("runs/000003/outputs.json", `{"y": -Infinity, "z": 2}`)
	c.write("runs/000004/failed", "no convergence\n")
	c.write("runs/000005/failed", "")
	daemon.expect(0)
	c.expectReasons(6, map[int]string{2: "not a complete JSON", 3: "-Infinity", 4: "no convergence", 5: "no reason", 6: "timed out"})

	// A result counts however late it comes.
	c.write("runs/000002/outputs.json", `{"y": 1, "z": 25}`)
	c.write("runs/000006/outputs.json", `{"y": 1, "z": 2}`)
	c.expectStatus("finished", counts{Done: 3, Failed: 3})
}

func TestWorkersShareADirectory(t *testing.T) {
	for _, route := range []string{"command", "plugin"} {
		t.Run(route, func(t *testing.T) {
			t.Parallel()
			c := byRoute(t, route, "[design]\ncriterion = 'space-filling'\n[stop]\nruns = 24\n")
			c.edit("[executor]", "[executor]\nkind = 'directory'\nparallel = 4")
			daemon := c.start("run")
			c.await("the folders", func() bool { return c.status().Runs.Queued == 4 })
			workers := []*process{c.start("worker"), c.start("worker"), c.start("worker")}
			daemon.expect(0)
			c.expectStatus("finished", counts{Done: 24})
			c.expectSingleStarts(24)
			for _, worker := range workers {
				_ = worker.cmd.Process.Signal(syscall.SIGTERM)
				worker.expect(0)
			}
			c.start("worker", "--idle-exit", "10ms").expect(0, "nothing to do")
		})
	}
}

func TestOnlyTheWorkersResultCountsInAClaimedFolder(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[stop]\nruns = 1\n")
	c.edit("[executor]", "[executor]\nkind = 'directory'")
	c.start("worker")
	daemon := c.holding(1)
	c.write("runs/000001/outputs.json", `{"y": 99, "z": 99}`)
	c.expectStatus("running", counts{Running: 1})
	c.remove("hold")
	daemon.expect(0)
	if got := c.runs()[0]; got.Outputs["y"] == 99 {
		t.Errorf("an unfinished simulation's file was taken: %+v", got)
	}
}
