package scheduler

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// pbs is OpenPBS, PBS Pro and Torque. Their qstat differs: only the first two need -w, and
// -x gives finished jobs there, and XML in Torque.
type pbs struct{ torque bool }

var (
	pbsOwnOptions = regexp.MustCompile(`^(-[NoejJtIzkS]|--$|(-W)?block=)`)
	pbsWords      = vocabulary{
		unanswered: regexp.MustCompile(`(?i)timed out|end of (file|message)|protocol|connection reset|communication failure`),
		passing: regexp.MustCompile(`(?i)cannot connect|unable to (connect|communicate)|connection refused|would exceed|` +
			`maximum number of jobs|not enabled|try again|temporar|shutting down|server (is )?busy`),
		permanent: regexp.MustCompile(`(?i)unknown (queue|resource|node)|illegal|invalid|violates|exceeds queue|unauthorized|bad [ug]id|` +
			`denied|no default queue|directive error|cannot be used with|cannot locate feasible`),
	}
	pbsID         = regexp.MustCompile(`(?m)^(\d+(?:\.[\w.@-]+)?)\s*$`)
	pbsUsage      = regexp.MustCompile(`(?i)usage:|(invalid|illegal|unrecognized|unknown) option`)
	hiddenFromPBS = regexp.MustCompile(`^(PBS_(JOB\w+|O_\w+|ARRAY\w+|NODE\w+|TASKNUM|QUEUE|ENVIRONMENT|MOMPORT|NP|NUM_\w+|WALLTIME)|` +
		`NCPUS|TMPDIR|BASH_FUNC_.*)$`)
)

func (*pbs) Dialect() Dialect {
	return Dialect{
		Title: "PBS", TimeOption: "walltime", MemoryOption: "mem", Example: `["-q", "short", "-l", "walltime=2:00:00"]`,
		OwnOptions: pbsOwnOptions, Refusal: pbsWords.sort,
		Signs: []Sign{
			{"job killed: walltime", TimeLimit}, {"job killed: cput", TimeLimit},
			{"job killed: mem", MemoryLimit}, {"job killed: vmem", MemoryLimit}, {"mem limit exceeded", MemoryLimit},
		},
	}
}

func (*pbs) Submit(ctx context.Context, r Request) (string, error) {
	args := slices.Concat([]string{"-V", "-r", "n"}, r.Options, []string{"-S", "/bin/bash", "-j", "oe", "-o", r.Report, "-N", r.Name})
	answer, err := command{dir: r.Dir, stdin: r.Script, hidden: hiddenFromPBS}.run(ctx, "qsub", args...)
	return lastMatch(pbsID, answer), err
}

func (p *pbs) List(ctx context.Context) ([]Entry, error) {
	name := userName(ctx)
	if !p.torque {
		listing, err := command{}.run(ctx, "qstat", "-f", "-w", "-u", name)
		if said := (*commandError)(nil); !errors.As(err, &said) || !pbsUsage.MatchString(said.message) {
			return parsePBS(listing), err
		}
	}
	listing, err := command{}.run(ctx, "qstat", "-f", "-u", name)
	p.torque = p.torque || err == nil
	return parsePBS(listing), err
}

// parsePBS reads the text of qstat -f, since a variable's value can make its JSON invalid.
func parsePBS(listing string) (entries []Entry) {
	records := strings.Split("\n"+strings.ReplaceAll(listing, "\n\t", ""), "\nJob Id:")
	for _, record := range records[1:] {
		id, rest, _ := strings.Cut(record, "\n")
		values := map[string]string{}
		for line := range strings.Lines(rest) {
			if key, value, ok := strings.Cut(strings.TrimSpace(line), " = "); ok && values[key] == "" {
				values[key] = value
			}
		}
		if values["job_state"] != "" {
			entries = append(entries, pbsEntry(strings.TrimSpace(id), values))
		}
	}
	return entries
}

// The exit statuses with a cause. OpenPBS has the key Exit_status, and Torque exit_status.
var (
	openPBSExits = map[string]Cause{
		"-29": TimeLimit, "-28": TimeLimit, "-27": MemoryLimit, "-26": MemoryLimit, "-11": Requeue, "-14": NodeFailure,
	}
	torqueExits = map[string]Cause{"-11": TimeLimit, "-12": TimeLimit, "-10": MemoryLimit}
)

func pbsEntry(id string, values map[string]string) Entry {
	e := Entry{
		ID: id, Name: values["Job_Name"], State: values["job_state"], TimeLimit: parseClock(values["Resource_List.walltime"]),
		Cause: cmp.Or(openPBSExits[values["Exit_status"]], torqueExits[values["exit_status"]]),
	}
	switch e.State {
	case "Q", "H", "W", "T":
		e.Phase, e.Reason = Pending, values["comment"]
		if e.State == "H" && strings.Contains(e.Reason, "too many failed attempts") {
			e.Phase = Stuck
		}
	case "M":
		e.Phase = Elsewhere
	case "F", "X", "C":
		e.Phase = Ended
	}
	return e
}

func (*pbs) Cancel(ctx context.Context, ids []string) error {
	_, err := command{}.run(ctx, "qdel", ids...)
	return err
}

// Explain asks the history, which a site may have switched off.
func (p *pbs) Explain(ctx context.Context, last Entry) (Entry, bool) {
	if p.torque || last.Phase == Stuck || last.Phase == Ended {
		return last, true
	}
	listing, _ := command{}.run(ctx, "qstat", "-x", "-f", last.ID) // without an answer, the log may tell
	if entries := parsePBS(listing); len(entries) == 1 && entries[0].Phase == Ended {
		return entries[0], true
	}
	return last, true
}
