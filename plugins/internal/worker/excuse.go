package worker

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"syscall"

	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// excusePreemption keeps the input from being blamed for what the scheduler has done. In a
// grace time Slurm signals only the steps of a job, and the worker is told nothing.
func (w *Worker) excusePreemption(ctx context.Context, result *rundir.Result, cause error, job rundir.Job, folder *rundir.Folder) {
	if w.Preempted == nil || (result.Outcome != rundir.Failure && result.Outcome != rundir.Success) {
		return
	}
	// A script may go on after its solver was ended, and leave a result that is cut short.
	said := folder.Tail(rundir.StderrFile)
	preempted := strings.Contains(said, "DUE TO PREEMPTION")
	if !preempted && (result.Outcome == rundir.Failure || strings.Contains(said, "CANCELLED AT") || strings.Contains(said, "srun: error")) {
		var known bool
		preempted, known = w.Preempted(context.WithoutCancel(ctx), job.Executor)
		preempted = preempted || (!known && job.Executor == rundir.SlurmKind && terminated(cause))
	}
	if preempted {
		result.Outcome, result.Reason, result.Outputs = rundir.Lost, "the scheduler preempted the job", nil
	}
}

func terminated(err error) bool {
	var exit *guardian.ExitError
	return errors.As(err, &exit) && (exit.Signal == syscall.SIGTERM || exit.Code == 128+int(syscall.SIGTERM))
}

var (
	// licenceError matches FlexNet's report, as MATLAB prints it.
	licenceError = regexp.MustCompile(`(?i)license checkout failed|license manager error|licensing error|MATLAB:license:`)
	licenceCode  = regexp.MustCompile(`(?i)error:? -?\d+`)
	// passingLicenceError matches a lack of seats, or a licence server that is away.
	passingLicenceError = regexp.MustCompile(`(?i)error:? -(4|15|16|17|24|25|87|96|97)\b|maximum number of (simultaneous )?users|` +
		`number of users already reached|(unable|cannot) (to )?connect to (the )?licen[cs]e server`)
)

// excuseLicence puts a MATLAB run off for want of a licence. An error that time will not
// mend, such as an expired licence, is not the input's fault either.
func excuseLicence(result *rundir.Result, job rundir.Job, folder *rundir.Folder) {
	said := result.Reason
	switch {
	case job.Simulator.Matlab == "":
		return
	case result.Outcome == rundir.Unstartable:
		// The report is longer than a log's tail.
		said = string(folder.ReadEnd(rundir.StdoutFile, searchedBytes)) + string(folder.ReadEnd(rundir.StderrFile, searchedBytes))
	case result.Outcome != rundir.Failure:
		return
	}
	switch at := licenceError.FindStringIndex(said); {
	case at == nil:
	case passingLicenceError.MatchString(said) || !licenceCode.MatchString(said):
		result.Outcome, result.Reason = rundir.Busy, "MATLAB has no licence for now: "+said[at[0]:]
	default:
		result.Outcome, result.Reason = rundir.Unstartable, "MATLAB has no licence: "+said[at[0]:]
	}
}
