package rows

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// A verdict is what a status word makes of a row. Of several, the greatest counts.
type verdict int

const (
	doneRow verdict = iota
	failedRow
	skipRow
)

var verdictNames = []string{"done", "failed", "skip"}

// The status words of codriver, Optuna, Ax, Hyperopt, SMAC, Slurm and people, by verdict.
// A run that was stopped from outside says nothing about its input, so it is skipped.
// Words that tools use for both ends, such as "terminated", and numbers are not here.
var statusWords = sync.OnceValue(func() StatusWords {
	words := StatusWords{}
	for v, list := range []string{
		doneRow:   "done complete completed finished success successful succeeded ok converged",
		failedRow: "failed fail failure error errored crash crashed broken timeout timedout diverged notconverged unconverged outofmemory memout",
		skipRow: "queued running cancelled canceled pending waiting abandoned pruned earlystopped stopped aborted interrupted killed " +
			"candidate staged new scheduled submitted started paused suspended reserved skipped stale nodefail preempted withdrawn",
	} {
		for word := range strings.FieldsSeq(list) {
			words[word] = verdict(v)
		}
	}
	return words
})

// StatusWords says what each word in a table's status column means.
type StatusWords map[string]verdict

// ParseStatusWords reads meanings that are given as WORD=done, WORD=failed or WORD=skip.
func ParseStatusWords(meanings []string) (StatusWords, error) {
	words := StatusWords{}
	for _, meaning := range meanings {
		at := strings.LastIndexByte(meaning, '=')
		v := slices.Index(verdictNames, meaning[at+1:])
		if at < 0 || v < 0 {
			return nil, fmt.Errorf("--status is %q, and should be WORD=done, WORD=failed or WORD=skip", meaning)
		}
		words[foldStatus(meaning[:at])] = verdict(v)
	}
	return words, nil
}

// Python prints an enum with its class, and Slurm says who has cancelled a job.
var statusDress = regexp.MustCompile(`^[A-Za-z]*(State|Status|StatusType)\.| by \d+$`)

var statusHeading = regexp.MustCompile(`(status|state|statuscode|outcome)$|^result$`)

func foldStatus(word string) string {
	word = statusDress.ReplaceAllString(strings.TrimSpace(word), "")
	if !strings.ContainsFunc(word, unicode.IsLetter) {
		return word // -1 is not 1
	}
	return strings.ToLower(strings.NewReplacer(" ", "", "_", "", "-", "").Replace(word))
}

// ownWords returns the words that a column has by its name alone.
func ownWords(heading string) StatusWords {
	switch foldStatus(heading) {
	case "success", "successful", "succeeded", "converged", "ok":
		return StatusWords{"true": doneRow, "yes": doneRow, "1": doneRow, "false": failedRow, "no": failedRow, "0": failedRow}
	case "exitcode", "returncode", "exitstatus":
		return StatusWords{"0": doneRow}
	}
	return nil
}

// findStatusColumns takes "status" for one. "state" and the like may be about the material,
// and are taken only if their first rows have a word that is known.
func (r *Reader) findStatusColumns() {
	for i, heading := range r.table.Header() {
		name := foldStatus(heading)
		if (!statusHeading.MatchString(name) && ownWords(heading) == nil) || slices.Contains(slices.Concat(r.inputs, r.outputs, r.placing), i) {
			continue
		}
		isKnown := func(cell string) bool {
			_, known := statusWords()[foldStatus(cell)]
			_, own := ownWords(heading)[foldStatus(cell)]
			return known || own
		}
		if name == "status" || name == "trialstatus" || slices.ContainsFunc(r.table.Sample(i), isKnown) {
			r.statuses = append(r.statuses, i)
		}
	}
}

// status returns what a row's status columns make of it, and the word that decides.
func (r *Reader) status(cells []string) (worst verdict, word string, _ error) {
	for _, column := range r.statuses {
		cell := cells[column]
		v, known := r.Words[foldStatus(cell)]
		if !known {
			v, known = ownWords(r.table.Header()[column])[foldStatus(cell)]
		}
		if !known {
			v, known = statusWords()[foldStatus(cell)]
		}
		if !known && cell != "" {
			return 0, "", r.table.Errorf("column %q: %.60q is no status that codriver knows; say what it means with --status %q, "+
				"or with =failed or =skip in place of =done", r.table.Header()[column], cell, fmt.Sprintf("%.60s=done", cell))
		} else if v > worst {
			worst, word = v, cell
		}
	}
	return worst, word, nil
}
