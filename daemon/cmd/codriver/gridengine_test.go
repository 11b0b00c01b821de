package main_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/state"
)

// A gridEngine is a real one of one node, in a network of its own.
type gridEngine struct {
	t   *testing.T
	dir string
}

func newGridEngine(t *testing.T) gridEngine {
	t.Helper()
	need(t, "/usr/lib/gridengine/sge_qmaster", "/usr/lib/gridengine/sge_execd", "/usr/lib/gridengine/qsub", "ip", "nsenter")
	needRoot(t)
	g := gridEngine{t, filepath.Join(binDir, "sge"+freePort(t))}
	g.sandbox("up")
	t.Cleanup(func() { g.sandbox("down") })
	return g
}

func (g gridEngine) sandbox(verb string) {
	g.t.Helper()
	if out, err := exec.Command("testdata/sge-sandbox", verb, g.dir).CombinedOutput(); err != nil {
		g.t.Fatalf("%v\n%s", err, out)
	}
}

func (g gridEngine) env() []string {
	return []string{"SGE_ROOT=" + g.dir, "SGE_CELL=default", "PATH=" + filepath.Join(g.dir, "bin") + ":" + os.Getenv("PATH")}
}

func (g gridEngine) stopMaster() {
	g.t.Helper()
	text, _ := os.ReadFile(filepath.Join(g.dir, "run", "sge_qmaster.pid"))
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || syscall.Kill(pid, syscall.SIGTERM) != nil {
		g.t.Fatalf("no master: %q", text)
	}
}

func TestGridEngineThroughEveryMishap(t *testing.T) {
	t.Parallel()
	g := newGridEngine(t)
	c := gated(t, "command", "kind = 'sge'\nparallel = 8", 40, g.env()...)
	c.write("extra.sh", "case $CODRIVER_RUN in 4) exit 99;; 5) exit 100;; esac\n"+c.read("extra.sh"))
	// Run 2 gets a short time limit, and the first job of run 3 a folder in which it cannot start.
	c.wrap("qsub", `echo "${@: -1}" >>"$home/submissions"
case ${@: -1} in
codriver-000002-*) set -- "$@" -l h_rt=3;;
codriver-000003-?-*) ;;
codriver-000003-*) set -- "$@" -wd /nonexistent;;
esac`)

	t.Log("the daemon dies before and after each of the first submissions")
	for submitted := range 8 {
		c.start(fmt.Sprintf("%s=%s:%d", crashpoint.Variable, crashpoint.FolderPublished, submitted+1), "run").expect(-1)
		c.start(fmt.Sprintf("%s=%s:1", crashpoint.Variable, crashpoint.JobSubmitted), "run").expect(-1)
	}
	daemon := c.start("run")
	c.await("the time limit, and a job in error", func() bool {
		time.Sleep(time.Second)
		return c.status().Runs == counts{Failed: 3, Running: 8}
	})

	t.Log("a job is deleted from outside")
	if out, err := exec.Command(filepath.Join(g.dir, "bin", "qdel"), c.jobID("runs/000001")).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	c.await("a new attempt", func() bool { return strings.Contains(c.read("starts"), "000001-2") })

	t.Log("the master is down, while runs end and new ones are due")
	g.stopMaster()
	c.write("gate", "8")
	time.Sleep(30 * time.Second)
	if got := c.status(); got.State != "running" || got.Runs.Done != 5 {
		t.Errorf("results should be stored all the same: %+v", got)
	}
	g.sandbox("up")
	c.write("gate", "40")

	t.Log("the daemon dies after each of the remaining submissions")
	daemon.signal(syscall.SIGKILL)
	for code := -1; code != 0; {
		code = c.start(fmt.Sprintf("%s=%s:1", crashpoint.Variable, crashpoint.JobSubmitted), "run").wait()
		if code > 0 {
			t.Fatal(c.do("status"))
		}
	}
	c.expectStatus("finished", counts{Done: 37, Failed: 3})
	c.expectReasons(40, map[int]string{2: "time limit", 4: "exit status 99", 5: "exit status 100"})
	c.expectSingleStarts(41)
	if deleted, stuck := c.attempts(1)[0], c.attempts(3)[0]; deleted.Outcome != state.Lost || !strings.Contains(stuck.Reason, "can't chdir") {
		t.Errorf("the job that was deleted has %+v, and that in error %+v", deleted, stuck)
	}
}
