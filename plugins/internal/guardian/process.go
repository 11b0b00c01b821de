// Package guardian runs a simulator so that none of its processes outlives it.
//
// The simulator's parent is a guardian: a copy of this program that does
// nothing but wait. It kills the simulator's whole process tree when the
// simulator exits, when it is asked to, and when its socket to the worker
// closes, which happens however the worker dies.
package guardian

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// Subcommand is the first argument with which this program must call Main.
const Subcommand = "guard"

// ErrInterrupted means that the simulator was ended through no fault of its
// own: its guardian was killed, or told to go.
var ErrInterrupted = errors.New("the simulator's guardian process was ended from outside")

// A report is a message from the guardian. The first has PID or StartError,
// and the second says how the simulator ended.
type report struct {
	PID         int    `json:"pid,omitempty"`
	StartError  string `json:"start_error,omitempty"`
	Code        int    `json:"code,omitempty"`
	Signal      int    `json:"signal,omitempty"`
	Interrupted bool   `json:"interrupted,omitempty"`
}

// BusyCode is the exit status with which a simulator says "not now". It is
// EX_TEMPFAIL of sysexits.h.
const BusyCode = 75

// An ExitError is a simulator's unsuccessful end.
type ExitError struct {
	Code   int
	Signal syscall.Signal // zero unless a signal ended it
}

func (e *ExitError) Error() string {
	switch e.Signal {
	case 0:
		// This is how a shell, or the bridge, passes a signal on.
		if name := unix.SignalName(syscall.Signal(e.Code - 128)); e.Code > 128 && name != "" {
			return fmt.Sprintf("exit status %d, as after %s", e.Code, name)
		}
		return fmt.Sprintf("exit status %d", e.Code)
	case syscall.SIGKILL:
		return "killed by SIGKILL, which often means out of memory"
	}
	return fmt.Sprintf("killed by %s (%v)", unix.SignalName(e.Signal), e.Signal)
}

// A Spec says what to run. A program with no slash is looked up in Env's PATH.
type Spec struct {
	Args           []string
	Dir            string
	Env            []string
	Stdout, Stderr *os.File
	// Scratch is a temporary folder, if any, that goes with the simulator.
	Scratch string
}

// A Process is a running simulator.
type Process struct {
	PID    int
	socket *os.File
	done   chan struct{}
	err    error
}

// StartSelf starts this program in a session of its own, out of reach of the
// terminal's signals, with a new socket as its standard input. It returns the
// other end.
func StartSelf(cmd *exec.Cmd) (*os.File, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	syscall.ForkLock.RLock()
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(fds[0])
		syscall.CloseOnExec(fds[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, err
	}
	_ = syscall.SetNonblock(fds[0], true) // so that Close interrupts a Read
	ours, theirs := os.NewFile(uintptr(fds[0]), "socket"), os.NewFile(uintptr(fds[1]), "socket")
	defer theirs.Close()
	cmd.Path, cmd.Args = self, append([]string{self}, cmd.Args...)
	cmd.Stdin, cmd.SysProcAttr = theirs, &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Start(); err != nil {
		_ = ours.Close()
		return nil, err
	}
	return ours, nil
}

// Start runs a simulator under a guardian.
func Start(spec Spec) (*Process, error) {
	cmd := &exec.Cmd{
		Args: append([]string{Subcommand, spec.Scratch}, spec.Args...),
		Dir:  spec.Dir, Env: spec.Env, Stdout: spec.Stdout, Stderr: spec.Stderr,
	}
	socket, err := StartSelf(cmd)
	if err != nil {
		return nil, err
	}
	reports := json.NewDecoder(socket)
	var first report
	if err := reports.Decode(&first); err != nil || first.StartError != "" {
		_, _ = socket.Close(), cmd.Wait()
		if err != nil {
			return nil, ErrInterrupted
		}
		return nil, errors.New(first.StartError)
	}
	p := &Process{PID: first.PID, socket: socket, done: make(chan struct{})}
	go func() {
		defer close(p.done)
		var last report
		switch err := reports.Decode(&last); {
		case err != nil:
			_ = syscall.Kill(-p.PID, syscall.SIGKILL)
			p.err = ErrInterrupted
		case last.Interrupted:
			p.err = ErrInterrupted
		case last.Code != 0 || last.Signal != 0:
			p.err = &ExitError{Code: last.Code, Signal: syscall.Signal(last.Signal)}
		}
		_, _ = socket.Close(), cmd.Wait()
	}()
	return p, nil
}

// Done is closed once the simulator and all its descendants are gone.
func (p *Process) Done() <-chan struct{} { return p.done }

// Wait waits for Done, and returns nil, an *ExitError or ErrInterrupted.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// Stop sends SIGTERM to the whole tree, SIGKILL to what is left after a few
// seconds, and waits for Done.
func (p *Process) Stop() {
	_, _ = p.socket.Write([]byte{0}) // fails only if the guardian has ended
	<-p.done
}
