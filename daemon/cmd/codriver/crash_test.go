package main_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/codriver-sim/codriver/internal/crashpoint"
)

const crashRuns = 14

var crashSettings = fmt.Sprintf("[design]\ninitial = 4\n[stop]\nruns = %d\n", crashRuns)

// expectUndisturbed checks that a campaign has come out as if left alone: the
// same inputs and outputs, and every simulation started once.
func (c *campaign) expectUndisturbed(want []run) {
	c.t.Helper()
	c.expectStatus("finished", counts{Done: len(want)})
	if diff := cmp.Diff(want, c.runs()); diff != "" {
		c.t.Fatalf("the runs differ from those of an undisturbed campaign:\n%s", diff)
	}
	var folders []string
	for _, run := range want {
		folders = append(folders, fmt.Sprintf("%06d", run.Run))
	}
	if diff := cmp.Diff(folders, slices.Sorted(strings.FieldsSeq(c.read("starts")))); diff != "" {
		c.t.Fatalf("each simulation should have started once:\n%s", diff)
	}
}

func TestKilledAtRandomMoments(t *testing.T) {
	const short = "sweeps = 60\ndraws = 5\n"
	for _, test := range []struct{ route, model, settings string }{
		{"command", "gp", ""}, {"plugin", "gp", ""}, {"directory", "gp", ""},
		{"plugin", "dgp", short}, {"plugin", "deepicm", short}, {"plugin", "auto", ""},
	} {
		t.Run(test.route+"-"+test.model, func(t *testing.T) {
			t.Parallel()
			settings := fmt.Sprintf("[model]\nkind = %q\n%s%s", test.model, test.settings, crashSettings)
			calm := byRoute(t, test.route, settings)
			began := time.Now()
			calm.do("run")
			perRun, want := time.Since(began)/crashRuns, calm.runs()
			if last := want[crashRuns-1]; last.Origin != "alc" {
				t.Fatalf("the model chose nothing: %+v", last)
			}

			random := rand.New(rand.NewPCG(1, 2))
			for kills := 0; kills < 100; {
				c := byRoute(t, test.route, settings)
				for {
					// The inputs must not depend on the number of cores, or on
					// what other commands have fitted meanwhile.
					daemon := c.start(fmt.Sprint("GOMAXPROCS=", 1+kills%3), "run")
					if kills < 100 {
						time.Sleep(time.Duration(random.Float64() * 2 * float64(perRun)))
						_ = daemon.cmd.Process.Kill()
					}
					if daemon.wait() != -1 {
						daemon.expect(0)
						break
					}
					if kills++; kills%10 == 0 {
						c.do("suggest")
					}
				}
				c.expectUndisturbed(want)
			}
		})
	}
}

func TestKilledAtEachCrashPoint(t *testing.T) {
	for _, route := range routes {
		t.Run(route, func(t *testing.T) {
			t.Parallel()
			settings := "[model]\nkind = 'gp'\n[design]\ninitial = 3\n[stop]\nruns = 7\n"
			calm := byRoute(t, route, settings)
			calm.do("run")
			want := calm.runs()
			for _, point := range []crashpoint.Point{
				crashpoint.InputChosen, crashpoint.IntentCommitted, crashpoint.FolderStaged, crashpoint.FolderPublished,
				crashpoint.Submitted, crashpoint.ResultSeen, crashpoint.ResultCommitted,
			} {
				c := byRoute(t, route, settings)
				// The first kill comes in the first run, and the second once the model chooses.
				for _, pass := range []int{1, 5} {
					c.start(fmt.Sprintf("%s=%s:%d", crashpoint.Variable, point, pass), "run").expect(-1)
				}
				c.do("run")
				c.expectUndisturbed(want)
			}
		})
	}
}

func TestWorkerKilledAtEachCrashPoint(t *testing.T) {
	for _, route := range []string{"command", "plugin"} {
		for _, point := range []crashpoint.Point{crashpoint.Claimed, crashpoint.Simulated} {
			t.Run(route+"-"+string(point), func(t *testing.T) {
				t.Parallel()
				c := byRoute(t, route, "retries = 0\n[stop]\nruns = 3\n")
				// Every worker dies in its second attempt.
				c.start(fmt.Sprintf("%s=%s:2", crashpoint.Variable, point), "run").expect(0, "died")
				c.expectStatus("finished", counts{Done: 3})
				for i, attempts := range []int{1, 2, 2} {
					if got := c.runs()[i]; got.Attempts != attempts {
						t.Errorf("%+v should have had %d attempts", got, attempts)
					}
				}
			})
		}
	}
}

func TestSimulationUnderWayIsAdopted(t *testing.T) {
	for _, route := range routes {
		t.Run(route, func(t *testing.T) {
			t.Parallel()
			c := byRoute(t, route, "[stop]\nruns = 1\n")
			c.holding(1).signal(syscall.SIGKILL)
			c.expectStatus("stopped", counts{Running: 1})

			daemon := c.start("run")
			c.await("the new daemon", func() bool { return c.status().Daemon })
			c.expectStatus("running", counts{Running: 1})
			if simulator := c.pids("pids")[0]; gone(simulator) {
				t.Fatal("the simulator has ended")
			}
			c.remove("hold")
			daemon.expect(0)
			c.expectStatus("finished", counts{Done: 1})
			if starts := c.read("starts"); starts != "000001\n" {
				t.Errorf("the simulation should have started once: %q", starts)
			}
			c.awaitGone(c.pids("pids")...)
		})
	}
}

func TestOrphanedWorkerFinishesAndExits(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "plugin", "[stop]\nruns = 3\n")
	daemon := c.holding(1)
	worker := c.worker()
	daemon.signal(syscall.SIGKILL)

	// The folder may even be renamed under the simulation.
	moved := c.dir + " moved"
	if err := os.Rename(c.dir, moved); err != nil {
		t.Fatal(err)
	}
	c.dir = moved
	c.remove("hold")
	c.awaitGone(append(c.pids("pids"), worker)...)
	c.expectStatus("stopped", counts{Done: 1})
	c.do("run")
	c.expectStatus("finished", counts{Done: 3})
}

func TestKilledWorkerLeavesNothingBehind(t *testing.T) {
	for _, route := range []string{"command", "plugin"} {
		for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
			t.Run(fmt.Sprint(route, "-", signal), func(t *testing.T) {
				t.Parallel()
				c := byRoute(t, route, "retries = 0\n[stop]\nruns = 1\n")
				daemon := c.holding(1)
				first := c.pids("pids")
				if err := syscall.Kill(c.worker(), signal); err != nil {
					t.Fatal(err)
				}
				c.awaitGone(first...)
				c.remove("hold")
				daemon.expect(0, "attempt lost")
				if got := c.runs(); len(got) != 1 || got[0].Status != "done" || got[0].Attempts != 2 {
					t.Errorf("the run should have been tried again: %+v", got)
				}
			})
		}
	}
}

func TestImportSurvivesACrash(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[stop]\nruns = 4\n")
	c.write("old.csv", "x1,x2,y,z\n0.1,0.2,1,2\n0.3,0.4,3,4\n")
	c.start(fmt.Sprintf("%s=%s", crashpoint.Variable, crashpoint.ImportCopied), "import", "old.csv").expect(-1)
	c.start("import", "old.csv").expect(0, "Imported 0 runs")
	c.expectStatus("stopped", counts{Done: 2})
}

func TestKilledGuardianIsReplaced(t *testing.T) {
	for _, route := range []string{"command", "plugin"} {
		t.Run(route, func(t *testing.T) {
			t.Parallel()
			c := byRoute(t, route, "retries = 0\n[stop]\nruns = 2\n")
			daemon := c.holding(1)
			simulator, stray := c.pids("pids")[0], c.pids("pids")[1]
			defer func() { _ = syscall.Kill(stray, syscall.SIGKILL) }() // only a guardian could have found it
			stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", simulator))
			if err != nil {
				t.Skip(err)
			}
			parent, _ := strconv.Atoi(strings.Fields(string(stat))[3])
			if parent <= 1 || syscall.Kill(parent, syscall.SIGKILL) != nil {
				t.Fatalf("no guardian in %s", stat)
			}
			c.awaitGone(simulator)
			c.remove("hold")
			daemon.expect(0, "attempt lost")
			c.expectStatus("finished", counts{Done: 2})
		})
	}
}
