// Package guardian runs a simulator so that none of its processes outlives it.
//
// The simulator's parent is a guardian: a copy of this program that does
// nothing but start simulators, one at a time, and wait. It kills a simulator's
// whole process tree when the simulator exits, when it is asked to, and when its
// socket to the worker closes, which happens however the worker dies.
package guardian

import (
	"encoding/gob"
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

// An order is a message to the guardian: to start a simulator or, with no Spec,
// to stop the one that is running.
type order struct {
	Spec *Spec
}

// A report is a message from the guardian. For each simulator, the first has PID
// or StartError, and the second says how it ended.
type report struct {
	PID         int
	StartError  string
	Code        int
	Signal      int
	Interrupted bool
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
	Args []string
	Dir  string
	Env  []string
	// Stdin is the path of the standard input, if it has one. It starts at Dir.
	Stdin string
	// Scratch is a temporary folder, if any, that goes with the simulator.
	Scratch string
}

// A Guardian is a running guardian process. It serves many simulators in turn,
// since starting this program costs more than many a simulator's run.
type Guardian struct {
	cmd     *exec.Cmd
	socket  *os.File
	orders  *gob.Encoder // which, unlike JSON, passes any bytes in a path or a variable
	reports *gob.Decoder
}

// A Process is a running simulator.
type Process struct {
	PID      int
	guardian *Guardian
	done     chan struct{}
	err      error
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

// New starts a guardian, whose simulators print to these files.
func New(stdout, stderr *os.File) (*Guardian, error) {
	cmd := &exec.Cmd{Args: []string{Subcommand}, Dir: "/", Stdout: stdout, Stderr: stderr}
	socket, err := StartSelf(cmd)
	if err != nil {
		return nil, err
	}
	return &Guardian{cmd: cmd, socket: socket, orders: gob.NewEncoder(socket), reports: gob.NewDecoder(socket)}, nil
}

// Close ends the guardian, and any simulator with it.
func (g *Guardian) Close() { _, _ = g.socket.Close(), g.cmd.Wait() }

// Start runs a simulator, once the last one is done. After ErrInterrupted, from
// here or from Wait, the guardian is of no more use.
func (g *Guardian) Start(spec Spec) (*Process, error) {
	var first report
	if g.orders.Encode(order{&spec}) != nil || g.reports.Decode(&first) != nil {
		return nil, ErrInterrupted
	} else if first.StartError != "" {
		return nil, errors.New(first.StartError)
	}
	p := &Process{PID: first.PID, guardian: g, done: make(chan struct{})}
	go func() {
		defer close(p.done)
		var last report
		switch err := g.reports.Decode(&last); {
		case err != nil:
			_ = syscall.Kill(-p.PID, syscall.SIGKILL)
			p.err = ErrInterrupted
		case last.Interrupted:
			p.err = ErrInterrupted
		case last.Code != 0 || last.Signal != 0:
			p.err = &ExitError{Code: last.Code, Signal: syscall.Signal(last.Signal)}
		}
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
	_ = p.guardian.orders.Encode(order{}) // fails only if the guardian has ended
	<-p.done
}
