package deepicm

import (
	"errors"
	"runtime"
	"slices"
	"testing"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

func FuzzState(f *testing.F) {
	modeltest.Fuzz(f, Model{Noisy: true, Sweeps: 4, Draws: 1}, runsOf(f, "mop2", 5))
}

// A sample takes a few bytes a run, and its draw runs² numbers.
func TestMoreSamplesThanAFitKeepsAreRefused(t *testing.T) {
	model, data := Model{Sweeps: 4}, runsOf(t, "mop2", 4)
	p := problemOf(t, model, data)
	state := p.Seal(data, slices.Repeat([]sample{p.coldSample()}, deep.MaxDraws+1))
	if _, err := model.Restore(t.Context(), data, state); !errors.Is(err, surrogates.ErrState) {
		t.Errorf("got %v", err)
	}
}

func TestSampleThatIsCutShortTakesNoMemory(t *testing.T) {
	p := problemOf(t, Model{Nodes: 1000}, runsOf(t, "mop2", 4))
	claimed := p.header()
	claimed.Runs = 10_000
	payload := append(snapshot.Append(nil, claimed), make([]byte, 8*claimed.Runs+8)...)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, ok := p.decode(payload)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; ok || used > 10*uint64(len(payload)) {
		t.Errorf("%d bytes took %d to read (accepted: %v)", len(payload), used, ok)
	}
}
