package adapter

import (
	"io"

	"github.com/codriver-sim/codriver/plugins/internal/guardian"
)

// A Launcher is a guardian with pumps for what its simulators print.
type Launcher struct {
	*guardian.Guardian
	Stdout, Stderr *Pump
}

// NewLauncher starts a guardian, whose output goes to these writers for now.
func NewLauncher(stdout, stderr io.Writer) (*Launcher, error) {
	stdoutPump, stdoutEnd, err := newPump(stdout)
	if err != nil {
		return nil, err
	}
	defer stdoutEnd.Close()
	stderrPump, stderrEnd, err := newPump(stderr)
	if err != nil {
		stdoutPump.close()
		return nil, err
	}
	defer stderrEnd.Close()
	l := &Launcher{Stdout: stdoutPump, Stderr: stderrPump}
	if l.Guardian, err = guardian.New(stdoutEnd, stderrEnd); err != nil {
		stdoutPump.close()
		stderrPump.close()
		return nil, err
	}
	return l, nil
}

// Redirect gives the old writers all that was printed so far, and the new ones the rest.
func (l *Launcher) Redirect(stdout, stderr io.Writer) {
	l.Stdout.redirect(stdout)
	l.Stderr.redirect(stderr)
}

// Close ends the guardian, and passes on what is left of the output.
func (l *Launcher) Close() {
	l.Guardian.Close()
	l.Stdout.close()
	l.Stderr.close()
}
