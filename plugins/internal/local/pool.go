// Package local is the executor that runs workers on this machine. They are
// detached: when the daemon goes, each finishes its attempt and then exits.
package local

import (
	"bufio"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// exitWait bounds the wait for idle workers to exit.
const exitWait = 5 * time.Second

// A Pool hands attempts to at most Size workers, which it starts as needed.
type Pool struct {
	CampaignDir, RunsDir string
	Size                 int
	LogFile              string          // takes the workers' own stderr
	SlotDir              string          // holds a lock for each run under way
	Wake                 chan<- struct{} // signalled when a worker is done with an attempt

	mutex   sync.Mutex
	queue   []rundir.ID
	workers []*worker
	dropped map[rundir.ID]string
}

type worker struct {
	socket    *os.File
	attempt   rundir.ID // zero while idle
	forgotten bool      // its attempt has ended, as far as the daemon cares
	putOff    bool      // its last attempt was, as for want of a licence that other workers may hold
	exited    chan struct{}
}

// finishing reports whether the worker is about to be idle.
func (w *worker) finishing() bool { return w.forgotten && w.attempt != rundir.ID{} }

// PutOff is a worker's answer after an attempt to which the simulator has said "not now".
const PutOff = "put off"

// Submit queues an attempt. The folder's claim makes a repeat harmless.
func (p *Pool) Submit(id rundir.ID) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.queue = append(p.queue, id)
	p.dispatch()
}

// Dropped reports whether the pool is done with an attempt. If that has no
// claim by now it will get none, for the reason given.
func (p *Pool) Dropped(id rundir.ID) (reason string, dropped bool) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	reason, dropped = p.dropped[id]
	return reason, dropped
}

// Forget drops what the pool knows of an attempt that has ended.
func (p *Pool) Forget(id rundir.ID) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	delete(p.dropped, id)
	p.queue = slices.DeleteFunc(p.queue, func(queued rundir.ID) bool { return queued == id })
	for _, w := range p.workers {
		if w.attempt == id {
			w.forgotten = true
		}
	}
}

func (p *Pool) dispatch() {
	for len(p.queue) > 0 {
		idle := slices.IndexFunc(p.workers, func(w *worker) bool { return w.attempt == rundir.ID{} && !w.putOff })
		if idle < 0 {
			idle = slices.IndexFunc(p.workers, func(w *worker) bool { return w.attempt == rundir.ID{} })
			if idle >= 0 && slices.ContainsFunc(p.workers, func(w *worker) bool { return w.finishing() && !w.putOff }) {
				return
			}
		}
		if idle < 0 && len(p.workers) >= p.Size {
			return
		}
		id := p.queue[0]
		p.queue = p.queue[1:]
		if idle < 0 {
			if err := p.spawn(); err != nil {
				p.drop(id, "cannot start a worker: "+err.Error())
				continue
			}
			idle = len(p.workers) - 1
		}
		p.workers[idle].attempt, p.workers[idle].forgotten = id, false
		_, _ = fmt.Fprintln(p.workers[idle].socket, id) // follow notices a dead worker
	}
}

func (p *Pool) drop(id rundir.ID, reason string) {
	if p.dropped == nil {
		p.dropped = map[rundir.ID]string{}
	}
	p.dropped[id] = reason
	select {
	case p.Wake <- struct{}{}:
	default:
	}
}

func (p *Pool) spawn() error {
	cmd := &exec.Cmd{Args: []string{"worker", p.CampaignDir, "--" + ServeFlag, p.RunsDir, "--" + SlotFlag, p.SlotDir}, Dir: "/"}
	if log, err := os.OpenFile(p.LogFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666); err == nil {
		defer log.Close()
		cmd.Stderr = log
	}
	socket, err := guardian.StartSelf(cmd)
	if err != nil {
		return err
	}
	w := &worker{socket: socket, exited: make(chan struct{})}
	p.workers = append(p.workers, w)
	go p.follow(w, cmd)
	return nil
}

// ServeFlag is the flag of "codriver worker" that takes the runs' folder, and
// makes it serve the socket on its standard input.
const ServeFlag = "serve-daemon"

// SlotFlag is the flag of "codriver worker" that takes the pool's SlotDir.
const SlotFlag = "slot-dir"

// follow reads a worker's answers until it, or the pool, hangs up.
func (p *Pool) follow(w *worker, cmd *exec.Cmd) {
	release := func(reason string, gone bool) {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		if w.attempt != (rundir.ID{}) && !w.forgotten {
			p.drop(w.attempt, reason)
		}
		w.attempt, w.putOff = rundir.ID{}, reason == PutOff
		if gone {
			p.workers = slices.DeleteFunc(p.workers, func(other *worker) bool { return other == w })
		}
		p.dispatch()
	}
	for lines := bufio.NewScanner(w.socket); lines.Scan(); {
		release(cmp.Or(lines.Text(), "the worker found the folder already answered"), false)
	}
	_ = w.socket.Close()
	err := cmd.Wait()
	release(fmt.Sprintf("the worker ended before it claimed the folder (%v); see %s", err, p.LogFile), true)
	close(w.exited)
}

// Resize changes the most workers. With fewer, the idle ones exit.
func (p *Pool) Resize(size int) {
	p.mutex.Lock()
	shrunk := size < p.Size
	p.Size = size
	p.dispatch()
	p.mutex.Unlock()
	if shrunk {
		p.Rest()
	}
}

// Rest has idle workers exit, so that they give back their licences.
func (p *Pool) Rest() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.workers = slices.DeleteFunc(p.workers, func(w *worker) bool {
		idle := w.attempt == rundir.ID{} || w.forgotten
		if idle {
			_ = w.socket.Close()
		}
		return idle
	})
}

// Close lets go of the workers. It waits for those whose attempt has ended, so
// that a finished campaign leaves no process behind.
func (p *Pool) Close() {
	p.mutex.Lock()
	p.queue = nil
	var leaving []*worker
	for _, w := range p.workers {
		_ = w.socket.Close()
		if w.attempt == (rundir.ID{}) || w.forgotten {
			leaving = append(leaving, w)
		}
	}
	p.mutex.Unlock()
	deadline := time.After(exitWait)
	for _, w := range leaving {
		select {
		case <-w.exited:
		case <-deadline:
			return
		}
	}
}
