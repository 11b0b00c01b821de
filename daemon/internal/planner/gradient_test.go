package planner

import (
	"fmt"
	"testing"

	"github.com/codriver-sim/codriver/state"
)

// A criterion that fails gives way to space-filling, with a warning.
func TestGradientCriteriaChooseWithEveryModel(t *testing.T) {
	const short = "\nmodel.sweeps = 20"
	for _, model := range []string{"'auto'", "'gp'", "'wami'", "'dgp'" + short, "'deepicm'" + short} {
		for _, criterion := range []string{"gnv", "ignv", "ignv-plugin"} {
			p, log := newPlanner(t, line+fmt.Sprintf("model.kind = %s\ndesign.criterion = '%s'\ndesign.candidates = 32", model, criterion))
			if origin := advance(t, p, state.Snapshot{}, 7).Runs[6].Origin; origin != criterion || log.Len() > 0 {
				t.Errorf("%s with %s: chosen by %s; the log has %s", model, criterion, origin, log)
			}
		}
	}
}

func TestEtaReachesTheCriterion(t *testing.T) {
	last := func(eta string) any {
		p, _ := newPlanner(t, line+"model.kind = 'gp'\ndesign.criterion = 'ignv'\n"+eta)
		return advance(t, p, state.Snapshot{}, 8).Runs[7].Inputs["x"]
	}
	if unset, one, two := last(""), last("design.eta = 1"), last("design.eta = 2"); unset != two || one == two {
		t.Errorf("the last input is %v by default, %v with eta = 1 and %v with 2", unset, one, two)
	}
}
