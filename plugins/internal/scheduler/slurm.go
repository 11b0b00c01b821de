package scheduler

import (
	"cmp"
	"context"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

type slurm struct{}

var slurmOwnOptions = regexp.MustCompile(`^(--(job-name|output|error|array|wrap|wait|test-only|clusters?|open-mode)(=|$)|-[JoeaWM])`)

func (slurm) Dialect() Dialect {
	return Dialect{
		Title: "Slurm", TimeOption: "--time", MemoryOption: "--mem", Example: `["--partition=short", "--time=2:00:00"]`,
		OwnOptions: slurmOwnOptions, Refusal: slurmRefusal,
		Signs: []Sign{
			{"DUE TO TIME LIMIT", TimeLimit}, {"oom-kill", MemoryLimit}, {"oom_kill", MemoryLimit}, {"memory limit", MemoryLimit},
			{"DUE TO NODE FAILURE", NodeFailure}, {"DUE TO PREEMPTION", Preemption}, {"DUE TO JOB REQUEUE", Requeue},
			{"CANCELLED AT", Cancellation},
		},
	}
}

var (
	slurmWords = vocabulary{
		unanswered: regexp.MustCompile(`(?i)timed out|zero bytes|unexpected message|(send|receive|shutdown) failure|connection reset`),
		passing: regexp.MustCompile(`(?i)unable to contact|connect(ion)? (failure|refused)|temporar|try again|standby|` +
			`inactive or drain|not available \(down|submissions? (are |is )?disabled|nodes are busy|` +
			`unable to create job record|authentication error|insane message`),
		permanent: regexp.MustCompile(`(?i)invalid|unrecognized|requires an argument|--help|ambiguous|configuration (is )?not available|` +
			`permission denied|not permitted|than permitted|can ?not be satisfied|no partition specified|dependency problem|` +
			`mutually exclusive|not supported|too long`),
	}
	// slurmLimit matches the name of a limit of a QOS or an association.
	slurmLimit = regexp.MustCompile(`\b(?:QOS|Assoc|Association)?((?:Max|Grp|Min)[A-Z]\w+|[A-Z]\w+Limit|NotAllowed)\b`)
)

// slurmRefusal reads Slurm's own last line, if there is one. That is the same for every limit
// of a policy, which a line before it names.
func slurmRefusal(message string) Refusal {
	const lead = "Batch job submission failed"
	at := strings.LastIndex(message, lead)
	if at < 0 {
		return slurmWords.sort(message)
	}
	verdict, _, _ := strings.Cut(message[at:], "\n")
	if !strings.Contains(verdict, "accounting/QOS policy") {
		return slurmWords.sort(verdict)
	}
	switch limit := lastMatch(slurmLimit, message[:at]); {
	case limit == "":
		return Unknown
	case strings.Contains(limit, "Submit"):
		return Passing
	}
	return Permanent
}

const (
	// harmfulDefaults would make sbatch wait, submit several jobs, or hide Slurm's words from the log.
	harmfulDefaults = `SBATCH_(WAIT|ARRAY\w*|ERROR|OUTPUT|OPEN_MODE|JOB_NAME|TEST_ONLY)`
	// allocationVariables describe an enclosing job or step. An srun in the new job would take them
	// for its own options.
	allocationVariables = `SLURM_((JOB|STEP|ARRAY|HET|SRUN|LAUNCH|TOPOLOGY|SUBMIT|PTY|TASK|NTASKS|CPUS|MEM_PER|GPUS|TRES)\w*|` +
		`NPROCS|NNODES|NODE\w*|PROCID|LOCALID|GTIDS|THREADS_PER_CORE|PRIO_PROCESS|RESTART_COUNT|UMASK|RLIMIT_\w+)`
	// insideJob may be the user's own outside a job, but within one Slurm has set them.
	insideJob = `SLURM_((CPU|MEM|GPU)_BIND\w*|DISTRIBUTION|DIST_\w+|OVERCOMMIT|EXPORT_ENV|GET_USER_ENV|NETWORK|WORKING_CLUSTER)|` +
		`SRUN_(CPUS_PER_TASK|DEBUG)|SLURMD_\w+|PMIX?_\w+|(CUDA|ROCR)_VISIBLE_DEVICES|GPU_DEVICE_ORDINAL`
)

var (
	hiddenFromSbatch      = regexp.MustCompile(`^(` + harmfulDefaults + `|` + allocationVariables + `)$`)
	hiddenFromInnerSbatch = regexp.MustCompile(`^(` + harmfulDefaults + `|` + allocationVariables + `|` + insideJob + `)$`)
	slurmID               = regexp.MustCompile(`(?m)^(?:Submitted batch job )?(\d+)(?:;\S+| on cluster \S+)?\s*$`)
)

func (slurm) Submit(ctx context.Context, r Request) (string, error) {
	// Slurm expands % in the path of the output, even in the working directory.
	output := strings.ReplaceAll(r.Log, "%", "%%")
	if strings.Contains(r.Log, `\`) {
		// A backslash anywhere turns that off, and itself must be doubled.
		output = strings.ReplaceAll(r.Log, `\`, `\\`)
	}
	sbatch := command{dir: r.Dir, stdin: r.Script, hidden: hiddenFromSbatch}
	if os.Getenv("SLURM_JOB_ID") != "" {
		sbatch.hidden = hiddenFromInnerSbatch
	}
	args := append(slices.Clone(r.Options), "--job-name="+r.Name, "--output="+output, "--open-mode=append", "--parsable")
	answer, err := sbatch.run(ctx, "sbatch", args...)
	return lastMatch(slurmID, answer), err
}

// queryDefaults are a user's for squeue and scancel, which would hide jobs from them.
var queryDefaults = regexp.MustCompile(`^(SQUEUE|SCANCEL)_`)

// slurmQuery asks the cluster that sbatch submits to.
func slurmQuery() command {
	c := command{hidden: queryDefaults}
	if clusters := os.Getenv("SBATCH_CLUSTERS"); clusters != "" {
		c.env = []string{"SLURM_CLUSTERS=" + clusters}
	}
	return c
}

// slurmEnds are the states of a job that has ended.
var slurmEnds = map[string]Cause{
	"COMPLETED": NoCause, "FAILED": NoCause, "CANCELLED": Cancellation, "TIMEOUT": TimeLimit, "DEADLINE": NoCause,
	"OUT_OF_MEMORY": MemoryLimit, "NODE_FAIL": NodeFailure, "BOOT_FAIL": NodeFailure, "PREEMPTED": Preemption,
}

func (slurm) List(ctx context.Context) ([]Entry, error) {
	listing, err := slurmQuery().run(ctx, "squeue",
		"--noheader", "--all", "--states=all", "--user="+strconv.Itoa(os.Getuid()), "--format=%A|%T|%r|%j")
	return parseSqueue(listing), err
}

func parseSqueue(listing string) (entries []Entry) {
	for line := range strings.Lines(listing) {
		cells := strings.SplitN(strings.TrimSpace(line), "|", 4)
		if len(cells) < 4 {
			continue
		}
		e := Entry{ID: cells[0], State: cells[1], Reason: strings.TrimPrefix(cells[2], "None"), Name: cells[3]}
		switch cause, ended := slurmEnds[e.State]; {
		case ended:
			e.Phase, e.Cause = Ended, cause
		case e.State == "REVOKED": // a sibling in a federation runs it
			e.Phase = Elsewhere
		case e.State == "SPECIAL_EXIT" || strings.Contains(e.Reason, "launch failed") || e.Reason == "JobHoldMaxRequeue":
			e.Phase, e.Cause = Stuck, NodeFailure
		case e.State == "PENDING" && e.Reason == "DependencyNeverSatisfied":
			e.Phase = Stuck
		case e.State == "PENDING" || strings.HasPrefix(e.State, "REQUEUE"):
			e.Phase = Pending
		}
		entries = append(entries, e)
	}
	return entries
}

func (slurm) Cancel(ctx context.Context, ids []string) error {
	_, err := slurmQuery().run(ctx, "scancel", append([]string{"--quiet"}, ids...)...)
	return err
}

// Explain has nothing to add, since sacct is often switched off, and the log tells as much.
func (slurm) Explain(_ context.Context, last Entry) (Entry, bool) { return last, true }

// preempted looks for the grace time, in which only a job's steps have been signalled.
func (slurm) preempted(ctx context.Context) (preempted, known bool) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	id := cmp.Or(os.Getenv("SLURM_JOB_ID"), "0")
	answer, err := slurmQuery().run(ctx, "squeue", "--noheader", "--jobs="+id, "--Format=PreemptTime")
	words := strings.Fields(answer)
	if err != nil || len(words) == 0 {
		return false, false
	}
	return strings.ContainsAny(words[len(words)-1], "0123456789"), true
}
