package main_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/codriver-sim/codriver/internal/crashpoint"
)

func TestWithdrawalsAndReservationsSurviveCrashAndRepair(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[model]\nkind = 'gp'\n[stop]\nruns = 6\n")
	c.do("run")
	crash := fmt.Sprintf("%s=%s", crashpoint.Variable, crashpoint.AmendmentKept)
	c.start(crash, "withdraw", "2-3").expect(-1)
	c.do("withdraw", "4", "--failed")
	c.do("retry", "3")
	c.do("run")
	c.start(crash, "suggest", "--reserve", "-n", "3").expect(-1)
	reserved := c.table("runs")[7]
	c.write("back.csv", fmt.Sprintf("x1,x2,y,z\n%.5f,%.5f,1,2\n0.5,0.5,3,4\n", number(reserved["x1"]), number(reserved["x2"])))
	c.start("import", "back.csv").expect(0, "filled in run 8")
	c.do("withdraw", "9", "11")
	c.start("import", "back.csv").expect(0, "Imported 0 runs")

	var statuses []string
	for _, run := range c.runs() {
		statuses = append(statuses, run.Status)
	}
	if got := strings.Join(statuses, " "); got != "done cancelled done failed done done done done cancelled queued cancelled" {
		t.Error(got)
	}
	want := c.do("runs")
	for _, without := range []string{"nothing", "state.db", "runs/000002"} {
		c.remove(without)
		c.do("repair")
		if diff := cmp.Diff(want, c.do("runs")); diff != "" {
			t.Errorf("without %s: %s", without, diff)
		}
	}
}

func TestWithdrawalUnderADaemon(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[model]\nkind = 'gp'\n[stop]\nruns = 12\n")
	c.start("run", "--stay")
	finished := func(want counts) func() bool {
		return func() bool {
			status := c.status()
			return status.State == "finished" && status.Daemon && status.Runs == want && len(status.Error) == 2
		}
	}
	c.await("the budget to be spent", finished(counts{Done: 12}))
	c.do("withdraw", "1", "2")
	c.await("two more runs", finished(counts{Done: 12, Cancelled: 2}))
	if c.read("runs/000001/outputs.json") == "" {
		t.Error("its files should have been kept")
	}
}

func TestRequestsAtOnceReserveOtherInputs(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[model]\nkind = 'gp'\n[stop]\nruns = 10\n")
	var requests []*process
	for range 4 {
		requests = append(requests, c.start("suggest", "--reserve", "-n", "2"))
	}
	rows := map[string]bool{}
	for _, request := range requests {
		for _, row := range strings.Fields(request.expect(0).stdout.String())[1:] {
			rows[row] = true
		}
	}
	if len(rows) != 8 {
		t.Errorf("they got %v", rows)
	}
	// The daemon leaves them, and their share of the budget, alone.
	c.start("run").expect(0, "the rest of the budget is reserved")
	c.expectStatus("finished", counts{Done: 2, Queued: 8})
	c.do("retry", "1")
	c.do("run")
	c.expectStatus("finished", counts{Done: 3, Queued: 7})
}

func TestRunKeepsTheSeedThatAReleaseGaveIt(t *testing.T) {
	t.Parallel()
	c := &campaign{t: t, dir: t.TempDir()}
	if err := os.CopyFS(c.dir, os.DirFS("testdata/formats/1")); err != nil {
		t.Fatal(err)
	}
	seeds := func(pattern string) (seeds []int) {
		files, _ := filepath.Glob(c.path("runs/" + pattern + "/.codriver-job.json"))
		for _, file := range files {
			var job struct{ Seed int }
			if text, _ := os.ReadFile(file); json.Unmarshal(text, &job) != nil {
				t.Fatal(file)
			}
			seeds = append(seeds, job.Seed)
		}
		return seeds
	}
	old := slices.Compact(seeds("*"))
	c.do("withdraw", "1-6")
	c.do("retry", "1-6")
	c.edit("stop.runs = 6", "stop.runs = 12")
	c.do("run")
	all := slices.Compact(seeds("*"))
	fresh := slices.DeleteFunc(slices.Clone(all), func(seed int) bool { return slices.Contains(old, seed) })
	if slices.Max(old) <= 900_000_000 || len(all) != 12 || slices.Max(fresh) > 900_000_000 {
		t.Errorf("the seeds were %v, and are %v", old, all)
	}
}

func TestNoTwoRunsShareASlot(t *testing.T) {
	t.Parallel()
	c := byRoute(t, "command", "[model]\nkind = 'gp'\n[stop]\nruns = 15\n")
	c.edit("[executor]", "[executor]\nparallel = 3")
	c.write("sim.sh", `mkdir "../../slot-$CODRIVER_SLOT" || echo "$CODRIVER_SLOT is taken" >>../../slots
trap 'rmdir "../../slot-$CODRIVER_SLOT"' EXIT
echo "$CODRIVER_SLOT" >>../../slots
`+script)
	// Workers of a dead daemon keep their slots, and the next one's must wait for them.
	c.holding(3).signal(9)
	c.edit("parallel = 3", "parallel = 4")
	daemon := c.holding(4)
	c.remove("hold")
	daemon.expect(0)
	if got := slices.Compact(slices.Sorted(strings.Lines(c.read("slots")))); strings.Join(got, "") != "0\n1\n2\n3\n" {
		t.Errorf("the slots were %q", got)
	}
}
