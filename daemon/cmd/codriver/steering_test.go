package main_test

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestCommandsReachARunningDaemon(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "plugin", "[stop]\nruns = 6\n")
	// This path is too long for a socket.
	c.write("campaign.toml", fmt.Sprintf("state_dir = %q\n", strings.Repeat("deep/", 30))+c.read("campaign.toml"))
	daemon := c.holding(1)
	c.start("run").expect(2, "already running", fmt.Sprint(daemon.cmd.Process.Pid))
	c.await("the plugin's progress", func() bool {
		open := c.status().Open[0]
		return open.Fraction == 0.25 && open.Message == "holding"
	})

	c.do("pause")
	c.write("old.csv", "x1,x2,y,z\n0.1,0.2,1,2\n0.3,0.4,3,4\n")
	c.do("import", "old.csv")
	if predicted := c.do("predict", "--at", "old.csv"); !strings.HasPrefix(predicted, "x1,x2,y,y_sd,z,z_sd") {
		t.Errorf("got %q", predicted)
	}
	c.remove("hold")
	c.await("the run to end", func() bool { return c.status().Runs.Running == 0 })
	c.expectStatus("paused", counts{Done: 3})
	next := strings.Fields(c.do("suggest"))[1]

	// A pause outlasts the daemon, and a daemon is reached while its file is being edited.
	daemon.signal(syscall.SIGKILL)
	daemon = c.start("run")
	c.await("the new daemon", func() bool { return c.status().Daemon })
	c.edit("runs = 6", "rnus = 6")
	c.expectStatus("paused", counts{Done: 3})
	c.do("resume")
	daemon.expect(0, "is paused")
	c.edit("rnus", "runs")
	c.expectStatus("finished", counts{Done: 6})
	if runs := c.do("runs"); !strings.Contains(runs, "\n4,done,"+next+",") {
		t.Errorf("run 4 should have been the suggested %s:\n%s", next, runs)
	}
}

func TestCopyOfACampaignHasNoDaemon(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[stop]\nruns = 1\n")
	c.write("campaign.toml", fmt.Sprintf("state_dir = %q\n", strings.Repeat("deep/", 30))+c.read("campaign.toml"))
	c.holding(1)
	twin := &campaign{t: t, dir: t.TempDir()}
	if err := os.CopyFS(twin.dir, os.DirFS(c.dir)); err != nil {
		t.Fatal(err)
	}
	twin.start("stop").expect(0, "No daemon was running")
	c.expectStatus("running", counts{Running: 1})
}

func TestStoppingLeavesSimulationsRunning(t *testing.T) {
	for name, stop := range map[string]func(*campaign, *process){
		"stop":    func(c *campaign, _ *process) { c.start("stop").expect(0, "1 simulation left running") },
		"SIGTERM": func(_ *campaign, daemon *process) { daemon.signal(syscall.SIGTERM) },
		"Ctrl-C":  func(_ *campaign, daemon *process) { _ = syscall.Kill(-daemon.cmd.Process.Pid, syscall.SIGINT) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := byRoute(t, "command", "[stop]\nruns = 5\n")
			daemon := c.holding(1)
			stop(c, daemon)
			daemon.expect(0, "1 simulation left running")
			c.expectStatus("stopped", counts{Running: 1})
			c.remove("hold")
			c.await("the result", func() bool { return c.status().Runs == counts{Done: 1} })
		})
	}
}

func TestCancelEndsSimulations(t *testing.T) {
	for _, route := range []string{"command", "plugin"} {
		for _, alive := range []bool{true, false} {
			t.Run(fmt.Sprint(route, "-daemon-", alive), func(t *testing.T) {
				t.Parallel()
				c := byRoute(t, route, "[stop]\nruns = 3\n")
				c.edit("[executor]", "[executor]\nparallel = 2")
				if daemon := c.holding(2); !alive {
					daemon.signal(syscall.SIGKILL)
				}
				c.start("stop", "--cancel").expect(0, "2 runs cancelled")
				for _, pid := range c.pids("pids") {
					if !gone(pid) {
						t.Errorf("process %d is still there", pid)
					}
				}
				c.expectStatus("stopped", counts{Cancelled: 2})
				c.remove("hold")
				c.do("retry", "2")
				c.do("run")
				c.expectStatus("finished", counts{Done: 3, Cancelled: 1})
			})
		}
	}
}

func TestTimeLimitHoldsOverRestarts(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[stop]\ntime = '1s'\n")
	c.start("run").expect(0, "the time is up")
	before := c.status()
	if before.State != "finished" || before.Runs != (counts{Done: before.Runs.Done}) {
		t.Fatalf("got %+v", before)
	}
	c.start("run").expect(0, "the time is up")
	c.expectStatus("finished", before.Runs)
}

func TestDiscreteInputsRunOut(t *testing.T) {
	for _, parallel := range []int{1, 5} {
		t.Run(fmt.Sprint(parallel), func(t *testing.T) {
			t.Parallel()
			c := newCampaign(t, fmt.Sprintf(`
input = [{ name = "n", min = 1, max = 4, type = "integer" }, { name = "alloy", choices = ["a b", "$(c)", "=d"] }]
output = [{ name = "y" }]
simulator.command = ["sh", "-c", '[ "$1" != 2 ] && echo "{\"y\": $(($1 * ${#2}))}" >outputs.json', "-", "{{n}}", "{{alloy}}"]
simulator.retries = 0
design.initial = 4
executor.parallel = %d
stop.runs = 20
`, parallel))
			c.start("run").expect(0, "every possible input has been run")
			c.expectStatus("finished", counts{Done: 9, Failed: 3})
			seen := map[string]bool{}
			for _, run := range c.runs() {
				seen[fmt.Sprint(run.Inputs)] = true
				if want := run.Inputs["n"].(float64) * float64(len(run.Inputs["alloy"].(string))); run.Status == "done" && run.Outputs["y"] != want {
					t.Errorf("the choice did not arrive as it is: %+v", run)
				}
			}
			if len(seen) != 12 {
				t.Errorf("an input was sent twice:\n%s", c.do("runs"))
			}
		})
	}
}

func TestFreeSlotIsFilledAtOnce(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[design]\ninitial = 4\n[stop]\nruns = 10\n")
	c.edit("[executor]", "[executor]\nparallel = 2")
	c.write("extra.sh", `while [ $CODRIVER_RUN = 5 ] && [ ! -e "$home/go" ]; do sleep 0.02; done`)
	daemon := c.start("run")
	c.await("all other runs", func() bool { return c.status().Runs == counts{Done: 9, Running: 1} })
	c.write("go", "")
	daemon.expect(0)
}

func TestEditDoesNotReachARunUnderWay(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[stop]\nruns = 1\n")
	c.edit("[executor]", "[executor]\nkind = 'directory'")
	daemon := c.start("run")
	c.await("the folder", func() bool { return c.status().Runs.Queued == 1 })
	c.edit("'sh', 'sim.sh'", "'false'")
	c.start("worker")
	daemon.expect(0)
	c.expectStatus("finished", counts{Done: 1})
}

func TestPluginDescribesItself(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "plugin", "[stop]\nruns = 3\n")
	c.edit(variables, "")
	c.write("broken", "")
	c.start("run").expect(3, "libsolver.so")
	c.remove("broken")
	c.do("run")
	launches := c.read("launches")
	if runs := c.do("runs"); !strings.HasPrefix(runs, "run,status,x1,x2,y,z,") || c.read("launches") != launches {
		t.Errorf("the table should have the plugin's columns, without starting it:\n%s", runs)
	}
}

func TestErrorTargetEndsTheCampaign(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "plugin", "[stop]\nerror = 0.1\nruns = 60\n")
	c.start("run").expect(0, "stop.error")
	first := c.status()
	if first.State != "finished" || first.Runs.Done < 10 || max(first.Error["y"], first.Error["z"]) > 0.1 {
		t.Fatalf("got %+v", first)
	}
	c.do("run")
	c.expectStatus("finished", first.Runs)

	c.edit("error = 0.1", fmt.Sprint("error = ", max(first.Error["y"], first.Error["z"])/2))
	c.start("run").expect(0, "stop.error")
	if runs := c.do("runs", "--json"); c.status().Runs.Done <= first.Runs.Done || !strings.Contains(runs, `"estimate"`) {
		t.Errorf("a lower target should take more runs, each with its estimate:\n%s", runs)
	}
}
