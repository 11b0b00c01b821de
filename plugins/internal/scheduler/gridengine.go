package scheduler

import (
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
)

// gridEngine is Sun Grid Engine and its descendants.
type gridEngine struct{}

var (
	gridEngineOwnOptions = regexp.MustCompile(`^-(N|o|e|j|t|tc|b|sync|terse|verify|help|S)$`)
	gridEngineWords      = vocabulary{
		unanswered: regexp.MustCompile(`(?i)failed receiving gdi|timeout|timed out|read error|closing`),
		passing: regexp.MustCompile(`(?i)unable to (contact|send message)|commlib|connection refused|can't connect|` +
			`only \d+ jobs are allowed|jobs are allowed per|try again|shutting down`),
		permanent: regexp.MustCompile(`(?i)unknown (queue|resource|option)|does not exist|invalid|is not a|no suitable queues|` +
			`denied|no access|not allowed|requires an? |no option argument|is no (submit|admin)|must have a project|can't resolve`),
	}
	gridEngineID = regexp.MustCompile(`(?m)^(?:Your job )?(\d+)(?: \(.*submitted)?\s*$`)
	// hiddenFromGridEngine are an enclosing job's variables, and shell functions, whose lines it would break.
	hiddenFromGridEngine = regexp.MustCompile(`^(JOB_(ID|NAME|SCRIPT)|SGE_(TASK|O|STD\w+|JOB)_\w+|N(SLOTS|HOSTS|QUEUES)|` +
		`PE|PE_HOSTFILE|QUEUE|RESTARTED|TMPDIR|BASH_FUNC_.*)$`)
)

func (gridEngine) Dialect() Dialect {
	return Dialect{
		Title: "Grid Engine", TimeOption: "h_rt", MemoryOption: "h_vmem", Example: `["-q", "short", "-l", "h_rt=2:00:00"]`,
		OwnOptions: gridEngineOwnOptions, Refusal: gridEngineWords.sort,
	}
}

// Submit leaves the log to the script, since the path of -o cannot hold every character.
func (gridEngine) Submit(ctx context.Context, r Request) (string, error) {
	args := slices.Concat([]string{"-V", "-r", "n", "-wd", "/"}, r.Options,
		[]string{"-terse", "-S", "/bin/bash", "-b", "n", "-sync", "n", "-j", "y", "-o", os.DevNull, "-N", r.Name})
	answer, err := command{dir: r.Dir, stdin: r.Script, hidden: hiddenFromGridEngine}.run(ctx, "qsub", args...)
	return lastMatch(gridEngineID, answer), err
}

func (gridEngine) List(ctx context.Context) ([]Entry, error) {
	listing, err := command{}.run(ctx, "qstat", "-xml", "-r", "-s", "a", "-u", userName(ctx))
	if err != nil {
		return nil, err
	}
	return parseGridEngine(listing)
}

func parseGridEngine(listing string) (entries []Entry, _ error) {
	type job struct {
		ID       string `xml:"JB_job_number"`
		Name     string `xml:"JB_name"`
		State    string `xml:"state"`
		Requests []struct {
			Name  string `xml:"name,attr"`
			Value string `xml:",chardata"`
		} `xml:"hard_request"`
	}
	var all struct {
		XMLName xml.Name `xml:"job_info"`
		Running []job    `xml:"queue_info>job_list"`
		Pending []job    `xml:"job_info>job_list"`
	}
	decoder := xml.NewDecoder(strings.NewReader(strings.ToValidUTF8(listing, "?")))
	decoder.Strict, decoder.CharsetReader = false, func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	if err := decoder.Decode(&all); err != nil {
		return nil, fmt.Errorf("the answer of qstat: %w", err)
	}
	for _, j := range slices.Concat(all.Running, all.Pending) {
		e := Entry{ID: j.ID, Name: j.Name, State: j.State}
		if strings.Contains(j.State, "E") {
			e.Phase = Stuck
		} else if strings.Contains(j.State, "q") {
			e.Phase = Pending
		}
		for _, request := range j.Requests {
			if request.Name == "h_rt" {
				e.TimeLimit = parseClock(request.Value)
			}
		}
		entries = append(entries, e)
	}
	return entries, nil
}

func (gridEngine) Cancel(ctx context.Context, ids []string) error {
	_, err := command{}.run(ctx, "qdel", ids...)
	return err
}

var (
	gridEngineError  = regexp.MustCompile(`(?m)^error reason\s+\d+:\s+(?:.*\]: )?(.*)$`)
	gridEngineFailed = regexp.MustCompile(`(?m)^failed\s+(\d+.*)$`)
	gridEngineExit   = regexp.MustCompile(`(?m)^exit_status\s+(\d+)`)
)

// Explain asks the accounts about a job that has gone, since its log says nothing. Many sites
// keep them from users, and they are written late.
func (gridEngine) Explain(ctx context.Context, last Entry) (Entry, bool) {
	if last.Phase == Stuck {
		details, err := command{}.run(ctx, "qstat", "-j", last.ID)
		last.Reason = lastMatch(gridEngineError, details)
		return last, err == nil
	}
	accounts, err := command{}.run(ctx, "qacct", "-j", last.ID)
	failed := strings.Join(strings.Fields(lastMatch(gridEngineFailed, accounts)), " ")
	if err != nil || failed == "" || !strings.Contains(accounts, last.Name) {
		return last, false
	}
	last.State, last.Reason = "finished", "exit status "+lastMatch(gridEngineExit, accounts)
	switch code, _, _ := strings.Cut(failed, " "); code {
	case "0":
	case "37":
		last.Cause = EitherLimit
	case "100": // killed, by qdel or by a limit of which the master has not heard
	default:
		last.Reason = "failed " + failed
	}
	return last, true
}
