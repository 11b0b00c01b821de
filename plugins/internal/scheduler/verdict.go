package scheduler

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// Facts are what a run folder shows of an attempt that has no result of the
// simulator's own.
type Facts struct {
	Claimed bool
	// Alive and Dead are set if that is known of its worker.
	Alive, Dead bool
	Beat        int
	// Said is why the worker itself has given the attempt up, if it has.
	Said string
	// Ran returns the longest that the worker can have run.
	Ran func() time.Duration
}

// Judge returns how the attempt has ended, or else nil and a note on where it
// stands. A result that a node has written gets so long to show up here.
func (q *Queue) Judge(id rundir.ID, facts Facts, settle time.Duration, now time.Time) (result *rundir.Result, note string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	j := q.jobs[id]
	if j == nil {
		return nil, ""
	} else if j.refused != nil && !facts.Claimed {
		return &rundir.Result{Outcome: rundir.Unstartable, Reason: "the job was refused: " + j.refused.Error()}, ""
	}
	j.observe(facts, now)
	if facts.Claimed {
		result = q.judgeClaimed(j, facts, settle, now)
	} else {
		result = q.judgeUnclaimed(j, settle, now)
	}
	if result == nil {
		return nil, q.describe(j)
	}
	result.Stderr = q.log(j)
	q.unwanted[j] = 0
	q.nudge()
	return result, ""
}

func (j *job) observe(facts Facts, now time.Time) {
	if facts.Claimed && !j.claimed {
		j.claimed, j.answers, j.beat, j.beatAt = true, 0, facts.Beat, now
	}
	if facts.Beat != j.beat {
		j.beat, j.beatAt = facts.Beat, now
	}
}

func (q *Queue) log(j *job) string {
	return strings.TrimSpace(rundir.TailOf(logPath(q.config.RunsDir, j.Job)) + "\n" + rundir.TailOf(reportPath(q.config.RunsDir, j.Job)))
}

// describe says where a job stands.
func (q *Queue) describe(j *job) string {
	title := q.dialect.Title
	switch {
	case !j.exists() && q.hold.err != nil:
		return q.hold.describe(title, q.config.Patience)
	case q.outage != nil:
		return fmt.Sprintf("%s does not answer: %v", title, q.outage)
	case j.last.State != "":
		return strings.TrimSuffix(fmt.Sprintf("%s job %s is %s (%s)", title, j.last.ID, j.last.State, j.last.Reason), " ()")
	case j.JobID != "":
		return fmt.Sprintf("%s job %s", title, j.JobID)
	}
	return ""
}

func (q *Queue) judgeClaimed(j *job, facts Facts, settle time.Duration, now time.Time) *rundir.Result {
	// A job that is pending again has been requeued, and would meet its own dead claim.
	// The answer must be newer than the claim, or it may be from before the start.
	requeued := j.answers >= graceQueries && j.absent == 0 && j.last.Phase == Pending && !facts.Alive
	silent := now.Sub(j.beatAt)
	over := j.over()
	switch {
	case j.last.Phase == Elsewhere && !over:
		over = facts.Dead || (!facts.Alive && silent > j.Lease)
	case over && j.last.Phase < Stuck && !facts.Dead:
		// A list that lacks a job proves nothing while its worker shows signs of life.
		over = !facts.Alive && silent >= max(settle, 2*j.Lease/rundir.BeatsPerLease)
	}
	if !over && !facts.Dead && !requeued {
		return nil
	}
	cause := causeIn(q.log(j), q.dialect.Signs)
	if over {
		cause = cmp.Or(j.last.Cause, cause)
	} else if cause == Cancellation { // Slurm's log has those words for every cause
		cause = NoCause
	}
	switch {
	case requeued:
		cause = cmp.Or(cause, Requeue)
	case cause == NoCause && (!over || j.needsExplaining()):
		return nil // the scheduler will tell why the worker went
	case !facts.Dead && now.Sub(j.ended) < settle:
		return nil
	case cause == NoCause && j.last.TimeLimit > 0 && facts.Ran() >= j.last.TimeLimit*19/20:
		cause = TimeLimit
	}
	result := q.result(cause)
	if cause == NoCause {
		result.Reason = cmp.Or(facts.Said, result.Reason)
	}
	return result
}

func (q *Queue) judgeUnclaimed(j *job, settle time.Duration, now time.Time) *rundir.Result {
	if !j.over() {
		return nil
	}
	unstartable := func(format string) *rundir.Result {
		return &rundir.Result{Outcome: rundir.Unstartable, Reason: fmt.Sprintf(format, q.describe(j))}
	}
	_, err := os.Stat(logPath(q.config.RunsDir, j.Job))
	started := err == nil
	switch cause := cmp.Or(j.last.Cause, causeIn(q.log(j), q.dialect.Signs)); {
	case cause > EitherLimit:
		return q.result(cause)
	case j.needsExplaining():
		return nil
	case j.last.Phase == Stuck:
		return unstartable("the job cannot start (%s)")
	case now.Sub(j.ended) < settle && !j.failed():
		return nil // its claim and its result may be on their way
	case started || j.last.Phase == Ended:
		return unstartable("the job ended before its worker started (%s)")
	case j.listed:
		return &rundir.Result{Outcome: rundir.Lost, Reason: "the job left the queue without starting"}
	}
	return unstartable("the job was accepted, but is not in the queue, and has not started (%s)")
}

// failed reports whether the job is known to have ended with an error, which a worker with a result never does.
func (j *job) failed() bool {
	return j.last.Cause != NoCause || j.last.State == "FAILED" || j.last.State == "EXIT" || j.last.Reason == "exit status 1"
}

func causeIn(text string, signs []Sign) Cause {
	for _, sign := range signs {
		if strings.Contains(text, sign.Phrase) {
			return sign.Cause
		}
	}
	return NoCause
}

func (q *Queue) result(cause Cause) *rundir.Result {
	d := q.dialect
	failure := func(what, option string) *rundir.Result {
		return &rundir.Result{Outcome: rundir.Failure, Reason: fmt.Sprintf("%s ended the job %s; raise %s in executor.submit", d.Title, what, option)}
	}
	reason := "its job ended without a result"
	switch cause {
	case TimeLimit:
		return failure("at its time limit", d.TimeOption)
	case MemoryLimit:
		return failure("as out of memory", d.MemoryOption)
	case EitherLimit:
		return failure("at its time limit, or as out of memory", d.TimeOption+" or "+d.MemoryOption)
	case NodeFailure:
		reason = "the job's node failed"
	case Preemption:
		reason = d.Title + " preempted the job"
	case Requeue:
		reason = d.Title + " requeued the job"
	case Cancellation:
		reason = "the job was cancelled from outside"
	case NoCause:
	}
	return &rundir.Result{Outcome: rundir.Lost, Reason: reason}
}
