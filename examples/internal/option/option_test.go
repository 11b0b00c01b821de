package option

import (
	"math"
	"strings"
	"testing"

	"github.com/codriver-sim/codriver/sdk"
)

func TestStoresWhatIsGivenAndKeepsDefaults(t *testing.T) {
	cells, length := 2, 0.1
	err := Read("flow", sdk.Options{"cells": 8.0}, Int("cells", &cells, 1, 8), Float("length", &length, 0, 1))
	if err != nil || cells != 8 || length != 0.1 {
		t.Errorf("got %v and %v, with error %v", cells, length, err)
	}
}

func TestRefusalsSayWhatIsAllowed(t *testing.T) {
	for want, given := range map[string]sdk.Options{
		`flow has no option "cell"; it takes cells (a whole number from 1 to 8), length (a number from 0 to 1)`: {"cell": 2.0},

		"flow needs a whole number from 1 to 8 for the option cells, and got 2.5": {"cells": 2.5},

		"cells, and got 9":    {"cells": 9.0},
		"length, and got -1":  {"length": -1.0},
		"length, and got NaN": {"length": math.NaN()},
		`length, and got "1"`: {"length": "1"},
	} {
		err := Read("flow", given, Int("cells", new(int), 1, 8), Float("length", new(float64), 0, 1))
		if err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%v gave %v, not %s", given, err, want)
		}
	}
}
