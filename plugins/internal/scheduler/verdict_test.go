package scheduler

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// The tests of the binary meet most of these on a real Slurm. Memory limits
// need more of a cluster than one unprivileged node.
func TestJudge(t *testing.T) {
	claimed, dead := Facts{Claimed: true}, Facts{Claimed: true, Dead: true}
	for _, test := range []struct {
		answers, log string // a state for each query; - for no job, and + joins two jobs
		facts        Facts
		waited       time.Duration
		want         string
	}{
		{"PENDING", "", Facts{}, time.Hour, ""},
		{"- - -", "", Facts{}, time.Hour, ""},
		{"SUSPENDED SUSPENDED", "", claimed, time.Hour, ""},
		{"RUNNING", "CANCELLED AT", dead, time.Hour, ""},
		{"COMPLETED+RUNNING", "", claimed, time.Hour, ""},
		{"PENDING", "", claimed, time.Hour, ""},
		{"PENDING PENDING", "", claimed, 0, "lost: Slurm requeued"},
		{"COMPLETED", "", claimed, 0, ""},
		{"COMPLETED", "", claimed, time.Hour, "lost: its job ended without a result"},
		{"RUNNING -", "", claimed, time.Hour, ""},
		{"RUNNING - -", "", claimed, time.Hour, "lost: its job ended without a result"},
		{"TIMEOUT", "", dead, 0, "failure: Slurm ended the job at its time limit"},
		{"- -", "*** JOB 7 ON n1 CANCELLED AT 2026-01-01T00:00:00 DUE TO TIME LIMIT ***", dead, 0, "failure: Slurm ended the job at its time limit"},
		{"OUT_OF_MEMORY", "", dead, 0, "failure: Slurm ended the job as out of memory"},
		{"- -", "Detected 1 oom-kill event(s) in StepId=7.batch", claimed, time.Hour, "failure: Slurm ended the job as out of memory"},
		{"PREEMPTED", "", dead, 0, "lost: Slurm preempted"},
		{"PENDING", "CANCELLED AT 2026-01-01T00:00:00 DUE TO PREEMPTION", dead, 0, "lost: Slurm preempted"},
		{"NODE_FAIL", "", claimed, time.Hour, "lost: the job's node failed"},
		{"RUNNING - -", "", Facts{Claimed: true, Alive: true}, time.Hour, ""},
		{"REVOKED REVOKED", "", claimed, time.Second, ""},
		{"REVOKED REVOKED", "", claimed, time.Hour, "lost: its job ended without a result"},
		{"PENDING - -", "", Facts{}, time.Hour, "lost: the job left the queue"},
		{"CANCELLED", "", Facts{}, 0, "lost: the job was cancelled"},
		{"FAILED", "", Facts{}, 0, "unstartable"},
		{"TIMEOUT", "", Facts{}, 0, "unstartable"},
	} {
		s := &scripted{}
		q, j := following(t, s, t.TempDir())
		j.due = false
		id, log := j.ID, logPath(q.config.RunsDir, j.Job)
		q.Judge(id, test.facts, time.Minute, time.Now())
		if test.log != "" && errors.Join(os.Mkdir(filepath.Dir(log), 0o777), os.WriteFile(log, []byte(test.log), 0o666)) != nil {
			t.Fatal("no log")
		}
		for answer := range strings.FieldsSeq(test.answers) {
			s.listing = nil
			for state := range strings.FieldsFuncSeq(answer, func(r rune) bool { return r == '+' || r == '-' }) {
				s.listing = append(s.listing, parseSqueue("7|"+state+"|None|"+name)...)
			}
			q.query(t.Context(), q.config)
			q.explain(t.Context())
		}
		if j.due != (test.answers == "- - -") {
			t.Errorf("%+v: to be submitted again is %v", test, j.due)
		}
		got := ""
		if result, _ := q.Judge(id, test.facts, time.Minute, time.Now().Add(test.waited)); result != nil {
			got = string(result.Outcome) + ": " + result.Reason
		}
		if !strings.HasPrefix(got, test.want) || (test.want == "" && got != "") {
			t.Errorf("%+v gave %q", test, got)
		}
	}
}
