// Package scheduler is the executor that submits a job to a batch system for each attempt.
//
// A [Queue] has the logic, and a [Scheduler] only the words of one system. A job is known
// by its name, which is committed before it is submitted, and by its id, which a crash or
// a time-out can keep from ever arriving. Submitting twice does no harm to the results,
// since only one job can claim the folder.
package scheduler

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// schedulers is the one place that names each, by its executor.kind.
var schedulers = map[string]func() Scheduler{
	rundir.SlurmKind: func() Scheduler { return slurm{} },
	"sge":            func() Scheduler { return gridEngine{} },
	"pbs":            func() Scheduler { return &pbs{} },
	"lsf":            func() Scheduler { return lsf{} },
}

// Kinds returns the names of the schedulers.
func Kinds() []string { return slices.Sorted(maps.Keys(schedulers)) }

// Is reports whether a kind of executor is a scheduler.
func Is(kind string) bool { return schedulers[kind] != nil }

// A Scheduler runs the commands of one batch system. One goroutine calls all but Dialect.
type Scheduler interface {
	Dialect() Dialect
	// Submit returns the job's id, or nothing if the answer has none.
	Submit(ctx context.Context, request Request) (id string, err error)
	// List returns all the user's jobs, in one call.
	List(ctx context.Context) ([]Entry, error)
	// Cancel may fail because a job has just ended, so only a later list tells whether it worked.
	Cancel(ctx context.Context, ids []string) error
	// Explain adds a cause or a reason to the last entry of a job that is stuck, has ended, or
	// has left the list. It reports false if the answer may yet come.
	Explain(ctx context.Context, last Entry) (_ Entry, final bool)
}

// A Dialect holds a scheduler's fixed words.
type Dialect struct {
	Title string
	// TimeOption and MemoryOption raise a job's limits. Example is a list of options in TOML.
	TimeOption, MemoryOption, Example string
	// OwnOptions matches those that codriver sets itself, or cannot follow.
	OwnOptions *regexp.Regexp
	// Refusal sorts the whole text of a failed submission.
	Refusal func(message string) Refusal
	// Signs are what it writes in a job's log, which outlasts its list. The first that is found counts.
	Signs []Sign
}

// A Sign is a phrase that tells why a job ended.
type Sign struct {
	Phrase string
	Cause  Cause
}

// A Request is a job to submit.
type Request struct {
	Name, Script string
	Options      []string // the user's
	Dir          string   // where relative paths in the options start
	// Log is where the script writes, and Report a file for the scheduler's own words.
	Log, Report string
}

// An Entry is a job in a scheduler's list.
type Entry struct {
	ID, Name      string
	State, Reason string // in its own words
	Phase         Phase
	Cause         Cause
	TimeLimit     time.Duration // if it is known
}

// Phase is what a state means for an attempt. Of two jobs for one, the earlier phase counts.
type Phase int

// The phases.
const (
	Running Phase = iota // or suspended, starting or ending
	Pending
	Elsewhere // this scheduler cannot tell, as when another cluster has the job
	Stuck     // it will not start without someone's help
	Ended
)

// Cause is why a scheduler has ended a job.
type Cause int

// The causes. Only the limits say something about the input.
const (
	NoCause Cause = iota
	TimeLimit
	MemoryLimit
	EitherLimit
	NodeFailure
	Preemption
	Requeue
	Cancellation
)

// CheckOptions returns what is wrong with the options of a kind's submit command. Its
// error follows the name of their key.
func CheckOptions(kind string, options []string) error {
	dialect := schedulers[kind]().Dialect()
	for i, option := range options {
		name, _, _ := strings.Cut(option, "=")
		flag := strings.HasPrefix(option, "-")
		stray := !flag && (i == 0 || (strings.HasPrefix(options[i-1], "--") && strings.Contains(options[i-1], "=")))
		if stray || (flag && strings.Contains(name, " ")) {
			return fmt.Errorf("has %q, and no shell reads it; write each word as one item, as in %s", option, dialect.Example)
		} else if dialect.OwnOptions.MatchString(option) {
			return fmt.Errorf("has %q, which codriver sets itself or cannot work with; remove it", option)
		}
	}
	return nil
}

// Preempted is for a worker whose simulator has failed. It reports whether the scheduler is
// about to take the job's place away, and has told the simulator so before the worker.
func Preempted(ctx context.Context, kind string) (preempted, known bool) {
	if Is(kind) {
		if s, ok := schedulers[kind]().(interface {
			preempted(context.Context) (bool, bool)
		}); ok {
			return s.preempted(ctx)
		}
	}
	return false, false
}
