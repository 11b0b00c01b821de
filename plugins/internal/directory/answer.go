package directory

import (
	"fmt"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// briefSettle is the wait before a whole but unusable answer counts. It lets a
// writer finish its reason, or add a key.
const briefSettle = time.Second

// A Tracker follows the answer in a folder that no worker has claimed, which
// any process may write, slowly and in place.
type Tracker struct {
	size     int64
	modified time.Time
	since    time.Time // when the file was first seen as it is, by our own clock
}

// Look returns the attempt's result, or nil while there is none. The result is
// provisional if the folder could still come up with a good one.
func (t *Tracker) Look(folder *rundir.Folder, job rundir.Job, settle time.Duration, now time.Time) (result *rundir.Result, provisional bool, err error) {
	answer, err := folder.Answer(job.Outputs)
	if err != nil {
		return nil, false, err
	}
	if answer == nil {
		// With no worker to keep the time, the time-out runs from publication.
		if limit := job.Simulator.Timeout; limit > 0 && !job.Simulator.HasAdapter() && now.Sub(job.Created) > limit {
			reason := fmt.Sprintf("timed out: no %s after %v (simulator.timeout)", rundir.OutputsFile, limit)
			return &rundir.Result{Outcome: rundir.Failure, Reason: reason, Started: job.Created, Seconds: limit.Seconds()}, true, nil
		}
		return nil, false, nil
	}
	result = &rundir.Result{Outcome: rundir.Success, Outputs: answer.Outputs, Started: job.Created}
	result.Seconds = max(0, answer.Modified.Sub(job.Created).Seconds())
	if answer.Err == nil {
		return result, false, nil
	}

	if t.since.IsZero() || answer.Size != t.size || !answer.Modified.Equal(t.modified) {
		*t = Tracker{size: answer.Size, modified: answer.Modified, since: now}
	}
	switch {
	case answer.Declared && !answer.Partial:
		settle = 0
	case answer.Declared || !answer.Partial:
		settle = min(settle, briefSettle)
	}
	if now.Sub(t.since) < settle {
		return nil, false, nil
	}
	result.Outcome, result.Reason, result.Stderr = rundir.Failure, answer.Err.Error(), folder.Tail(rundir.StderrFile)
	return result, !answer.Declared, nil
}
