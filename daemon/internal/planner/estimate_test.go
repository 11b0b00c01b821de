package planner

import (
	"math"
	"testing"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/state"
)

// runsAt returns done runs of f, spread evenly from 0 to highest.
func runsAt(count int, highest float64, f func(float64) float64) (stored state.Snapshot) {
	for i := range count {
		x := highest * float64(i) / float64(count-1)
		stored.Runs = append(stored.Runs, state.Run{
			Number: i + 1, Status: state.Done, Inputs: map[string]any{"x": x}, Outputs: map[string]state.Value{"y": field.Scalar(f(x))},
		})
	}
	return stored
}

func errorOf(t *testing.T, p *Planner, stored state.Snapshot) float64 {
	t.Helper()
	surrogate, _, err := fitRuns(t, p, stored)
	if err != nil {
		t.Fatal(err)
	}
	estimate, ok := surrogate.Errors["y"]
	if !ok {
		t.Fatal("there is no estimate")
	}
	return estimate
}

// Leave-one-out is tiny in both cases, since the runs are dense where they are.
func TestEstimateCoversAllThatWorks(t *testing.T) {
	p, _ := newPlanner(t, line)
	stored := runsAt(25, 0.5, func(x float64) float64 { return math.Sin(25 * x) })
	unexplored := errorOf(t, p, stored)
	for i := range 12 {
		stored.Runs = append(stored.Runs, state.Run{Number: len(stored.Runs) + 1, Status: state.Failed, Inputs: map[string]any{"x": 0.505 + 0.04*float64(i)}})
	}
	if failing := errorOf(t, p, stored); unexplored < 0.2 || failing > 0.02 {
		t.Errorf("the estimate is %.3g with half of the range unexplored, and %.3g if that half fails", unexplored, failing)
	}
}

func TestEstimateDoesNotDip(t *testing.T) {
	p, _ := newPlanner(t, line)
	stored := runsAt(20, 1, wave)
	alone := errorOf(t, p, stored)
	stored.Fits.Chain = &state.Fit{Runs: 18, Errors: map[string]float64{"y": 0.5}}
	if after := errorOf(t, p, stored); alone > 0.01 || math.Abs(math.Log(after/alone)/math.Log(0.5/alone)-0.25) > 1e-9 {
		t.Errorf("the estimate is %.3g alone, and %.3g two runs after one of 0.5", alone, after)
	}
}

func TestFitNamesItsMembers(t *testing.T) {
	p, _ := newPlanner(t, line)
	total := 0.0
	for _, weight := range advance(t, p, state.Snapshot{}, 12).Fits.Chain.Weights["y"] {
		total += weight
	}
	if math.Abs(total-1) > 1e-12 {
		t.Errorf("the weights sum to %g", total)
	}
}
