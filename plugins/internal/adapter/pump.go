package adapter

import (
	"errors"
	"io"
	"os"
	"sync"
	"syscall"
)

// A Pump empties a pipe from a simulator into a writer that changes with each
// run. The simulator therefore never blocks on printing, however long its lines.
type Pump struct {
	pipe *os.File
	conn syscall.RawConn

	mutex  sync.Mutex // held from a read to its write, which keeps the order
	sink   io.Writer
	buffer []byte
}

// newPump returns a running pump and the end of its pipe for the simulator.
func newPump(sink io.Writer) (*Pump, *os.File, error) {
	pipe, input, err := os.Pipe()
	if err != nil {
		return nil, nil, err
	}
	conn, err := pipe.SyscallConn()
	if err != nil {
		return nil, nil, errors.Join(err, pipe.Close(), input.Close())
	}
	p := &Pump{pipe: pipe, conn: conn, sink: sink, buffer: make([]byte, 64<<10)}
	go func() {
		_ = conn.Read(func(fd uintptr) (done bool) {
			for {
				if n, err := p.move(fd); n <= 0 && !errors.Is(err, syscall.EINTR) {
					return !errors.Is(err, syscall.EAGAIN)
				}
			}
		})
	}()
	return p, input, nil
}

// move makes one read that does not block.
func (p *Pump) move(fd uintptr) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	n, err := syscall.Read(int(fd), p.buffer)
	if n > 0 {
		_, _ = p.sink.Write(p.buffer[:n]) // a full disk must not stall the run
	}
	return n, err
}

// Write passes data on as if it had come through the pipe.
func (p *Pump) Write(data []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	_, _ = p.sink.Write(data)
	return len(data), nil
}

// redirect gives the old writer everything printed so far, and the new one the rest.
func (p *Pump) redirect(sink io.Writer) {
	_ = p.conn.Control(func(fd uintptr) {
		// This much empties the largest pipe, and ends even if the simulator goes on printing.
		for range 16 {
			if n, _ := p.move(fd); n <= 0 {
				return
			}
		}
	})
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.sink = sink
}

// close passes on what is left, and ends the pump.
func (p *Pump) close() {
	p.redirect(io.Discard)
	_ = p.pipe.Close()
}
