package planner

import (
	"testing"

	"github.com/codriver-sim/codriver/state"
)

func TestFailingRegionDoesNotEatTheBudget(t *testing.T) {
	for _, criterion := range []string{"alc", "imse", "alm"} {
		p, _ := newPlanner(t, line+"model.kind = 'gp'\ndesign.criterion = '"+criterion+"'")
		var stored state.Snapshot
		failed := 0
		for i := range 25 {
			if stored = advance(t, p, stored, 1); stored.Runs[i].Inputs["x"].(float64) > 0.6 {
				stored.Runs[i].Status, stored.Runs[i].Outputs = state.Failed, nil
				failed++
			}
		}
		// By chance it would be 10, and by variance alone nearly all.
		if failed > 6 {
			t.Errorf("%s: %d runs failed", criterion, failed)
		}
		surrogate, _, err := fitRuns(t, p, stored)
		if err != nil {
			t.Fatal(err)
		}
		got, err := surrogate.Predict(t.Context(), []map[string]any{{"x": 0.3}, {"x": 0.8}})
		if err != nil || got.Failure[0] > 0.05 || got.Failure[1] < 0.9 {
			t.Errorf("%s: the chances of failure are %v: %v", criterion, got.Failure, err)
		}
	}
}
