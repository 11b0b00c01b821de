package scheduler

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

const name = "codriver-000001-17f0123456789abc"

// A scripted scheduler has Slurm's words, and does as it is told.
type scripted struct {
	slurm
	refusal     error
	listing     []Entry
	submissions int
	cancelled   []string
}

func (s *scripted) Submit(context.Context, Request) (string, error) {
	s.submissions++
	return "", s.refusal
}

func (s *scripted) List(context.Context) ([]Entry, error) { return s.listing, nil }

func (s *scripted) Cancel(_ context.Context, ids []string) error {
	s.cancelled = append(s.cancelled, ids...)
	return errors.New("one has already finished")
}

// following returns a queue that follows one new attempt, and does nothing by itself.
func following(t *testing.T, s Scheduler, runsDir string) (*Queue, *job) {
	t.Helper()
	frozen := rundir.Job{ID: rundir.ID{Run: 1, Attempt: 1}, Name: name, Executor: rundir.SlurmKind, Lease: time.Minute}
	q := newQueue(s, Config{RunsDir: runsDir, Patience: time.Hour, Wake: func() {}})
	if err := rundir.Publish(runsDir, runsDir, frozen); err != nil {
		t.Fatal(err)
	}
	folder, err := rundir.Open(runsDir, frozen.ID)
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Close()
	q.Follow(folder, frozen)
	return q, q.jobs[frozen.ID]
}

func TestSubmissionsAreBoundedAlsoOverRestarts(t *testing.T) {
	for message, want := range map[string]int{"Socket timed out": mostTries, "who knows": mostTries, "Invalid account": 20, "": 1} {
		s, dir := &scripted{}, t.TempDir()
		if message != "" {
			s.refusal = &commandError{message, errors.New("exit status 1")}
		}
		for range 20 {
			q, _ := following(t, s, dir)
			for range 6 {
				q.hold.next = time.Time{}
				q.submitOne(t.Context(), q.config)
				q.query(t.Context(), q.config)
			}
		}
		if s.submissions != want {
			t.Errorf("after %q there were %d submissions, and not %d", message, s.submissions, want)
		}
	}
}

func TestWaitsGrowFromASecond(t *testing.T) {
	var h hold
	var waits []time.Duration
	for range 8 {
		h.extend(errNoAnswer, Passing, time.Time{})
		waits = append(waits, h.next.Sub(time.Time{})/time.Second)
	}
	if !slices.Equal(waits, []time.Duration{1, 2, 4, 8, 16, 32, 60, 60}) {
		t.Errorf("%d", waits)
	}
}

func TestOnlyOwnSpareJobsAreCancelled(t *testing.T) {
	s := &scripted{listing: parseSqueue("7|PENDING|None|site." + name + "\n8|RUNNING|None|" + name + "\n9|PENDING|None|codriver-000002-17f0123456789abc")}
	q, j := following(t, s, t.TempDir())
	j.JobID = "9" // the id has been used again
	q.query(t.Context(), q.config)
	if j.JobID != "8" || !slices.Equal(s.cancelled, []string{"7"}) {
		t.Errorf("the job is %s, and %q were cancelled", j.JobID, s.cancelled)
	}
}

func TestRefusals(t *testing.T) {
	const policy = "\nsbatch: error: Batch job submission failed: Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
	for _, test := range []struct {
		kind, message string
		want          Refusal
	}{
		{"slurm", "sbatch: error: AssocMaxSubmitJobLimit" + policy, Passing},
		{"slurm", "See MaxSubmitJobs, and try again.\nsbatch: error: AssocGrpCPUMinutesLimit" + policy, Permanent},
		{"slurm", policy, Unknown},
		{"slurm", "Try again on Monday\nsbatch: error: Batch job submission failed: Invalid qos specification", Permanent},
		{"slurm", "Invalid jobs are deleted\nsbatch: error: Batch job submission failed: Unspecified error", Unknown},
		{"slurm", "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation", Unanswered},
		{"slurm", "sbatch: error: Batch job submission failed: Unable to contact slurm controller (connect failure)", Passing},
		{"slurm", "sbatch: unrecognized option '--tmie=1'\nTry \"sbatch --help\" for more information", Permanent},
		{"sge", "error: commlib error: got select error (Connection refused)\nUnable to run job: unable to send message to qmaster\nExiting.", Passing},
		{"sge", "Unable to run job: attribute \"h_rt\" is not a time value\nExiting.", Permanent},
		{"pbs", "qsub: Job violates queue and/or server resource limits", Permanent},
		{"pbs", "Connection refused\nqsub: cannot connect to server pbs01 (errno=15010)", Passing},
		{"lsf", "RUNLIMIT: Cannot exceed queue's hard limit(s). Job not submitted.", Permanent},
		{"lsf", "Request aborted by esub. Job not submitted.", Unknown},
	} {
		if got := schedulers[test.kind]().Dialect().Refusal(test.message); got != test.want {
			t.Errorf("%+v is of kind %d", test, got)
		}
	}
}

// Whatever the user's other jobs are called, ours is found as it is.
func FuzzListing(f *testing.F) {
	f.Add("9|RUNNING|None|a|b\n", "ReqNodeNotAvail, UnavailableNodes:n[1-2]")
	f.Add("9|RUNNING|None|copy of|codriver-1\nCLUSTER: a\nJob Id: 1\n job_state = R\n<job_info>", "None")
	f.Fuzz(func(t *testing.T, others, reason string) {
		_, _ = parseGridEngine(others)
		parsePBS(others)
		if strings.Contains(others, name) || strings.Contains(reason, "\n") {
			t.Skip()
		}
		listing, j := others+"\n7|PENDING|"+reason+"|"+name+"\n"+others, job{Job: rundir.Job{Name: name}}
		for _, got := range [][]Entry{j.find(parseSqueue(listing)), j.find(parseBjobs(listing))} {
			if len(got) != 1 || got[0].ID != "7" || got[0].State != "PENDING" {
				t.Errorf("got %+v", got)
			}
		}
	})
}
