package web

import (
	"bytes"
	"context"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
	"github.com/codriver-sim/codriver/state"
)

func TestHosts(t *testing.T) {
	for _, c := range []struct{ bound, asked, url, known, foreign string }{
		{"127.0.0.1:80", "80", "127.0.0.1:80", "localhost LOCALHOST:9 127.0.0.1:80 [::1]:80 [::1]", "192.0.2.1 localhost.example 127.0.0.1.example:80"},
		{"[::1]:80", "[::1]:0", "[::1]:80", "localhost:80 [::1]:80", "login.example"},
		{"192.0.2.1:80", "login.example:80", "login.example:80", "login.example:80 192.0.2.1:80 localhost:9", "other.example:80 login.example.example"},
	} {
		g := newGuard(c.bound, c.asked, "secret")
		if want := "http://" + c.url + "/?token=secret"; g.url() != want {
			t.Errorf("--listen %s prints %s, not %s", c.asked, g.url(), want)
		}
		for _, host := range strings.Fields(c.known + " " + c.foreign) {
			if want := slices.Contains(strings.Fields(c.known), host); g.knows(host) != want {
				t.Errorf("--listen %s knows %s: %v", c.asked, host, !want)
			}
		}
	}
	if g := newGuard("[::]:80", "0.0.0.0:80", ""); g.host != g.machine || !g.knows(g.machine) || g.knows("") {
		t.Errorf("on all addresses, the guard is %+v", g)
	}
}

// A publicListener is on loopback, and says that it is not.
type publicListener struct{ net.Listener }

func (publicListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 80} }

func TestPublicAddressGetsAWarning(t *testing.T) {
	for _, public := range []bool{false, true} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		if public {
			listener = publicListener{listener}
		}
		var log bytes.Buffer
		Serve(listener, listener.Addr().String(), zerolog.New(&log)).Close()
		if strings.Contains(log.String(), "other machines can reach") != public {
			t.Errorf("at %v the log is %s", listener.Addr(), &log)
		}
	}
}

func TestHealthFailsWithoutTheLoop(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	response := httptest.NewRecorder()
	new(Server).routes().ServeHTTP(response, httptest.NewRequestWithContext(ctx, "GET", "http://localhost/healthz", nil))
	if response.Code != http.StatusServiceUnavailable {
		t.Errorf("got %d", response.Code)
	}
}

// newRecords returns a running campaign of 9 done runs, whose chain has seen all
// but run 4, which ended last.
func newRecords(t *testing.T) Records {
	const file = "input = [{ name = 'x', min = 0, max = 1 }]\noutput = [{ name = 'y' }]\nmodel = { kind = 'gp' }\nexecutor = { parallel = 2 }"
	fitted := plannertest.Run(t, file, 9, func(x []float64) []float64 { return []float64{math.Sin(4 * x[0])} })
	r := Records{Campaign: fitted.Campaign, Status: loop.Status{State: loop.Running, Runs: loop.Counts{Done: 9}}}
	r.Stored.Runs = slices.Clone(fitted.Done)
	for i := range r.Stored.Runs {
		r.Stored.Runs[i].Attempts = []state.Attempt{{Started: time.Unix(int64(i+1), 0), Seconds: 1}}
	}
	r.Stored.Runs[3].Attempts[0].Seconds, r.Stored.Runs[3].Status = 60, state.Running
	_, earlier, err := planner.Fit(t.Context(), r.Campaign, r.Stored, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	r.Stored.Fits.Chain, r.Stored.Runs[3].Status = earlier, state.Done
	return r
}

func TestStoredFitIsRestored(t *testing.T) {
	r := newRecords(t)
	r.Stored.Fits.Chain.Errors["y"] = 7
	for _, c := range []struct {
		state loop.State
		runs  int
		fits  bool
	}{{loop.Running, 8, false}, {loop.Paused, 9, true}} {
		r.Status.State = c.state
		surrogate, err := r.surrogate(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		// A fit that was restored has the errors that were stored with it.
		if fitted := surrogate.Errors["y"] != 7; len(surrogate.Runs()) != c.runs || fitted != c.fits {
			t.Errorf("while %s, it has %d runs, and was fitted: %v", c.state, len(surrogate.Runs()), fitted)
		}
	}
}

func TestStudyIsMadeOnlyWhenDue(t *testing.T) {
	var s studio
	r := newRecords(t)
	refresh := func() *study {
		latest, err := s.refresh(t.Context(), r)
		if err != nil {
			t.Fatal(err)
		}
		return latest
	}
	first := refresh()
	if first.restEnds = (time.Time{}); refresh() != first {
		t.Error("the same records were studied again")
	}
	r.Status.Runs.Queued++
	if first.restEnds = time.Now().Add(time.Hour); refresh() != first {
		t.Error("there was no rest")
	}
	if first.restEnds = (time.Time{}); refresh().version == first.version {
		t.Error("new records were not studied")
	}
}
