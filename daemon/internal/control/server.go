package control

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/control/lease"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
)

// A Call is a request that waits for the daemon's answer.
type Call struct {
	Request ledger.Request
	// Reply has room for the answer. Closing it sends the client to the store.
	Reply chan<- ledger.Response
}

// A Server is the daemon's end: its lock and its socket. Each connection
// carries one request and one response, as JSON.
type Server struct {
	owner     *ownership
	stopBeats func()
	listener  net.Listener
	temporary string // the socket, if it is not beside the lock
	calls     chan Call
	closing   chan struct{} // no more answers will come
	closed    chan struct{} // the lock is free
	answering sync.WaitGroup
}

// Listen makes this process the campaign's daemon, or returns ErrRunning.
func Listen(ctx context.Context, c *campaign.Campaign, log zerolog.Logger) (*Server, error) {
	owner, err := own(ctx, c, log)
	if err != nil {
		return nil, err
	}
	s := &Server{owner: owner, calls: make(chan Call), closing: make(chan struct{}), closed: make(chan struct{})}
	if err := s.listen(c.Place); err != nil {
		owner.release()
		return nil, err
	}
	s.stopBeats = every(lease.BeatInterval, func() {
		if held, err := owner.renew(); held != nil && err == nil {
			s.collectMail(held.Dir)
		}
	})
	s.answering.Go(func() {
		for {
			connection, err := s.listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				time.Sleep(100 * time.Millisecond) // out of file descriptors
				continue
			}
			s.answering.Go(func() { s.answer(connection) })
		}
	})
	return s, nil
}

func (s *Server) listen(place campaign.Place) (err error) {
	// What is there was left by a daemon that was killed.
	removeTemporary(readHolder(place).Socket)
	_ = os.Remove(place.PrivateFile(socketName))

	if s.listener, err = net.Listen("unix", place.PrivateFile(socketName)); err != nil {
		// The path is longer than a socket's may be, or the file system has no sockets.
		dir, err := os.MkdirTemp("/tmp", "codriver-")
		if err != nil {
			return err
		}
		s.temporary = filepath.Join(dir, socketName)
		if s.listener, err = net.Listen("unix", s.temporary); err != nil {
			return err
		}
	}
	host, _ := os.Hostname()
	// On a full disk this fails, which matters only if it names the socket.
	lock := s.owner.lock
	_ = lock.Truncate(0)
	err = json.NewEncoder(lock).Encode(holder{Host: host, PID: os.Getpid(), Socket: s.temporary, File: fileID(lock)})
	if s.temporary == "" {
		return nil
	}
	return err
}

func removeTemporary(socket string) {
	if filepath.Base(socket) == socketName {
		_, _ = os.Remove(socket), os.Remove(filepath.Dir(socket))
	}
}

// Calls delivers the requests.
func (s *Server) Calls() <-chan Call { return s.calls }

func (s *Server) answer(connection net.Conn) {
	defer connection.Close()
	answered := make(chan struct{})
	defer close(answered)
	go func() {
		// A client that has stalled must not keep the daemon from exiting.
		select {
		case <-s.closed:
			_ = connection.SetDeadline(time.Now().Add(time.Second))
		case <-answered:
		}
	}()

	var request ledger.Request
	if json.NewDecoder(connection).Decode(&request) != nil {
		return
	}
	if response, ok := s.exchange(request); ok {
		_ = json.NewEncoder(connection).Encode(response)
	}
}

// exchange returns the daemon's answer, or false if it ends first.
func (s *Server) exchange(request ledger.Request) (ledger.Response, bool) {
	reply := make(chan ledger.Response, 1)
	select {
	case s.calls <- Call{Request: request, Reply: reply}:
	case <-s.closing:
		return ledger.Response{}, false
	}
	response, ok := <-reply
	if ok && request.Verb == ledger.Stop {
		<-s.closed // so that "codriver stop && codriver run" works
	}
	response.Daemon = true
	return response, ok
}

// Confirm returns an error if the campaign has gone to another daemon, as it may while
// this one's machine stands still.
func (s *Server) Confirm() error {
	_, err := s.owner.renew()
	return err
}

// Close frees the lock. Clients that were not answered turn to the store, which
// must be closed by now.
func (s *Server) Close() {
	close(s.closing)
	_ = s.listener.Close()
	removeTemporary(s.temporary)
	s.stopBeats()
	s.owner.release()
	close(s.closed)
	s.answering.Wait()
}
