package worker

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"strings"
	"sync/atomic"

	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins/internal/adapter"
	"github.com/codriver-sim/codriver/plugins/internal/command"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// failRules applies simulator.fail_on to one attempt.
type failRules struct {
	rules []rundir.FailRule
	// dropped is the reason that a part of a log gave before it was cut out.
	dropped atomic.Pointer[string]
}

func newFailRules(rules []rundir.FailRule) *failRules { return &failRules{rules: rules} }

// search returns the reason to fail that a rule finds in a text, or nothing.
func search(rule rundir.FailRule, text string) string {
	pattern, err := regexp.Compile("(?m)" + rule.Pattern)
	if err != nil {
		return fmt.Sprintf("simulator.fail_on has no regular expression: %v", err)
	}
	at := pattern.FindStringIndex(text)
	if at == nil {
		return ""
	}
	rest, _, _ := strings.Cut(text[at[1]:], "\n")
	line := text[strings.LastIndexByte(text[:at[0]], '\n')+1:at[1]] + rest
	return fmt.Sprintf("%s says \"%.300s\" (simulator.fail_on)", rundir.FileName(rule.File), strings.TrimSpace(line))
}

// searcher returns the function that searches what is about to be cut from a log.
func (f *failRules) searcher(log string) func(io.Reader) {
	if f.rules == nil {
		return nil
	}
	return func(part io.Reader) {
		const chunkSize = 1 << 20
		for chunks := bufio.NewReader(part); f.dropped.Load() == nil; {
			chunk, _ := io.ReadAll(io.LimitReader(chunks, chunkSize))
			if len(chunk) == 0 {
				return
			}
			rest, _ := chunks.ReadString('\n')
			for _, rule := range f.rules {
				if rundir.FileName(rule.File) != log {
					continue
				}
				if reason := search(rule, table.UnixLines(table.ToUTF8(string(chunk)+rest))); reason != "" {
					f.dropped.Store(&reason)
				}
			}
		}
	}
}

// apply fails a result if a rule says so, and reports whether it did. A file that is
// not there has no message in it. One that cannot be read might.
func (f *failRules) apply(result *rundir.Result, folder *rundir.Folder) bool {
	if result.Outcome != rundir.Success && result.Outcome != rundir.Failure {
		return false
	}
	for _, rule := range f.rules {
		outcome, reason := rundir.Failure, ""
		text, err := command.ReadText(folder, rundir.FileName(rule.File))
		switch {
		case f.dropped.Load() != nil:
			reason = *f.dropped.Load()
		case errors.Is(err, fs.ErrNotExist):
		case errors.As(err, new(adapter.Excuse)):
			outcome, reason = rundir.Lost, err.Error()
		case err != nil:
			reason = "simulator.fail_on: " + err.Error()
		default:
			reason = search(rule, text)
		}
		if reason != "" {
			result.Outcome, result.Reason, result.Outputs = outcome, reason, nil
			return true
		}
	}
	return false
}
