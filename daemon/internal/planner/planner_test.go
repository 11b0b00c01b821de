package planner

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/state"
)

const line = "input = [{ name = 'x', min = 0, max = 1 }]\noutput = [{ name = 'y' }]\ndesign.initial = 5\n"

func newPlanner(t *testing.T, text string) (*Planner, *bytes.Buffer) {
	t.Helper()
	file := filepath.Join(t.TempDir(), campaign.FileName)
	if err := os.WriteFile(file, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	c, err := campaign.Load(t.Context(), file, campaign.AskOnce)
	if err != nil {
		t.Fatal(err)
	}
	var log bytes.Buffer
	p, err := New(c, zerolog.New(&log))
	if err != nil {
		t.Fatal(err)
	}
	return p, &log
}

func wave(x float64) float64 { return 2 + math.Sin(7*x) }

// advance makes so many runs, as a daemon would.
func advance(t *testing.T, p *Planner, stored state.Snapshot, runs int) state.Snapshot {
	t.Helper()
	for range runs {
		decision, err := p.Next(t.Context(), stored)
		if err != nil {
			t.Fatal(err)
		}
		inputs := decision.Inputs[0]
		stored.Runs = append(stored.Runs, state.Run{
			Number: len(stored.Runs) + 1, Status: state.Done, Origin: decision.Origin,
			Inputs: inputs, Outputs: map[string]state.Value{"y": field.Scalar(wave(inputs["x"].(float64)))},
		})
		if decision.Fit != nil {
			stored.Fits.Chain = decision.Fit
		}
	}
	return stored
}

func origins(stored state.Snapshot) (all string) {
	for _, run := range stored.Runs {
		all += run.Origin + " "
	}
	return all
}

func TestDesignThenModel(t *testing.T) {
	for _, kind := range []string{campaign.MaxPro, campaign.Maximin, campaign.Sobol} {
		p, _ := newPlanner(t, line+"design.initial_kind = '"+kind+"'")
		if got := origins(advance(t, p, state.Snapshot{}, 6)); got != strings.Repeat(kind+" ", 5)+"alc " {
			t.Error(got)
		}
	}
	p, _ := newPlanner(t, line)
	imported := state.Run{Status: state.Done, Origin: "import", Inputs: map[string]any{"x": 0.5}, Outputs: map[string]state.Value{"y": field.Scalar(1)}}
	if got := origins(advance(t, p, state.Snapshot{Runs: []state.Run{imported}}, 5)); got != "import "+strings.Repeat("space-filling ", 4)+"alc " {
		t.Error(got)
	}
}

func TestBatchAllowsForItself(t *testing.T) {
	p, _ := newPlanner(t, line)
	decision, err := p.Suggest(t.Context(), advance(t, p, state.Snapshot{}, 5), 4)
	if err != nil || len(decision.Inputs) != 4 {
		t.Fatal(decision, err)
	}
	for i, a := range decision.Inputs {
		for _, b := range decision.Inputs[:i] {
			if math.Abs(a["x"].(float64)-b["x"].(float64)) < 0.03 {
				t.Errorf("%v and %v teach the same", a, b)
			}
		}
	}
}

func TestStoredFitsAreUsedOrReplaced(t *testing.T) {
	p, _ := newPlanner(t, line+"model = { kind = 'dgp', sweeps = 40, draws = 4 }")
	stored := advance(t, p, state.Snapshot{}, 7)
	at := []map[string]any{{"x": 0.3}}
	predict := func(fresh bool) emulator.Response {
		t.Helper()
		surrogate, made, err := fitRuns(t, p, stored)
		if err != nil || (made != nil) != fresh {
			t.Fatalf("fresh should be %v: %v", fresh, err)
		}
		if fresh {
			stored.Fits.Cache = made
		}
		prediction, err := surrogate.Predict(t.Context(), at)
		if err != nil {
			t.Fatal(err)
		}
		return prediction
	}
	want := predict(true)
	if diff := cmp.Diff(want, predict(false)); diff != "" {
		t.Errorf("a restored fit differs: %s", diff)
	}
	stored.Fits.Cache.State = []byte("rubbish")
	if diff := cmp.Diff(want, predict(true)); diff != "" {
		t.Errorf("a refit differs: %s", diff)
	}
	stored.Fits = state.Fits{}
	if cmp.Equal(want, predict(true)) {
		t.Error("the fit did not continue the stored chain")
	}
}

func TestFailedFitFallsBack(t *testing.T) {
	p, log := newPlanner(t, line+"model.kind = 'dgp'")
	p.fitter.Model.Layers = 7
	stored := advance(t, p, state.Snapshot{}, 6)
	if stored.Runs[5].Origin != "alc" || !strings.HasPrefix(stored.Fits.Chain.Model, "gp") || !strings.Contains(log.String(), "falling back") {
		t.Errorf("%s, by %s: %s", origins(stored), stored.Fits.Chain.Model, log)
	}

	stored.Runs[0].Outputs = map[string]state.Value{"y": field.Scalar(math.Inf(1))}
	stored.Runs[1].Outputs = map[string]state.Value{"y": field.Scalar(math.NaN())}
	if stored = advance(t, p, stored, 1); stored.Runs[6].Origin != "space-filling" || !strings.Contains(log.String(), "no model fits") {
		t.Errorf("%s: %s", origins(stored), log)
	}
	if err := emulator.Safely(func() error { panic("oh") }); err == nil {
		t.Error("a panic was swallowed")
	}
}

func TestCancelledInputIsChosenAgainUnlessGivenUp(t *testing.T) {
	for _, before := range []int{2, 6} { // in the initial design, and by the criterion
		p, _ := newPlanner(t, line)
		stored := advance(t, p, state.Snapshot{}, before+1)
		last := &stored.Runs[before]
		for outcome, again := range map[state.Outcome]bool{state.Withdrawn: true, state.Lost: false} {
			last.Status, last.Outputs, last.Attempts = state.Cancelled, nil, []state.Attempt{{Outcome: outcome}}
			next := advance(t, p, stored, 1).Runs[before+1]
			if gap := math.Abs(next.Inputs["x"].(float64) - last.Inputs["x"].(float64)); (gap < 0.02) != again {
				t.Errorf("after run %d was %s at %v, the next is at %v", last.Number, outcome, last.Inputs, next.Inputs)
			}
		}
	}
}

func fitRuns(t *testing.T, p *Planner, stored state.Snapshot) (*emulator.Emulator, *state.Fit, error) {
	return p.fit(t.Context(), stored, p.history(stored.Runs))
}
