package main_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/state"
)

// A cluster is a real Slurm of one node, on loopback.
type cluster struct {
	t   *testing.T
	dir string
}

func newCluster(t *testing.T, minJobAge int, env ...string) *cluster {
	t.Helper()
	need(t, "sbatch", "/usr/sbin/slurmctld", "/usr/sbin/slurmd", "/usr/sbin/munged", "ss")
	needRoot(t)
	// The folder holds sockets, so its path must be short.
	s := &cluster{t: t, dir: filepath.Join(binDir, "slurm"+freePort(t))}
	clusters.Lock() // each looks for a free pair of ports
	defer clusters.Unlock()
	s.sandbox("up", append(env, fmt.Sprint("SLURM_SANDBOX_MIN_JOB_AGE=", minJobAge))...)
	t.Cleanup(func() { s.sandbox("down") })
	return s
}

func (s *cluster) sandbox(verb string, env ...string) {
	s.t.Helper()
	cmd := exec.Command("testdata/slurm-sandbox", verb, s.dir)
	cmd.Env = append(os.Environ(), env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		s.t.Errorf("%v\n%s", err, out)
	}
}

func (s *cluster) conf() string { return "SLURM_CONF=" + filepath.Join(s.dir, "slurm.conf") }

func (s *cluster) do(args ...string) string {
	s.t.Helper()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), s.conf())
	out, err := cmd.CombinedOutput()
	if err != nil {
		s.t.Fatalf("%v: %v\n%s", args, err, out)
	}
	return string(out)
}

// job returns the id of the running job of an attempt.
func (s *cluster) job(folder string) string {
	s.t.Helper()
	for line := range strings.Lines(s.do("squeue", "-h", "-t", "running", "-o", "%A %j")) {
		if id, name, _ := strings.Cut(line, " "); strings.HasPrefix(name, "codriver-"+folder+"-") {
			return id
		}
	}
	s.t.Fatalf("%s has no running job", folder)
	return ""
}

func (s *cluster) signalController(signal syscall.Signal) {
	s.t.Helper()
	text, _ := os.ReadFile(filepath.Join(s.dir, "run", "slurmctld.pid"))
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || syscall.Kill(pid, signal) != nil {
		s.t.Fatalf("no controller: %q", text)
	}
}

// onSlurm makes a campaign whose run n goes on only once the file "gate" holds n or more.
func (s *cluster) onSlurm(route, executor string, runs int) *campaign {
	return gated(s.t, route, "kind = 'slurm'\n"+executor, runs, s.conf())
}

// gated is onSlurm for any scheduler.
func gated(t *testing.T, route, executor string, runs int, env ...string) *campaign {
	c := byRoute(t, route, fmt.Sprintf("retries = 0\n[model]\nkind = 'gp'\n[stop]\nruns = %d\n", runs))
	c.env = env
	c.edit("poll = '20ms'", "poll = '200ms'\nqueue_poll = '1s'\nsettle = '2s'\n"+executor)
	c.write("extra.sh", `while [ ${CODRIVER_RUN}0 -gt "$(cat "$home/gate")"0 ]; do sleep 0.2; done`)
	c.write("gate", "0")
	return c
}

// admit lets the runs up to a number end, and waits until so many have started.
func (c *campaign) admit(through, starts int) {
	c.t.Helper()
	c.write("gate", strconv.Itoa(through))
	c.await(fmt.Sprint(starts, " starts"), func() bool { return len(strings.Fields(c.read("starts"))) >= starts })
}

func (c *campaign) attempts(run int) []state.Attempt {
	c.t.Helper()
	stored, err := state.Read(c.path("state.db"), patience)
	if err != nil {
		c.t.Fatal(err)
	}
	return stored.Runs[run-1].Attempts
}

func (c *campaign) expectSingleStarts(attempts int) {
	c.t.Helper()
	starts := strings.Fields(c.read("starts"))
	if distinct := slices.Compact(slices.Sorted(slices.Values(starts))); len(starts) != attempts || len(distinct) != attempts {
		c.t.Errorf("each of %d attempts should have started once: %v", attempts, starts)
	}
}

func TestSlurmThroughEveryMishap(t *testing.T) {
	t.Parallel()
	const outage = 30 * time.Second
	s := newCluster(t, 2)
	const awkward = `it's "$(touch pwned)" 100%j`
	c := s.onSlurm("command", fmt.Sprintf("parallel = 8\nsbatch = [%q]\nsetup = ['export SET_UP=yes']", "--comment="+awkward), 40)
	c.write("campaign.toml", fmt.Sprintf("runs_dir = %q\n%s", awkward, c.read("campaign.toml")))
	c.write("extra.sh", "[ $SET_UP = yes ] || exit 9\n"+c.read("extra.sh"))

	t.Log("the daemon dies between sbatch and anything else")
	c.start(fmt.Sprintf("%s=%s:3", crashpoint.Variable, crashpoint.JobSubmitted), "run").expect(-1)
	daemon := c.start("run")
	c.admit(0, 8)
	if jobs := s.do("squeue", "-h", "-t", "all", "-o", "%k"); jobs != strings.Repeat(awkward+"\n", 8) {
		t.Fatalf("there should be 8 jobs with the comment as it was:\n%s", jobs)
	}

	t.Log("one job is cancelled from outside, and one requeued")
	s.do("scancel", s.job("000001"))
	s.do("scontrol", "requeue", s.job("000002"))
	c.admit(0, 10)

	t.Log("the controller stalls, while runs end and new ones are due")
	s.signalController(syscall.SIGSTOP)
	c.write("gate", "4")
	time.Sleep(outage)
	s.signalController(syscall.SIGCONT)
	c.admit(4, 14)

	t.Log("the controller is down")
	s.signalController(syscall.SIGTERM)
	c.write("gate", "8")
	time.Sleep(outage)
	if got := c.status(); got.State != "running" || got.Runs.Done != 8 {
		t.Errorf("results should be stored all the same: %+v", got)
	}
	s.sandbox("up")
	c.admit(8, 18)

	t.Log("jobs end and are purged while the daemon is down")
	daemon.signal(syscall.SIGKILL)
	c.write("gate", "40")
	c.await("the purge", func() bool { time.Sleep(time.Second); return s.do("squeue", "-h", "-t", "all") == "" })
	c.do("run")

	c.expectStatus("finished", counts{Done: 40})
	c.expectSingleStarts(42)
	for run, want := range map[int]string{1: "cancelled from outside", 2: "requeued"} {
		if first := c.attempts(run)[0]; first.Outcome != state.Lost || !strings.Contains(first.Reason, want) {
			t.Errorf("run %d: %+v", run, first)
		}
	}
	if stray, _ := filepath.Glob(c.path("pwned")); len(stray) > 0 || !strings.Contains(c.read(awkward+"/.slurm/000040.log"), "attempt ended") {
		t.Error("a path did not stay text")
	}
}

func TestSlurmLimitsAndFaults(t *testing.T) {
	t.Parallel()
	s := newCluster(t, 300)

	c := s.onSlurm("plugin", "sbatch = ['--partition=nowhere']\nparallel = 2\nsetup = ['echo no such module >&2; false']", 4)
	c.start("run").expect(3, "invalid partition")
	c.edit("--partition=nowhere", "--begin=now+2")
	c.start("run").expect(3, "before its worker started", "no such module")
	// Time in the queue does not count against the time-out.
	c.edit("; false", "")
	c.edit("retries = 0", "retries = 0\ntimeout = '1900ms'")
	c.do("run")
	c.expectStatus("finished", counts{Done: 4})

	c.edit("runs = 4", "runs = 6")
	c.edit("now+2", "now+1hour")
	c.start("run")
	c.await("the queue's word", func() bool { return strings.Count(c.do("status"), "PENDING (BeginTime)") == 2 })
	c.start("stop", "--cancel").expect(0, "2 runs cancelled")
	if pending := s.do("squeue", "-h", "-t", "pending"); pending != "" {
		t.Errorf("still in the queue:\n%s", pending)
	}

	// Both examples of workers; that for PBS only as a script.
	array := byRoute(t, "command", "[design]\ncriterion = 'space-filling'\n[model]\nkind = 'gp'\n[stop]\nruns = 12\n")
	array.edit("[executor]", "[executor]\nkind = 'directory'\nparallel = 3")
	array.copy(root+"examples/directory/workers.sbatch", root+"examples/directory/workers.pbs")
	env := []string{"env", "PATH=" + binDir + ":" + os.Getenv("PATH"), "IDLE_EXIT=5s", "PBS_O_WORKDIR=" + array.dir}
	daemon := array.start("run")
	s.do(append(env, "sbatch", "--array=1-3", "--chdir="+array.dir, array.path("workers.sbatch"))...)
	daemon.expect(0)
	array.edit("runs = 12", "runs = 14")
	daemon = array.start("run")
	s.do(append(env, "sh", array.path("workers.pbs"))...)
	daemon.expect(0)
	array.expectSingleStarts(14)

	broken := s.onSlurm("command", "sbatch = ['--no-requeue']", 1)
	daemon = broken.start("run")
	broken.admit(0, 1)
	s.do("scontrol", "update", "nodename=localhost", "state=down", "reason=test")
	broken.await("the second attempt", func() bool { return broken.read("runs/000001-2/inputs.json") != "" })
	// The node may be back already, and then this is refused.
	s.do("sh", "-c", "scontrol update nodename=localhost state=resume || sinfo")
	broken.write("gate", "1")
	daemon.expect(0, "the job's node failed")
	broken.expectStatus("finished", counts{Done: 1})
}
