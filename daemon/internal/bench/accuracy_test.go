package bench

import (
	"bytes"
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/state"
)

// accuracyOf returns the first row of bench accuracy, by column.
func accuracyOf(t *testing.T, o AccuracyOptions) map[string]float64 {
	t.Helper()
	var out bytes.Buffer
	if err := Accuracy(t.Context(), &out, o); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(&out).ReadAll()
	if err != nil || len(rows) != len(o.Problems)+2 {
		t.Fatalf("got %v: %v", rows, err)
	}
	values := map[string]float64{}
	for i, name := range rows[0] {
		if value, err := strconv.ParseFloat(rows[1][i], 64); err == nil {
			values[name] = value
		}
	}
	return values
}

func TestDefaultBeatsTheHypercube(t *testing.T) {
	curves := filepath.Join(t.TempDir(), "curves.csv")
	got := accuracyOf(t, AccuracyOptions{Problems: []string{"ridge"}, Seeds: 2, FirstSeed: 1, Budget: 0.8, Parallel: 1, StopErrors: []float64{0.1, 0.05}, Curves: curves})
	if got["runs"] != 40 || !(got["ratio"] < 0.5 && got["hypercube_runs_over_ours"] > 1.5 && got["coverage"] > 0.8) {
		t.Errorf("got %v", got)
	}
	if got["stops"] != 4 || !(got["error_over_target"] < 1.5) {
		t.Errorf("stop.error: got %v", got)
	}
	text, err := os.ReadFile(curves)
	if err != nil || !strings.Contains(string(text), "ridge,campaign,25,") || !strings.Contains(string(text), "ridge,hypercube,160,") {
		t.Errorf("the curves are %s: %v", text, err)
	}
}

func TestHypercubeAgainstItself(t *testing.T) {
	got := accuracyOf(t, AccuracyOptions{Problems: []string{"franke"}, Seeds: 2, Budget: 0.5, Parallel: 1, Model: "gp", Criterion: "space-filling", Failing: "disc"})
	if got["ratio"] != 1 {
		t.Errorf("got %v", got)
	}
}

func TestParallelChoicesHaveRunsInFlight(t *testing.T) {
	trial, err := newTrial(t.Context(), "franke", 1, "model.kind = 'gp'\nexecutor.parallel = 4\ndesign.initial = 10\nstop.runs = 16\n")
	if err != nil {
		t.Fatal(err)
	}
	var seen []int
	trial.onFit = func(fit *state.Fit) error {
		seen = append(seen, fit.Runs)
		return nil
	}
	// Run 11 is the model's first, and three of the ten before it are in flight.
	if err := trial.complete(t.Context()); err != nil || !slices.Equal(seen, []int{7, 8, 9, 10, 11, 12}) || trial.ended() != 16 {
		t.Errorf("the fits saw %v runs, and %d ended: %v", seen, trial.ended(), err)
	}
}

func TestOneCampaignStandsForEveryTarget(t *testing.T) {
	const target, settings = 0.3, "model.kind = 'gp'\nstop.runs = 50\n"
	result, err := AccuracyOptions{Model: "gp", Parallel: 1, StopErrors: []float64{target}}.measure(t.Context(), budgeted{"franke", 50}, 1)
	if err != nil || len(result.stops) != 1 {
		t.Fatalf("stops %v: %v", result.stops, err)
	}
	stopping, err := newTrial(t.Context(), "franke", 1, settings+"stop.error = 0.3\n")
	if err != nil {
		t.Fatal(err)
	}
	if err := stopping.complete(t.Context()); err == nil {
		t.Fatal("the campaign did not stop")
	}
	if final, err := newGrader(stopping).grade(t.Context(), stopping); err != nil || final.worst/target != result.stops[0] {
		t.Errorf("a campaign that stops has %g of its target, not %g: %v", final.worst/target, result.stops[0], err)
	}
}

func TestAQuarterFails(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, shape := range failingShapes {
		for _, inputs := range []int{1, 2} {
			const count = 20000
			fails, share := failingQuarter(shape, 0), 0.0
			for range count {
				if fails([]float64{random.Float64(), random.Float64()}[:inputs]) {
					share += 1.0 / count
				}
			}
			if math.Abs(share-0.25) > 0.01 {
				t.Errorf("%s of %d inputs holds %.3f", shape, inputs, share)
			}
		}
	}
}

func TestRunsNeededFollowsAPowerLaw(t *testing.T) {
	o := outcome{curve: []grade{{runs: 10, error: 1.0 / 900}}}
	for _, runs := range []int{10, 20, 40} {
		o.hypercube = append(o.hypercube, grade{runs: runs, error: 1 / float64(runs*runs)})
	}
	if got := runsNeeded([]outcome{o}); math.Abs(got-3) > 1e-12 {
		t.Errorf("got %g, want 3", got)
	}
}

func TestAccuracyOptions(t *testing.T) {
	good := AccuracyOptions{Seeds: 1, Budget: 1, Parallel: 1}
	for _, p := range suite {
		if _, ok := testfunc.Lookup(p.name); !ok {
			t.Errorf("the suite has no function %q", p.name)
		}
	}
	if err := good.Check(); err != nil {
		t.Error(err)
	}
	for want, spoil := range map[string]func(*AccuracyOptions){
		"no problem":   func(o *AccuracyOptions) { o.Problems = []string{"nothing"} },
		"--seeds":      func(o *AccuracyOptions) { o.Seeds = 0 },
		"--budget":     func(o *AccuracyOptions) { o.Budget = math.NaN() },
		"--failing":    func(o *AccuracyOptions) { o.Failing = "ring" },
		"--stop-error": func(o *AccuracyOptions) { o.StopErrors = []float64{0} },
	} {
		bad := good
		spoil(&bad)
		if err := bad.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}
