package main_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/codriver-sim/codriver/state"
)

// Each folder under testdata/cases/sites is a campaign at a site with some habit. What is in
// its bin is a mock.
func siteCase(t *testing.T, name string, env ...string) *campaign {
	t.Helper()
	c := newCampaign(t, "")
	c.remove("campaign.toml")
	c.remove("sim.sh")
	if err := os.CopyFS(c.dir, os.DirFS(filepath.Join("testdata/cases/sites", name))); err != nil {
		t.Fatal(err)
	}
	c.write("campaign.toml", "model.kind = 'gp'\n"+c.read("campaign.toml"))
	c.env = slices.Concat(env, []string{"PATH=" + c.path("bin") + ":" + os.Getenv("PATH")})
	return c
}

func newSlurmSite(t *testing.T) *cluster {
	site, _ := filepath.Abs("testdata/cases/sites")
	return newCluster(t, 300, "SLURM_SANDBOX_SLOTS=16", "SLURM_SANDBOX_SITE="+site)
}

// expectOneAttemptEach checks a finished campaign.
func (c *campaign) expectOneAttemptEach(runs int) {
	c.t.Helper()
	c.expectStatus("finished", counts{Done: runs})
	for _, run := range c.runs() {
		if run.Attempts != 1 {
			c.t.Errorf("run %d: %+v", run.Run, c.attempts(run.Run))
		}
	}
}

func TestSlurmSitesThatRefuse(t *testing.T) {
	t.Parallel()
	s := newSlurmSite(t)
	siteCase(t, "slurm-qos-limit", s.conf()).start("run").expect(3, "QOSMaxWallDurationPerJobLimit")

	banner := siteCase(t, "slurm-banner", s.conf())
	daemon := banner.start("run")
	banner.awaitStatus("QOSMaxSubmitJobPerUserLimit")
	banner.edit("[stop]", "patience = '2s'\n[stop]")
	daemon.expect(3, "executor.patience", "QOSMaxSubmitJobPerUserLimit")

	drain := siteCase(t, "slurm-drain", s.conf())
	daemon = drain.start("run")
	drain.awaitStatus("inactive or drain")
	s.do("scontrol", "update", "partitionname=maint", "state=up")
	daemon.expect(0)
	drain.expectOneAttemptEach(2)

	t.Log("preemption with a grace time")
	preempted := siteCase(t, "slurm-preempt-grace", s.conf())
	preempted.edit("sleep ${T:-25}", "touch started; [ -e ../000001-2 ] || sleep 60")
	daemon = preempted.start("run")
	preempted.await("the step", func() bool { _, err := os.Stat(preempted.path("runs/000001/started")); return err == nil })
	s.do("sbatch", "-p", "urgent", "-c", "16", "-o", "/dev/null", "--wrap", "true")
	daemon.expect(0)
	preempted.expectStatus("finished", counts{Done: 1})
	if first := preempted.attempts(1)[0]; first.Outcome != state.Lost || !strings.Contains(first.Reason, "preempted") {
		t.Errorf("%+v", first)
	}
}

func TestSlurmSitesThatHideJobs(t *testing.T) {
	t.Parallel()
	s := newSlurmSite(t)
	daemons := map[*campaign]*process{}
	start := func(c *campaign) *campaign {
		daemons[c] = c.start("run")
		return c
	}
	federated := start(siteCase(t, "slurm-federation", s.conf()))
	renamed := start(siteCase(t, "slurm-rename-running", s.conf()))
	waiting := start(siteCase(t, "slurm-sbatch-wait", s.conf(), "SBATCH_WAIT=1", "SBATCH_ACCOUNT=mine"))
	waiting.await("three jobs at once", func() bool { return strings.Count(s.do("squeue", "-h", "-t", "running", "-o", "%a"), "mine") == 3 })

	pending := siteCase(t, "slurm-rename-pending", s.conf())
	pending.start("run")
	pending.awaitStatus("PENDING (BeginTime)")
	s.do("scontrol", "update", "jobid="+pending.jobID("runs/000001"), "jobname=another")

	inJob := siteCase(t, "slurm-daemon-in-job", s.conf())
	s.do("sbatch", "-W", "--mem-per-cpu=500M", "-D", inJob.dir, "-o", "run.log", "--wrap", filepath.Join(binDir, "codriver")+" run .")
	inJob.expectOneAttemptEach(3)

	blind := s.onSlurm("command", "sbatch = ['--hold', '--comment=unseen']", 1)
	blind.wrap("squeue", "exit 0")
	blind.start("run").expect(3, "is not in the queue")

	for c, runs := range map[*campaign]int{federated: 1, renamed: 1, waiting: 3} {
		daemons[c].expect(0)
		c.expectOneAttemptEach(runs)
	}
	pending.start("stop", "--cancel").expect(0, "1 run cancelled")
	jobs := s.do("squeue", "-h", "-t", "all", "-o", "%k %T")
	if strings.Count(jobs, "rename") != 2 || strings.Count(jobs, "unseen") != 3 || strings.Contains(jobs, "PENDING") {
		t.Errorf("there should have been two renamed jobs and three unseen ones, with none left:\n%s", jobs)
	}

	t.Log("the first release kept no job's id")
	old := s.onSlurm("command", "parallel = 2\nsbatch = ['--hold', '--comment=old']", 2)
	daemon := old.start("run")
	ids := old.jobID("runs/000001") + "," + old.jobID("runs/000002")
	daemon.signal(syscall.SIGKILL)
	old.write("runs/000001/.codriver-submitted", "")
	old.write("runs/000002/.codriver-submitted", "")
	old.write("gate", "2")
	daemon = old.start("run")
	old.jobID("runs/000002")
	s.do("scontrol", "release", ids)
	daemon.expect(0)
	if old.expectOneAttemptEach(2); strings.Count(s.do("squeue", "-h", "-t", "all", "-o", "%k"), "old") != 2 {
		t.Error("a job was submitted again")
	}
}

func TestMATLABSeedsEachRun(t *testing.T) {
	t.Parallel()
	need(t, "octave")
	s := newCluster(t, 300)
	var all []float64
	for _, kind := range []string{"slurm", "local"} {
		c := siteCase(t, "matlab-rng", s.conf())
		c.edit(`"slurm"`, fmt.Sprintf("%q\nparallel = 2", kind))
		c.do("run")
		for _, run := range c.runs() {
			all = append(all, run.Outputs["y"])
		}
	}
	if !slices.Equal(all[:4], all[4:]) || len(slices.Compact(slices.Sorted(slices.Values(all)))) != 4 {
		t.Errorf("each run should have its own numbers, wherever it is made: %v", all)
	}
}

func TestMATLABSites(t *testing.T) {
	t.Parallel()
	need(t, "octave", "flock")
	for name, runs := range map[string]int{"matlab-local-name": 4, "matlab-startup-cd": 4, "matlab-no-seat": 9} {
		siteCase(t, name).expectRuns(runs, "y", func(row map[string]string) float64 { return number(row["x"]) })
	}

	toolbox := siteCase(t, "matlab-toolbox-licence")
	toolbox.write("model.m", strings.Replace(toolbox.read("model.m"), "<= 4", "<= 4 && ~exist('../../free', 'file')", 1))
	daemon := toolbox.start("run")
	toolbox.awaitStatus("Maximum number of users for Optimization_Toolbox")
	toolbox.write("free", "")
	daemon.expect(0)
	toolbox.expectStatus("finished", counts{Done: 6})

	expired := siteCase(t, "matlab-no-seat")
	expired.write("bin/matlab", "#!/bin/sh\nprintf 'License checkout failed.\\nLicense Manager Error -10\\nYour license has expired.\\n'; exit 1")
	expired.start("run").expect(3, "Your license has expired")
}

func TestCleanOnNFS(t *testing.T) {
	t.Parallel()
	need(t, "unshare")
	needRoot(t)
	c := siteCase(t, "nfs-clean")
	c.write("sim.sh", c.read("sim.sh")+"\ntouch Busy && mount --bind Busy Busy\n")
	c.spawn(exec.Command("unshare", "-m", filepath.Join(binDir, "codriver"), "run")).expect(0)
	left, _ := filepath.Glob(c.path("runs/000001/[A-Za-z]*"))
	if names := regexp.MustCompile(`/[^\[]*?000001/`).ReplaceAllString(fmt.Sprint(left), ""); names != "[Busy inputs.json outputs.json stderr.log stdout.log]" {
		t.Errorf("the folder has %s", names)
	}
	if out, said := c.read("runs/000001/stdout.log"), c.read("runs/000001/stderr.log"); out != "" || !strings.Contains(said, "Busy") || strings.Contains(said, ".nfs") {
		t.Errorf("the worker held %q open, and said %q", out, said)
	}
}

// serveModel answers UM-Bridge's calls with the input. Each route but /Info first goes through work.
func (c *campaign) serveModel(work func(route string, x float64)) *httptest.Server {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		question := struct{ Input [][]float64 }{[][]float64{{0}}}
		if r.URL.Path != "/Info" {
			_ = json.NewDecoder(r.Body).Decode(&question)
			work(r.URL.Path, question.Input[0][0])
		}
		fmt.Fprintf(w, `{"models": ["forward"], "inputSizes": [1], "outputSizes": [1], "output": [[%v]]}`, question.Input[0][0])
	}))
	c.t.Cleanup(server.Close)
	c.write("campaign.toml", regexp.MustCompile(`http://[\d.:]+`).ReplaceAllString(c.read("campaign.toml"), server.URL))
	return server
}

func TestUMBridgeServerThatTakesOneCallAtATime(t *testing.T) {
	t.Parallel()
	daemons := map[*campaign]*process{}
	for _, parallel := range []string{"1", "3"} {
		c := siteCase(t, "umbridge-serial")
		c.edit("parallel = 1", "parallel = "+parallel)
		one, seen := make(chan struct{}, 1), []float64{}
		c.serveModel(func(route string, x float64) {
			if route != "/Evaluate" {
				return
			}
			one <- struct{}{}
			defer func() { <-one }()
			if !slices.Contains(seen, x) {
				seen = append(seen, x)
			}
			time.Sleep(map[bool]time.Duration{true: 8 * time.Second, false: 200 * time.Millisecond}[slices.Index(seen, x) == 4])
		})
		daemons[c] = c.start("run")
	}
	for c, daemon := range daemons {
		daemon.expect(0)
		if got := c.status().Runs; got.Done < 11 || got.Done+got.Failed != 12 {
			t.Errorf("only the slow input may fail:\n%s", c.do("runs"))
		}
	}
}

func TestUMBridgeLoadBalancer(t *testing.T) {
	t.Parallel()
	s := newCluster(t, 300)
	c := siteCase(t, "umbridge-loadbalancer", s.conf())
	c.edit("parallel = 1", "parallel = 2\nkind = 'slurm'\nqueue_poll = '1s'")
	var questions atomic.Int32
	server := c.serveModel(func(route string, _ float64) {
		if route != "/Evaluate" {
			questions.Add(1)
			time.Sleep(35 * time.Second)
		}
	})
	c.do("run")
	if c.expectOneAttemptEach(2); questions.Load() != 2 {
		t.Errorf("the sizes were asked for in %d calls", questions.Load())
	}
	server.Close()
	c.edit("runs = 2", "runs = 3")
	daemon := c.start("run")
	c.await("a fourth attempt", func() bool { return c.read("runs/000003-4/inputs.json") != "" || daemon.ended() })
	c.awaitStatus("the UM-Bridge server does not answer")
	if daemon.ended() {
		t.Errorf("an outage ended the campaign:\n%s", &daemon.stderr)
	}
}
