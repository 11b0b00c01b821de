package guardian

import (
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strings"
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

// Main is the guardian process. Its standard input is the socket to the worker,
// and simulators inherit its standard output and error.
func Main() error {
	if info, err := os.Stdin.Stat(); err != nil || info.Mode()&fs.ModeSocket == 0 {
		return errors.New("only a worker can start a guardian")
	}
	// The signal for a parent's death follows the thread that forked.
	runtime.LockOSThread()
	adoptOrphans()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)

	orders, reports := listen(), gob.NewEncoder(os.Stdin)
	for {
		select {
		case <-signals:
			return nil
		case o, open := <-orders:
			if !open {
				return nil
			} else if o.Spec == nil {
				continue // the simulator had just ended by itself
			}
			last, fit := guard(*o.Spec, orders, signals, reports)
			if _ = reports.Encode(last); !fit { // a dead worker has closed the orders
				return nil
			}
		}
	}
}

// guard runs one simulator, and returns the last report on it once nothing of it is
// left. The guardian is not fit for another if it was told to go, or if a process
// is stuck in the kernel, since the reaper would then take the next one's status.
func guard(spec Spec, orders <-chan order, signals <-chan os.Signal, reports *gob.Encoder) (last report, fit bool) {
	defer os.RemoveAll(spec.Scratch)
	pid, err := spawn(spec)
	if err != nil {
		return report{StartError: err.Error()}, true
	}
	_ = reports.Encode(report{PID: pid})
	ended, empty := reap(pid)
	select {
	case last = <-ended:
	case <-signals:
		last.Interrupted = true
	case _, open := <-orders:
		if last.Signal = int(syscall.SIGTERM); open {
			signalTree(pid, syscall.SIGTERM)
			signalTree(pid, syscall.SIGCONT)
			select {
			case <-empty:
			case <-orders:
			case <-time.After(grace):
			}
		}
	}
	return last, killTree(pid, empty) && !last.Interrupted
}

func spawn(spec Spec) (pid int, err error) {
	// The program is looked up as the simulator itself would.
	args, env := spec.Args, (&exec.Cmd{Env: spec.Env}).Environ()
	for _, variable := range env {
		if path, ok := strings.CutPrefix(variable, "PATH="); ok {
			_ = os.Setenv("PATH", path)
		}
	}
	if err := os.Chdir(spec.Dir); err != nil {
		return 0, err
	}
	defer func() { _ = os.Chdir("/") }()
	path, err := exec.LookPath(args[0])
	if err != nil && !errors.Is(err, exec.ErrDot) {
		return 0, Explain(args[0], err)
	}
	stdin, err := os.Open(cmp.Or(spec.Stdin, os.DevNull))
	if err != nil {
		return 0, fmt.Errorf("cannot give %s its standard input: %w", args[0], err)
	}
	defer stdin.Close()
	pid, err = syscall.ForkExec(path, args, &syscall.ProcAttr{
		Env: env, Files: []uintptr{stdin.Fd(), 1, 2}, Sys: childAttributes(),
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

// listen delivers the worker's orders, and closes the channel when it is gone.
func listen() <-chan order {
	orders := make(chan order)
	go func() {
		defer close(orders)
		for decoder := gob.NewDecoder(os.Stdin); ; {
			var o order
			if decoder.Decode(&o) != nil {
				return
			}
			orders <- o
		}
	}()
	return orders
}

func signalTree(pid int, sig syscall.Signal) {
	_ = syscall.Kill(-pid, sig)
	for _, stray := range strays(pid) {
		_ = syscall.Kill(stray, sig)
	}
}

// killTree kills until nothing is left, since a process can fork between being
// listed and being killed. It reports whether that was reached.
func killTree(pid int, empty <-chan struct{}) bool {
	_ = syscall.Kill(-pid, syscall.SIGKILL)
	deadline := time.After(patience)
	for {
		select {
		case <-empty:
			return true
		case <-deadline:
			return false
		case <-time.After(10 * time.Millisecond):
			signalTree(pid, syscall.SIGKILL)
		}
	}
}
