package scheduler

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// commandTimeout is well above the time that a scheduler's commands take to give up on
// their server.
const commandTimeout = 2 * time.Minute

// A command is a call of one of a scheduler's programs.
type command struct {
	dir, stdin string
	// hidden matches the names of the variables that it must not see.
	hidden *regexp.Regexp
	env    []string
}

// A commandError has all that a command said.
type commandError struct {
	message string
	cause   error
}

// Error keeps the last lines, since a site's banner comes first.
func (e *commandError) Error() string {
	const room = 300
	text := []rune(strings.Join(strings.Fields(e.message), " "))
	if len(text) > room {
		text = append([]rune("…"), text[len(text)-room:]...)
	}
	return rundir.OneLine(fmt.Sprintf("%s (%v)", string(text), e.cause))
}

func (e *commandError) Unwrap() error { return e.cause }

var errNoAnswer = errors.New("no answer")

// run returns the standard output, also with an error.
func (c command) run(ctx context.Context, program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = cmp.Or(c.dir, "/"), strings.NewReader(c.stdin), &stdout, &stderr
	cmd.SysProcAttr, cmd.WaitDelay = &syscall.SysProcAttr{Setpgid: true}, time.Second // out of reach of Ctrl-C
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return c.hidden != nil && c.hidden.MatchString(name)
	}), c.env...)
	switch err := cmd.Run(); {
	case err == nil || errors.Is(err, exec.ErrWaitDelay):
		return stdout.String(), nil
	case ctx.Err() != nil || (cmd.ProcessState != nil && !cmd.ProcessState.Exited()):
		return "", &commandError{program + " timed out, or was killed", errNoAnswer}
	case errors.Is(err, exec.ErrNotFound):
		return "", &commandError{program + " is not on PATH; run the daemon on a machine that can submit jobs", exec.ErrNotFound}
	default:
		said := cmp.Or(strings.TrimSpace(stderr.String()), strings.TrimSpace(stdout.String()), program+" failed")
		return stdout.String(), &commandError{said, err}
	}
}

// lastMatch returns the first group of the last match, since banners come before an answer.
func lastMatch(pattern *regexp.Regexp, text string) string {
	matches := pattern.FindAllStringSubmatch(text, -1)
	if len(matches) == 0 {
		return ""
	}
	return matches[len(matches)-1][1]
}

// userName works without the C library, which is all that knows the users of many clusters.
func userName(ctx context.Context) string {
	if current, err := user.LookupId(strconv.Itoa(os.Getuid())); err == nil {
		return current.Username
	}
	name, _ := command{}.run(ctx, "id", "-un")
	return cmp.Or(strings.TrimSpace(name), os.Getenv("USER"))
}

// parseClock reads seconds, or hours, minutes and seconds. It returns 0 for anything else.
func parseClock(text string) (total time.Duration) {
	for part := range strings.SplitSeq(text, ":") {
		count, err := strconv.ParseUint(cmp.Or(part, "0"), 10, 24)
		if err != nil {
			return 0
		}
		total = 60*total + time.Duration(count)*time.Second
	}
	return total
}
