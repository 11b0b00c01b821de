// Package plannertest fits surrogates for the tests of what uses them.
package plannertest

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/state"
)

// A Simulator takes a point of the campaign's space. It returns the values of
// every output in turn, or nil for a run that fails.
type Simulator func(point []float64) []float64

// Fit returns the emulator of Run.
func Fit(t testing.TB, file string, runs int, simulate Simulator) *emulator.Emulator {
	t.Helper()
	return Run(t, file, runs, simulate).Emulator
}

// A Fitted is an emulator with its campaign, and that one's done runs.
type Fitted struct {
	*emulator.Emulator
	Campaign *campaign.Campaign
	Done     []state.Run
}

// Run fits a campaign file's model, after so many runs of a Sobol design.
func Run(t testing.TB, file string, runs int, simulate Simulator) Fitted {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	check(os.WriteFile(filepath.Join(dir, campaign.FileName), []byte(file), 0o666))
	c, err := campaign.Read(dir)
	check(err)
	space, err := c.Space()
	check(err)
	var stored state.Snapshot
	for i, point := range designs.Sobol(space, runs, uint64(c.Seed)) {
		run := state.Run{Number: i + 1, Status: state.Failed, Inputs: c.Values(point)}
		if values := simulate(point); values != nil {
			run.Status, run.Outputs = state.Done, map[string]state.Value{}
			for j, numbers := range c.Split(values, nil) {
				run.Outputs[c.Outputs[j].Name] = state.Value{Grid: c.Outputs[j].Grid, Numbers: numbers}
			}
		}
		stored.Runs = append(stored.Runs, run)
	}
	surrogate, _, err := planner.Fit(t.Context(), c, stored, zerolog.New(failOnWrite{t}))
	check(err)
	return Fitted{surrogate, c, slices.DeleteFunc(stored.Runs, func(run state.Run) bool { return run.Outputs == nil })}
}

// failOnWrite fails a test whose planner warns, as when it falls back on another model.
type failOnWrite struct{ t testing.TB }

func (f failOnWrite) Write(line []byte) (int, error) {
	f.t.Errorf("the planner said %s", line)
	return len(line), nil
}

// Mixed is a campaign with every kind of input and output, but no model. MixedSimulator
// goes with it.
const Mixed = `
input = [
  { name = 'load', min = -1, max = 3, unit = 'kN' }, { name = 'metal', choices = ['tin', 'lead', 'zinc'] },
  { name = 'held', value = 2.5 }, { name = 'rate', min = 0.1, max = 10, scale = 'log' },
  { name = 'count', min = 1, max = 4, type = 'integer' },
]
output = [
  { name = 'peak', unit = 'K' }, { name = 'life', transform = 'log' }, { name = 'same' },
  { name = 'heat', axes = ['t'], transform = 'log' },
]
axis = [{ name = 't', min = 0, max = 1, count = 18 }]
`

// MixedSimulator fails under a high load.
func MixedSimulator(x []float64) []float64 {
	load, metal, rate, count := x[0], x[1], math.Log(x[2]), x[3]
	if load > 2.4 {
		return nil
	}
	values := []float64{300 + 20*math.Sin(load) + 5*rate + metal*count, math.Exp(rate/2 + math.Cos(load) + count/4), 7}
	for node := range 18 {
		time := float64(node) / 17
		values = append(values, math.Exp(time*math.Sin(load+rate/3)+time*time*(metal+count)/5))
	}
	return values
}

// Models holds a quick [model] section for each kind.
var Models = map[string]string{
	"auto":         "model = { kind = 'auto' }",
	"gp":           "model = { kind = 'gp', kernel = 'matern32' }",
	"dgp":          "model = { kind = 'dgp', nodes = 2, sweeps = 12, draws = 2 }",
	"deepicm":      "model = { kind = 'deepicm', nodes = 3, sweeps = 12, draws = 2 }",
	"wami":         "model = { kind = 'wami', warp = 'axial' }",
	"separable":    "model = { kind = 'separable', sweeps = 12, draws = 2 }",
	"lmc":          "model = { kind = 'lmc', sweeps = 12, draws = 2 }",
	"nonseparable": "model = { kind = 'nonseparable', interaction = 0.5 }",
}
