// Package serve offers a surrogate over HTTP as two UM-Bridge 1.0 models.
//
// Both take one vector, with the campaign's inputs in order. Forward gives one
// vector, the mean of each output in turn, and so can stand wherever the simulator
// did. Uncertainty gives three: those means, their standard deviations, and the
// chance that a run fails.
package serve

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/loopback"
)

// The names of the models.
const (
	Forward     = "forward"
	Uncertainty = "uncertainty"
)

const (
	// A request may take baseRequestSize bytes, and bytesPerValue for each value of
	// the outputs, since Gradient sends as many.
	baseRequestSize, bytesPerValue = 1 << 20, 32
	maxHeaderSize                  = 16 << 10
	// requestTimeout bounds each of reading a request, working on it and answering.
	requestTimeout = 30 * time.Second
	idleTimeout    = 2 * time.Minute
)

// A server answers for one surrogate.
type server struct {
	surrogate      *emulator.Emulator
	differentiable bool
	loopback       bool
	maxRequestSize int64
	slots          chan struct{} // one for each request that is being worked on
	outside        func()
}

func newServer(surrogate *emulator.Emulator, onLoopback bool, outside func()) *server {
	return &server{
		surrogate: surrogate, differentiable: surrogate.Differentiable(), loopback: onLoopback,
		maxRequestSize: baseRequestSize + bytesPerValue*int64(surrogate.Problem().Size()),
		slots:          make(chan struct{}, runtime.GOMAXPROCS(0)), outside: sync.OnceFunc(outside),
	}
}

// Serve answers on a listener until the context ends. It calls outside the first
// time that a point lies beyond the campaign's bounds.
func Serve(ctx context.Context, listener net.Listener, surrogate *emulator.Emulator, outside func()) error {
	httpServer := &http.Server{
		Handler: newServer(surrogate, loopback.Is(listener.Addr().String()), outside), MaxHeaderBytes: maxHeaderSize,
		ReadTimeout: requestTimeout, WriteTimeout: 3 * requestTimeout, IdleTimeout: idleTimeout,
	}
	defer context.AfterFunc(ctx, func() { _ = httpServer.Close() })()
	if err := httpServer.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// A refusal is an error as the protocol has it.
type refusal struct {
	status  int
	Type    string `json:"type"`
	Message string `json:"message"`
}

func (r *refusal) Error() string { return r.Message }

// The protocol's types of error.
const (
	invalidInput       = "InvalidInput"
	invalidOutput      = "InvalidOutput"
	modelNotFound      = "ModelNotFound"
	unsupportedFeature = "UnsupportedFeature"
)

func refuse(status int, kind, format string, args ...any) error {
	return &refusal{status: status, Type: kind, Message: fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) error {
	return refuse(http.StatusBadRequest, invalidInput, format, args...)
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	answer, err := s.answer(w, r)
	var body []byte
	if err == nil {
		body, err = json.Marshal(answer) // which refuses a number that is not finite
	}
	status := http.StatusOK
	if err != nil {
		refused := &refusal{status: http.StatusInternalServerError, Type: invalidOutput, Message: err.Error()}
		if errors.Is(err, context.DeadlineExceeded) {
			refused.status, refused.Message = http.StatusServiceUnavailable, fmt.Sprintf("there was no answer within %s; send fewer requests at a time", requestTimeout)
		}
		errors.As(err, &refused)
		status = refused.status
		body, _ = json.Marshal(map[string]any{"error": refused})
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n'))
}

func (s *server) answer(w http.ResponseWriter, r *http.Request) (any, error) {
	// A web page can make its own name resolve to this machine, but cannot change the header.
	if s.loopback && !loopback.Is(r.Host) {
		return nil, refuse(http.StatusForbidden, invalidInput, "the host %.100q is not this machine; call it as localhost or 127.0.0.1", r.Host)
	}
	name := strings.TrimLeft(r.URL.Path, "/") // clients append a route to a URL that may end in a slash
	route, known := routes[name]
	method := http.MethodPost
	if name == "Info" {
		method = http.MethodGet
	} else if !known {
		return nil, refuse(http.StatusNotFound, unsupportedFeature, "there is no route %.100q; this is a UM-Bridge server, so start with GET /Info", r.URL.Path)
	}
	if r.Method != method {
		w.Header().Set("Allow", method)
		return nil, refuse(http.StatusMethodNotAllowed, invalidInput, "/%s takes %s", name, method)
	} else if !known {
		return map[string]any{"protocolVersion": json.Number("1.0"), "models": []string{Forward, Uncertainty}}, nil
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, s.maxRequestSize))
	if errors.As(err, new(*http.MaxBytesError)) {
		return nil, refuse(http.StatusRequestEntityTooLarge, invalidInput, "the request is over %d bytes; send one point at a time", s.maxRequestSize)
	} else if err != nil {
		return nil, invalid("the request did not arrive whole: %v", err)
	}
	ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
	defer cancel()
	select {
	case s.slots <- struct{}{}:
		defer func() { <-s.slots }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	c, err := parseCall(body)
	if err != nil {
		return nil, err
	}
	return route(s, ctx, c)
}
