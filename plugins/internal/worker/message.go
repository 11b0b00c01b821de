package worker

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// searchedBytes is how much of the end of each file is searched for a message.
const searchedBytes = 1 << 20

// messageKinds match the lines in which solvers say what went wrong, the surest first.
var messageKinds = []*regexp.Regexp{
	regexp.MustCompile(`^\W*(?i:(foam )?fatal|error|panic)\b|\w(Error|Exception):|\b(?i:error)( ?:|!)|\bERROR\b`),
	regexp.MustCompile(`(?i)\b(errors?|fail(s|ed|ure)?|abort(ed|ing)?|diverg\w+|singular|cannot|can't|could not|unable|invalid|illegal|` +
		`faulty|not found|no such|not converge\w*|too (small|large|many|long)|segmentation (fault|violation)|exception|denied|licen[cs]e\b.*\bnot?)\b`),
}

var (
	// harmless matches a line that has such a word, and tells of no failure.
	harmless = regexp.MustCompile(`(?i)\b(no|0) (errors?|failures?)|\berrors?( (norm|estimate|tolerance))?\s*[=:]\s*[-+.\d]+(e[-+]\d+)?\s*(,|$)|` +
		`continuity errors|^\W*warning|MPI_ABORT|^(sig|trap)Fpe`)
	letters = regexp.MustCompile(`\pL{2}`)
)

// addMessage adds what the solver itself said to the reason of a failure. After an exit
// with 0, only a line that speaks of an error counts. After any other, so does the last.
func addMessage(result *rundir.Result, cause error, folder *rundir.Folder, job rundir.Job) {
	crashed := errors.As(cause, new(*guardian.ExitError))
	if result.Outcome != rundir.Failure || (!crashed && job.Simulator.Command == nil) || folder.Declared() != nil {
		return
	}
	files := []string{rundir.StderrFile, rundir.StdoutFile}
	for _, output := range job.Outputs {
		if output.From != nil && !slices.Contains(files, rundir.FileName(output.From.File)) {
			files = append(files, rundir.FileName(output.From.File))
		}
	}
	texts := make([][]string, len(files))
	for i, file := range files {
		if data := folder.ReadEnd(file, searchedBytes); !slices.Contains(data, 0) {
			lines := strings.Split(table.UnixLines(table.ToUTF8(string(data))), "\n")
			texts[i] = slices.DeleteFunc(lines, func(line string) bool { return !letters.MatchString(line) })
		}
	}
	at, message := findMessage(texts, crashed)
	first, _, _ := strings.Cut(message, " … ")
	if message == "" || strings.Contains(result.Reason, first) {
		return
	}
	// A reason is cut short, and must keep room for this.
	const room = 240
	if short := fmt.Sprintf("%.*s", room, result.Reason); short != result.Reason {
		result.Reason = short + "…"
	}
	result.Reason += fmt.Sprintf("; %s says: %s", files[at], message)
}

// findMessage returns the text with the likeliest message, and that. Of several errors,
// the first is often the cause and the last the one that ended the run, so both are given.
func findMessage(texts [][]string, orLastLine bool) (text int, message string) {
	for _, kind := range messageKinds {
		isMessage := func(line string) bool { return kind.MatchString(line) && !harmless.MatchString(line) }
		for i, lines := range texts {
			first := slices.IndexFunc(lines, isMessage)
			if first < 0 {
				continue
			}
			last := len(lines) - 1
			for !isMessage(lines[last]) {
				last--
			}
			message = withSequel(lines[first:])
			if final := withSequel(lines[last:]); !strings.Contains(message, strings.TrimSpace(lines[last])) && final != message {
				message = fmt.Sprintf("%.140s … %s", message, final)
			}
			return i, message
		}
	}
	for i, lines := range texts {
		if orLastLine && len(lines) > 0 {
			return i, rundir.OneLine(lines[len(lines)-1])
		}
	}
	return 0, ""
}

// withSequel returns the first line, with those that go on with it: CalculiX indents
// them, and OpenFOAM's first line is only a heading.
func withSequel(lines []string) string {
	const mostLines, heading = 3, 50
	indent := func(line string) int { return len(line) - len(strings.TrimLeft(line, " \t")) }
	message := lines[0]
	for i := 1; i < min(len(lines), mostLines); i++ {
		onlyHeading := i == 1 && len(message) < heading && (strings.Contains(message, "FATAL") || strings.HasSuffix(strings.TrimSpace(message), ":"))
		if indent(lines[i]) <= indent(lines[0]) && !onlyHeading {
			break
		}
		message += " " + lines[i]
	}
	return rundir.OneLine(message)
}
