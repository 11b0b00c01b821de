package web

import (
	"bytes"
	"context"
	"crypto/rand"
	"net/http"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/daemon/internal/report"
	"github.com/codriver-sim/codriver/state"
)

const (
	// restFactor is how many times as long as a study took the next one waits, which
	// leaves most of the processor to the campaign.
	restFactor = 4
	// keepFor is how long a study stays in memory after the last look at it.
	keepFor = time.Minute
)

// A studio keeps the latest study of the campaign for all who are looking.
type studio struct {
	latest   atomic.Pointer[study]
	studying sync.Mutex // also guards expiry
	expiry   *time.Timer
	slicing  sync.Mutex
}

type study struct {
	subject  subject
	findings *report.Findings
	sections []byte
	version  string
	restEnds time.Time
}

// A subject differs whenever a study would.
type subject struct {
	campaign *campaign.Campaign
	runs     loop.Counts
	fits     state.Fits
	running  bool
}

// refresh returns the latest study, after making a new one if that is due.
func (s *studio) refresh(ctx context.Context, records Records) (*study, error) {
	s.studying.Lock()
	defer s.studying.Unlock()
	if s.expiry != nil {
		s.expiry.Stop()
	}
	defer func() { s.expiry = time.AfterFunc(keepFor, s.forget) }()

	now := subject{records.Campaign, records.Status.Runs, records.Stored.Fits, records.Status.State == loop.Running}
	if old := s.latest.Load(); old != nil && (old.subject == now || time.Now().Before(old.restEnds)) {
		return old, nil
	}
	began := time.Now()
	findings, err := report.Study(ctx, records.Campaign, records.Stored.Runs, records.surrogate)
	if err != nil {
		return nil, err
	}
	var sections bytes.Buffer
	if err := findings.WriteSections(&sections); err != nil {
		return nil, err
	}
	latest := &study{now, findings, sections.Bytes(), rand.Text(), time.Now().Add(restFactor * time.Since(began))}
	s.latest.Store(latest)
	return latest, nil
}

func (s *studio) forget() {
	s.latest.Store(nil)
	debug.FreeOSMemory()
}

// findings sends nothing to a page that has the latest version.
func (s *studio) findings(w http.ResponseWriter, r *http.Request, records Records) error {
	latest, err := s.refresh(r.Context(), records)
	if err != nil {
		return err
	}
	w.Header().Set("Version", latest.version)
	if r.URL.Query().Get("version") != latest.version {
		_, _ = w.Write(latest.sections)
	}
	return nil
}

// slice does not wait for a study that is under way, so that sliders stay quick.
func (s *studio) slice(w http.ResponseWriter, r *http.Request, records Records) (err error) {
	latest := s.latest.Load()
	if latest == nil {
		if latest, err = s.refresh(r.Context(), records); err != nil {
			return err
		}
	}
	output, _ := strconv.Atoi(r.URL.Query().Get("output"))
	var steps []int
	for text := range strings.SplitSeq(r.URL.Query().Get("steps"), ",") {
		if step, err := strconv.Atoi(text); err == nil {
			steps = append(steps, step)
		}
	}
	s.slicing.Lock()
	defer s.slicing.Unlock()
	return latest.findings.WriteSlice(r.Context(), w, output, steps)
}

// surrogate restores the daemon's own fit if it can. Any other is never stored, so
// that looking cannot change a campaign.
func (r Records) surrogate(ctx context.Context) (*emulator.Emulator, error) {
	surrogate, _, err := planner.Fit(ctx, r.Campaign, r.asFitted(), zerolog.Nop())
	return surrogate, err
}

// asFitted leaves out the last few results of a running campaign, if its chain has
// not seen them: the daemon is about to fit those itself. Should it pick the wrong
// ones, the price is a fit.
func (r Records) asFitted() state.Snapshot {
	stored := r.Stored
	if stored.Fits.Chain == nil || r.Status.State != loop.Running {
		return stored
	}
	unseen := r.Status.Runs.Done - stored.Fits.Chain.Runs
	if unseen <= 0 || unseen > r.Campaign.Executor.Parallel {
		return stored
	}
	done := slices.DeleteFunc(slices.Clone(stored.Runs), func(run state.Run) bool { return run.Status != state.Done })
	slices.SortStableFunc(done, func(a, b state.Run) int { return ended(a).Compare(ended(b)) })
	stored.Runs = slices.Clone(stored.Runs)
	for _, run := range done[len(done)-unseen:] {
		stored.Runs[run.Number-1].Status = state.Running
	}
	return stored
}

// ended returns the zero time for an imported run.
func ended(run state.Run) time.Time {
	if len(run.Attempts) == 0 {
		return time.Time{}
	}
	last := run.Attempts[len(run.Attempts)-1]
	if last.Started.IsZero() {
		return last.Created
	}
	return last.Started.Add(time.Duration(last.Seconds * float64(time.Second)))
}
