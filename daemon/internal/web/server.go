// Package web is the daemon's HTTP side: the dashboard, /metrics and /healthz.
//
// It can only read. It gets copies of the records from the loop, works on them in
// the goroutines of its requests, and so does nothing while nobody asks.
package web

import (
	"context"
	"crypto/rand"
	_ "embed" // for the script
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/report"
	"github.com/codriver-sim/codriver/state"
)

//go:embed dashboard.js
var script string

const (
	// loopWait is how long the loop may take to answer before it counts as stuck.
	loopWait = 10 * time.Second
	// freshFor is how long its answer is used again, so that no flood of requests reaches it.
	freshFor = 200 * time.Millisecond
)

var errStuck = errors.New("the daemon does not answer; its disk may be slow")

// Records are a campaign at one moment. Later events do not change them.
type Records struct {
	Campaign *campaign.Campaign
	Status   loop.Status
	Stored   state.Snapshot
}

// A Server answers on a listener. A nil Server never calls.
type Server struct {
	guard  guard
	http   *http.Server
	calls  chan chan<- Records
	studio studio

	mutex  sync.Mutex
	latest Records
	asked  time.Time
}

// Serve answers in the background until Close, and logs where. The address is the
// one that the user asked for.
func Serve(listener net.Listener, address string, logger zerolog.Logger) *Server {
	s := &Server{guard: newGuard(listener.Addr().String(), address, rand.Text()), calls: make(chan chan<- Records)}
	s.http = &http.Server{
		Handler: s.routes(), ErrorLog: log.New(logger.With().Str("level", "warn").Logger(), "dashboard: ", 0),
		MaxHeaderBytes: 64 << 10, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
	}
	if !s.guard.private {
		logger.Warn().Msgf("other machines can reach %s, and the token crosses the network unencrypted; an SSH tunnel to --listen PORT is safer", address)
	}
	logger.Info().Str("url", s.guard.url()).Msg("the dashboard is open")
	go func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			logger.Warn().Err(err).Msg("the dashboard has closed, and the campaign goes on")
		}
	}()
	return s
}

// Calls delivers requests for the records. Each has room for its answer.
func (s *Server) Calls() <-chan chan<- Records {
	if s == nil {
		return nil
	}
	return s.calls
}

// Close drops every connection, which also ends the work for it.
func (s *Server) Close() { _ = s.http.Close() }

func (s *Server) records(ctx context.Context) (Records, error) {
	ctx, cancel := context.WithTimeout(ctx, loopWait)
	defer cancel()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if time.Since(s.asked) < freshFor {
		return s.latest, nil
	}
	reply := make(chan Records, 1)
	select {
	case s.calls <- reply:
		s.latest, s.asked = <-reply, time.Now()
		return s.latest, nil
	case <-ctx.Done():
		return Records{}, errStuck
	}
}

// A handler answers from the records. It returns an error only before it has written.
type handler func(http.ResponseWriter, *http.Request, Records) error

func (s *Server) handle(h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		records, err := s.records(r.Context())
		if err == nil {
			err = h(w, r, records)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		}
	})
}

// routes has all that the server answers. Those under /view/ are the script's own.
func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.shell)
	mux.Handle("GET /view/status", s.guard.withToken(s.handle(status)))
	mux.Handle("GET /view/findings", s.guard.withToken(s.handle(s.studio.findings)))
	mux.Handle("GET /view/slice", s.guard.withToken(s.handle(s.studio.slice)))
	mux.Handle("GET /metrics", s.handle(metrics))
	mux.Handle("GET /healthz", s.handle(health))
	return s.guard.withHost(mux)
}

// shell refuses a request without the token, but still sends the empty page: after
// a reload the token is in the tab's storage, where only the script can get it.
func (s *Server) shell(w http.ResponseWriter, r *http.Request) {
	if !s.guard.isToken(r.URL.Query().Get("token")) && !s.guard.hasToken(r) {
		w.Header().Set("WWW-Authenticate", "Bearer")
		w.WriteHeader(http.StatusUnauthorized)
	}
	_ = report.WriteShell(w, script)
}

func status(w http.ResponseWriter, _ *http.Request, records Records) error {
	return report.WriteStatus(w, records.Campaign, records.Status, records.Stored.Runs, time.Now())
}

func health(w http.ResponseWriter, _ *http.Request, _ Records) error {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, err := io.WriteString(w, "ok\n")
	return err
}
