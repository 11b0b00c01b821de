package main_test

import (
	"encoding/json"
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

// A site is a scheduler, real or mock, with its words for what the suite needs.
type site struct {
	kind, submit, cancel string
	env                  []string
	// These are options. A text follows the first.
	text, held, brief, noQueue []string
	// passing is a refusal that time mends, and shown tells of a job that is held.
	passing, shown string
	// describe returns what the scheduler has of a job, and whether it is still to run or end.
	describe func(id string) (text string, live bool)
}

func (s site) output(args ...string) (string, error) {
	cmd := exec.Command("env", args...)
	cmd.Env = append(os.Environ(), s.env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func slurmSite(t *testing.T) site {
	s := site{
		kind: "slurm", submit: "sbatch", cancel: "scancel", env: []string{newCluster(t, 300).conf()},
		text: []string{"--comment"}, held: []string{"--hold"}, brief: []string{"--time=1"}, noQueue: []string{"--partition=nowhere"},
		passing: "sbatch: error: Batch job submission failed: Resource temporarily unavailable", shown: "PENDING (JobHeldUser)",
	}
	s.describe = func(id string) (string, bool) {
		text, _ := s.output("squeue", "-h", "-t", "all", "-j", id, "-o", "%T %k")
		return text, strings.HasPrefix(text, "PENDING") || strings.HasPrefix(text, "RUNNING")
	}
	return s
}

func gridEngineSite(t *testing.T) site {
	g := newGridEngine(t)
	s := site{
		kind: "sge", submit: "qsub", cancel: "qdel", env: g.env(),
		text: []string{"-A"}, held: []string{"-h"}, brief: []string{"-l", "h_rt=3"}, noQueue: []string{"-q", "nowhere"},
		passing: "Unable to run job: job rejected: only 4 jobs are allowed per user (current job count: 4)\nExiting.", shown: "is hqw",
	}
	s.describe = func(id string) (string, bool) {
		text, err := s.output("qstat", "-j", id)
		return text, err == nil
	}
	return s
}

func mockSite(t *testing.T, system string) site {
	dir := t.TempDir()
	s := site{
		kind: "pbs", submit: "qsub", cancel: "qdel",
		env:  []string{"MOCK_SCHEDULER=" + system, "MOCK_DIR=" + dir, "PATH=" + dir + ":" + os.Getenv("PATH")},
		text: []string{"-A"}, held: []string{"-h"}, brief: []string{"-l", "walltime=2"}, noQueue: []string{"-q", "nowhere"},
		passing: "qsub: would exceed queue generic's per-user limit", shown: "is H",
	}
	if system == "lsf" {
		s.kind, s.submit, s.cancel, s.text, s.held, s.brief = "lsf", "bsub", "bkill", []string{"-P"}, []string{"-H"}, []string{"-W", "2"}
		s.passing, s.shown = "User <me>: Pending job threshold reached. Job not submitted.", "is PSUSP"
	}
	for _, name := range []string{"qsub", "qstat", "qdel", "bsub", "bjobs", "bkill"} {
		if err := os.Symlink(filepath.Join(binDir, "mockscheduler"), filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	s.describe = func(id string) (string, bool) {
		id, _, _ = strings.Cut(id, ".")
		text, _ := os.ReadFile(filepath.Join(dir, id+".json"))
		var job struct{ Account, State string }
		_ = json.Unmarshal(text, &job)
		return job.Account, job.State != "ended"
	}
	return s
}

func (s site) campaign(t *testing.T, runs int, more string, options ...string) *campaign {
	quoted := make([]string, len(options))
	for i, option := range options {
		quoted[i] = strconv.Quote(option)
	}
	return gated(t, "command", fmt.Sprintf("kind = %q\nsubmit = [%s]\n%s", s.kind, strings.Join(quoted, ", "), more), runs, s.env...)
}

// wrap puts a script before one of the scheduler's commands. It has the real one as $real.
func (c *campaign) wrap(command, script string) {
	c.t.Helper()
	cmd := exec.Command("sh", "-c", "command -v "+command)
	cmd.Env = append(os.Environ(), c.env...)
	actual, err := cmd.Output()
	bin, path := c.t.TempDir(), os.Getenv("PATH")
	for _, entry := range c.env {
		if own, ok := strings.CutPrefix(entry, "PATH="); ok {
			path = own
		}
	}
	text := fmt.Sprintf("#!/bin/bash\nreal=%q home='%s'\n%s\nexec $real \"$@\"\n", strings.TrimSpace(string(actual)), c.dir, script)
	if err != nil || os.WriteFile(filepath.Join(bin, command), []byte(text), 0o777) != nil {
		c.t.Fatal(err)
	}
	c.env = append(c.env[:len(c.env):len(c.env)], "PATH="+bin+":"+path)
}

// jobID waits for the id of the job of a run folder.
func (c *campaign) jobID(folder string) string {
	c.t.Helper()
	var record struct{ ID string }
	c.await("a job for "+folder, func() bool {
		return json.Unmarshal([]byte(c.read(folder+"/.codriver-submitted")), &record) == nil && record.ID != ""
	})
	return record.ID
}

func (c *campaign) awaitStatus(text string) {
	c.t.Helper()
	c.await(fmt.Sprintf("%q in the status", text), func() bool {
		time.Sleep(200 * time.Millisecond)
		return strings.Contains(c.do("status"), text)
	})
}

func TestConformanceOfSchedulers(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"slurm", "sge", "openpbs", "torque", "lsf"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var s site
			switch name {
			case "slurm":
				s = slurmSite(t)
			case "sge":
				s = gridEngineSite(t)
			default:
				s = mockSite(t, name)
			}
			// Slurm's shortest time limit is a minute, which passes during the rest.
			limited := s.campaign(t, 1, "", s.brief...)
			limitedDaemon := limited.start("run")
			broken := s.campaign(t, 1, "setup = ['echo no such module >&2; exit 99']")
			brokenDaemon := broken.start("run")
			s.campaign(t, 1, "", s.noQueue...).start("run").expect(3, "the job was refused")
			s.keepsTextAndSurvives(t)
			s.waitsOutARefusal(t)
			s.cancelsWhatIsPending(t)
			brokenDaemon.expect(3, "before its worker started", "no such module")
			limitedDaemon.wait()
			limited.expectReasons(1, map[int]string{1: "time limit"})
		})
	}
}

func (s site) keepsTextAndSurvives(t *testing.T) {
	const awkward = `it's "$(touch pwned)" 100%j, a:b`
	c := s.campaign(t, 4, "parallel = 3\nsetup = ['export SET_UP=yes']", append(s.text, awkward)...)
	c.write("campaign.toml", fmt.Sprintf("runs_dir = %q\n%s", awkward, c.read("campaign.toml")))
	c.write("extra.sh", "[ $SET_UP$INHERITED = yesyes ] || exit 9\n"+c.read("extra.sh"))
	if s.kind == "sge" { // which refuses these in an account
		c.edit(`"-A", `+strconv.Quote(awkward), `"-v", `+strconv.Quote("NOTE="+strings.NewReplacer(",", "", `"`, "", "'", "").Replace(awkward)))
	}
	c.wrap(s.submit, `echo >>"$home/submissions"`)
	c.start("INHERITED=yes", fmt.Sprintf("%s=%s:2", crashpoint.Variable, crashpoint.JobSubmitted), "run").expect(-1)
	daemon := c.start("INHERITED=yes", "run")
	c.admit(0, 3)
	id := c.jobID(awkward + "/000002")
	if text, _ := s.describe(id); !strings.Contains(text, "$(touch pwned)") || (s.kind != "sge" && !strings.Contains(text, awkward)) {
		t.Errorf("the option has become %s", text)
	}
	if out, err := s.output(s.cancel, id); err != nil {
		t.Fatal(out, err)
	}
	c.admit(0, 4)
	c.write("gate", "4")
	daemon.expect(0)
	c.expectStatus("finished", counts{Done: 4})
	c.expectSingleStarts(5)
	if first := c.attempts(2)[0]; first.Outcome != state.Lost || len(c.read("submissions")) != 5 {
		t.Errorf("after %d submissions, the job that was deleted has %+v", len(c.read("submissions")), first)
	}
	if _, err := os.Stat(c.path("pwned")); err == nil || !strings.Contains(c.read(awkward+"/."+s.kind+"/000001.log"), "attempt ended") {
		t.Error("a path did not stay text")
	}
}

func (s site) waitsOutARefusal(t *testing.T) {
	c := s.campaign(t, 1, "")
	c.write("gate", "1")
	c.write("refusal", "Invalid users are denied, says our banner.\n"+s.passing+"\n")
	c.wrap(s.submit, `if [ -e "$home/refusal" ]; then cat "$home/refusal" >&2; exit 1; fi`)
	daemon := c.start("run")
	c.awaitStatus("does not take the job for now")
	c.remove("refusal")
	daemon.expect(0)
	if attempts := c.attempts(1); len(attempts) != 1 {
		t.Errorf("a refusal should cost no attempt: %+v", attempts)
	}
}

func (s site) cancelsWhatIsPending(t *testing.T) {
	c := s.campaign(t, 1, "", s.held...)
	daemon := c.start("run")
	c.awaitStatus(s.shown)
	daemon.signal(syscall.SIGKILL)
	c.start("stop", "--cancel").expect(0, "1 run cancelled")
	c.await("the job to go", func() bool {
		_, live := s.describe(c.jobID("runs/000001"))
		return !live
	})
}
