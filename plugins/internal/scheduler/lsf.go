package scheduler

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
)

type lsf struct{}

var (
	lsfOwnOptions = regexp.MustCompile(`^-(J|oo?|eo?|K|I\w*|pack|h|V)$`)
	lsfWords      = vocabulary{
		unanswered: regexp.MustCompile(`(?i)timed? ?out|not responding|communication|end of file|still trying`),
		passing: regexp.MustCompile(`(?i)threshold reached|is down|please wait|cannot connect|closed|try (again|later)|` +
			`no resource is available|temporar`),
		permanent: regexp.MustCompile(`(?i)\bbad |no such|illegal|invalid|cannot exceed|too (many|few) (processors|tasks)|` +
			`cannot use|denied|not used by|unknown`),
	}
	lsfID         = regexp.MustCompile(`Job <(\d+)> is submitted`)
	lsfNoJobs     = regexp.MustCompile(`(?i)(no [\w ]*jobs? found|is not found)[^\n]*$`)
	hiddenFromLSF = regexp.MustCompile(`^LSB_(JOB\w+|HOSTS|MCPU_HOSTS|DJOB_\w+|QUEUE|BATCH_JID|AFFINITY_HOSTFILE)$`)
	lsfSigns      = []Sign{
		{"TERM_RUNLIMIT", TimeLimit}, {"run time limit", TimeLimit}, {"TERM_CPULIMIT", TimeLimit}, {"CPU usage limit", TimeLimit},
		{"TERM_MEMLIMIT", MemoryLimit}, {"memory usage limit", MemoryLimit}, {"TERM_SWAP", MemoryLimit},
		{"TERM_PREEMPT", Preemption}, {"after preemption", Preemption}, {"TERM_REQUEUE", Requeue}, {"TERM_ZOMBIE", NodeFailure},
		{"TERM_OWNER", Cancellation}, {"TERM_ADMIN", Cancellation}, {"TERM_FORCE", Cancellation}, {"job killed by", Cancellation},
	}
)

func (lsf) Dialect() Dialect {
	return Dialect{
		Title: "LSF", TimeOption: "-W", MemoryOption: "-M", Example: `["-q", "short", "-W", "2:00"]`,
		OwnOptions: lsfOwnOptions, Refusal: lsfWords.sort, Signs: lsfSigns,
	}
}

// lsfOnce keeps a command from trying for ever by itself.
var lsfOnce = []string{"LSB_NTRIES=1"}

func (lsf) Submit(ctx context.Context, r Request) (string, error) {
	args := slices.Concat([]string{"-rn"}, r.Options, []string{"-J", r.Name, "-o", r.Report})
	answer, err := command{dir: r.Dir, stdin: r.Script, hidden: hiddenFromLSF, env: lsfOnce}.run(ctx, "bsub", args...)
	return lastMatch(lsfID, answer), err
}

func (lsf) List(ctx context.Context) ([]Entry, error) {
	listing, err := command{env: lsfOnce}.run(ctx, "bjobs", "-a", "-noheader", "-o", "jobid stat exit_reason job_name delimiter='|'")
	if said := (*commandError)(nil); errors.As(err, &said) && lsfNoJobs.MatchString(said.message) {
		err = nil
	}
	return parseBjobs(listing), err
}

func parseBjobs(listing string) (entries []Entry) {
	for line := range strings.Lines(listing) {
		cells := strings.SplitN(strings.TrimSpace(line), "|", 4)
		if len(cells) < 4 {
			continue
		}
		e := Entry{ID: cells[0], State: cells[1], Reason: strings.TrimPrefix(cells[2], "-"), Name: cells[3]}
		switch e.State {
		case "PEND", "PSUSP":
			e.Phase = Pending
		case "UNKWN":
			e.Phase = Elsewhere
		case "ZOMBI":
			e.Phase, e.Cause = Ended, NodeFailure
		case "DONE", "EXIT":
			e.Phase, e.Cause = Ended, causeIn(e.Reason, lsfSigns)
		}
		entries = append(entries, e)
	}
	return entries
}

func (lsf) Cancel(ctx context.Context, ids []string) error {
	_, err := command{env: lsfOnce}.run(ctx, "bkill", ids...)
	return err
}

// Explain has nothing to add, since the list keeps a job for an hour, with its reason.
func (lsf) Explain(_ context.Context, last Entry) (Entry, bool) { return last, true }
