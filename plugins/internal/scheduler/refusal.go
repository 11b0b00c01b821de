package scheduler

import (
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Refusal is the kind of a failed submission.
type Refusal int

// The kinds. After the first two, the job may exist all the same.
const (
	Unknown Refusal = iota
	Unanswered
	Passing
	Permanent
)

const (
	// The wait after a refusal doubles from firstWait, up to longestWait or, where each try
	// may have left a job, to longestDoubtfulWait.
	firstWait           = time.Second
	longestWait         = time.Minute
	longestDoubtfulWait = 5 * time.Minute

	// unknownPatience bounds the time for which a refusal of an unknown kind is taken to be passing.
	unknownPatience = time.Hour

	// mostTries is the number of submissions for one attempt that may have left a job.
	mostTries = 10
)

// A vocabulary has a scheduler's words for each kind of refusal.
type vocabulary struct{ unanswered, passing, permanent *regexp.Regexp }

// sort goes by the last lines, the very last first, since a site's banner may have any words in it.
func (v vocabulary) sort(message string) Refusal {
	const ownLines = 3
	lines := strings.Split(strings.TrimSpace(message), "\n")
	for _, line := range slices.Backward(lines[max(len(lines)-ownLines, 0):]) {
		switch {
		case v.unanswered.MatchString(line):
			return Unanswered
		case v.passing.MatchString(line):
			return Passing
		case v.permanent.MatchString(line):
			return Permanent
		}
	}
	if usage.MatchString(message) {
		return Permanent
	}
	return Unknown
}

var usage = regexp.MustCompile(`(?im)^usage: *[qb]sub`)

func sortRefusal(dialect Dialect, err error) Refusal {
	var said *commandError
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return Permanent
	case errors.Is(err, errNoAnswer):
		return Unanswered
	case errors.As(err, &said):
		return dialect.Refusal(said.message)
	}
	return Passing // no command was run, as on a full disk
}

// A hold keeps all submissions back while the scheduler refuses them.
type hold struct {
	err         error // nil if it does not
	kind        Refusal
	since, next time.Time
	wait        time.Duration
}

// extend takes in a refusal that is not permanent.
func (h *hold) extend(err error, kind Refusal, now time.Time) {
	if h.err == nil || (kind == Unknown) != (h.kind == Unknown) {
		h.since = now
	}
	longest := longestDoubtfulWait
	if kind == Passing {
		longest = longestWait
	}
	h.err, h.kind, h.wait = err, kind, min(max(2*h.wait, firstWait), longest)
	h.next = now.Add(h.wait)
}

// hasten has the next try made soon, since something has changed for the better.
func (h *hold) hasten(now time.Time) {
	if soon := now.Add(firstWait); soon.Before(h.next) {
		h.next = soon
	}
}

func (h *hold) deadline(patience time.Duration) time.Time {
	if h.kind == Unknown {
		patience = min(patience, unknownPatience)
	}
	return h.since.Add(patience)
}

func (h *hold) describe(title string, patience time.Duration) string {
	return fmt.Sprintf("%s does not take the job for now, and is asked again until %s: %v",
		title, h.deadline(patience).Format("Jan 2 15:04"), h.err)
}
