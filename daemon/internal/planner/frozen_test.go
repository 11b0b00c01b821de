package planner

import (
	"reflect"
	"testing"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/state"
)

func TestAFallbackIsFrozenAsWhatItIs(t *testing.T) {
	p, log := newPlanner(t, line+"model.kind = 'wami'\n")
	stored := advance(t, p, state.Snapshot{}, 5)
	p.fitter.Model.Nugget = -1 // which the model refuses
	fitted, _, err := fitRuns(t, p, stored)
	if err != nil || log.Len() == 0 {
		t.Fatalf("the fit did not fall back: %v", err)
	}
	text, err := fitted.Freeze()
	if err != nil {
		t.Fatal(err)
	}
	thawed, err := emulator.Thaw(t.Context(), "file", text)
	if err != nil {
		t.Fatal(err)
	}
	want, _ := fitted.PredictPoints(t.Context(), [][]float64{{0.37}})
	if got, err := thawed.PredictPoints(t.Context(), [][]float64{{0.37}}); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("it predicts %v, not %v: %v", got, want, err)
	}
}
