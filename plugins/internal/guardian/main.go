package guardian

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"
	"time"
)

const (
	// grace is the time between SIGTERM and SIGKILL, in which a simulator can
	// hand back its licence.
	grace = 3 * time.Second
	// patience bounds the wait for processes that are stuck in the kernel.
	patience = 10 * time.Second
)

// Main is the guardian process. Its arguments are the scratch folder and the
// command line. Its standard input is the socket to the worker, and the
// simulator inherits everything else.
func Main(args []string) error {
	if info, err := os.Stdin.Stat(); err != nil || info.Mode()&fs.ModeSocket == 0 || len(args) < 2 {
		return errors.New("only a worker can start a guardian")
	}
	scratch, args := args[0], args[1:]
	defer os.RemoveAll(scratch)
	// The signal for a parent's death follows the thread that forked.
	runtime.LockOSThread()
	adoptOrphans()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)

	reports := json.NewEncoder(os.Stdin)
	pid, err := spawn(args)
	if err != nil {
		return reports.Encode(report{StartError: err.Error()})
	}
	_ = reports.Encode(report{PID: pid}) // a dead worker is noticed below

	ended, empty := reap(pid)
	stop, orphaned := listen()
	var last report
	select {
	case last = <-ended:
	case <-orphaned:
	case <-signals:
		last.Interrupted = true
	case <-stop:
		last.Signal = int(syscall.SIGTERM)
		signalTree(pid, syscall.SIGTERM)
		signalTree(pid, syscall.SIGCONT)
		select {
		case <-empty:
		case <-orphaned:
		case <-time.After(grace):
		}
	}
	killTree(pid, empty)
	_ = reports.Encode(last)
	return nil
}

func spawn(args []string) (pid int, err error) {
	path, err := exec.LookPath(args[0])
	if err != nil && !errors.Is(err, exec.ErrDot) {
		return 0, Explain(args[0], err)
	}
	null, err := os.Open(os.DevNull)
	if err != nil {
		return 0, err
	}
	defer null.Close()
	pid, err = syscall.ForkExec(path, args, &syscall.ProcAttr{
		Env: os.Environ(), Files: []uintptr{null.Fd(), 1, 2}, Sys: childAttributes(),
	})
	switch {
	case errors.Is(err, syscall.ENOENT):
		return 0, fmt.Errorf("cannot start %s: the interpreter on its first line was not found; "+
			"check that line, and that the file has Unix line ends", args[0])
	case err != nil:
		return 0, Explain(args[0], err)
	}
	return pid, nil
}

// Explain says why a program did not start, and what to do about it.
func Explain(program string, err error) error {
	advice := err.Error()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		advice = "it was not found on PATH; install it, or give its path"
	case errors.Is(err, fs.ErrNotExist):
		advice = "there is no such file"
	case errors.Is(err, fs.ErrPermission):
		advice = "permission denied; make it executable with chmod +x"
	case errors.Is(err, syscall.ENOEXEC):
		advice = "it is not a program for this machine; a script needs a first line such as #!/bin/sh"
	}
	return fmt.Errorf("cannot start %s: %s", program, advice)
}

// reap collects every child. It reports the simulator's end, and closes empty
// when no child is left.
func reap(pid int) (<-chan report, <-chan struct{}) {
	ended, empty := make(chan report, 1), make(chan struct{})
	go func() {
		defer close(empty)
		for {
			var status syscall.WaitStatus
			child, err := syscall.Wait4(-1, &status, 0, nil)
			switch {
			case errors.Is(err, syscall.EINTR):
			case err != nil:
				return
			case child == pid && status.Signaled():
				ended <- report{Signal: int(status.Signal())}
			case child == pid:
				ended <- report{Code: status.ExitStatus()}
			}
		}
	}()
	return ended, empty
}

// listen reads the worker's socket: a byte asks to stop, and the end of it
// means that the worker is gone.
func listen() (stop, orphaned chan struct{}) {
	stop, orphaned = make(chan struct{}, 1), make(chan struct{})
	go func() {
		defer close(orphaned)
		for {
			if _, err := os.Stdin.Read(make([]byte, 1)); err != nil {
				return
			}
			select {
			case stop <- struct{}{}:
			default:
			}
		}
	}()
	return stop, orphaned
}

func signalTree(pid int, sig syscall.Signal) {
	_ = syscall.Kill(-pid, sig)
	for _, stray := range strays(pid) {
		_ = syscall.Kill(stray, sig)
	}
}

// killTree kills until nothing is left, since a process can fork between being
// listed and being killed.
func killTree(pid int, empty <-chan struct{}) {
	_ = syscall.Kill(-pid, syscall.SIGKILL)
	deadline := time.After(patience)
	for {
		select {
		case <-empty:
			return
		case <-deadline:
			return
		case <-time.After(10 * time.Millisecond):
			signalTree(pid, syscall.SIGKILL)
		}
	}
}
