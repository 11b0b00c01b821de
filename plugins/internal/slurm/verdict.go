package slurm

import (
	"fmt"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// A cause is a way in which Slurm ends a job.
type cause struct {
	state   string // in the queue
	phrase  string // in the job's log, which outlasts the queue's memory
	outcome rundir.Outcome
	reason  string
}

// The limits say something about the input, and the others do not.
var causes = []cause{
	{"TIMEOUT", "DUE TO TIME LIMIT", rundir.Failure, "Slurm ended the job at its time limit; raise --time in executor.sbatch"},
	{"OUT_OF_MEMORY", "oom-kill", rundir.Failure, outOfMemory},
	{"OUT_OF_MEMORY", "oom_kill", rundir.Failure, outOfMemory},
	{"OUT_OF_MEMORY", "memory limit", rundir.Failure, outOfMemory},
	{"NODE_FAIL", "DUE TO NODE FAILURE", rundir.Lost, "the job's node failed"},
	{"BOOT_FAIL", "DUE TO NODE FAILURE", rundir.Lost, "the job's node failed"},
	{"PREEMPTED", "DUE TO PREEMPTION", rundir.Lost, "Slurm preempted the job"},
	{"REQUEUED", "DUE TO JOB REQUEUE", rundir.Lost, "Slurm requeued the job"},
	{"CANCELLED", "CANCELLED AT", rundir.Lost, "the job was cancelled from outside"},
}

const outOfMemory = "Slurm ended the job as out of memory; raise --mem in executor.sbatch"

// Facts are what a run folder shows of an attempt that has no result of the
// simulator's own.
type Facts struct {
	Claimed bool
	// Dead is set if its worker is known to have gone.
	Dead bool
}

// Judge returns how the attempt has ended, or else nil and a note on where it
// stands. A result that a node has written gets so long to show up here.
func (q *Queue) Judge(id rundir.ID, facts Facts, settle time.Duration, now time.Time) (result *rundir.Result, note string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	j := q.jobs[id]
	switch {
	case j == nil:
		return nil, ""
	case j.refused != nil && !facts.Claimed:
		return &rundir.Result{Outcome: rundir.Unstartable, Reason: "the job was refused: " + j.refused.Error()}, ""
	case j.last != entry{}:
		note = strings.TrimSuffix(fmt.Sprintf("Slurm job %s is %s (%s)", j.last.id, j.last.state, j.last.reason), " (None)")
	}
	// A job that is pending again has been requeued, and would meet its own dead claim.
	// The answer must be newer than the claim, or it may be from before the start.
	if facts.Claimed && !j.claimed {
		j.claimed, j.answers = true, 0
	}
	requeued := facts.Claimed && j.answers >= graceQueries && (j.last.state == "PENDING" || strings.HasPrefix(j.last.state, "REQUEUE"))
	facts.Dead = facts.Dead || requeued
	over := j.over() && (facts.Claimed || j.last != entry{} && !j.last.active())
	if !over && !facts.Dead {
		return nil, note
	}
	log := rundir.TailOf(logPath(q.config.RunsDir, id))
	result = j.explain(log, over, requeued)
	switch {
	case result == nil && !over:
		return nil, note // the queue will tell why the worker went
	case facts.Claimed && !facts.Dead && now.Sub(j.ended) < settle:
		return nil, note
	case result == nil && facts.Claimed:
		result = &rundir.Result{Outcome: rundir.Lost, Reason: "its job ended without a result"}
	case result == nil && j.last.state == "COMPLETED" && now.Sub(j.ended) < settle:
		return nil, note
	case result == nil || (!facts.Claimed && result.Outcome == rundir.Failure):
		result = &rundir.Result{Outcome: rundir.Unstartable, Reason: "the job ended before its worker started (" + note + ")"}
	}
	result.Stderr = log
	q.unwanted = append(q.unwanted, j.Name)
	q.nudge()
	return result, ""
}

func (j *job) explain(log string, over, requeued bool) *rundir.Result {
	for _, c := range causes {
		// Slurm says "CANCELLED AT" for every cause, so that alone waits for the queue.
		if (j.last.state == c.state && over) || (strings.Contains(log, c.phrase) && (over || c.state != "CANCELLED")) ||
			(requeued && c.state == "REQUEUED") {
			return &rundir.Result{Outcome: c.outcome, Reason: c.reason}
		}
	}
	return nil
}
