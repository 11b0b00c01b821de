package ode

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/codriver-sim/codriver/sdk"
)

// The reference is SciPy's DOP853 at a tolerance of 1e-13.
func TestAgreesWithSciPy(t *testing.T) {
	var reference struct {
		Cases []struct {
			Xi [2]float64
			Y  [3][endTime]float64
		}
	}
	data, err := os.ReadFile("testdata/kraichnan-orszag.json")
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(data, &reference); err != nil || len(reference.Cases) == 0 {
		t.Fatal(err)
	}
	for _, c := range reference.Cases {
		y := start(c.Xi[0], c.Xi[1])
		for k := range endTime {
			y = advance(y)
			for j := range y {
				if math.Abs(y[j]-c.Y[j][k]) > 1e-8 {
					t.Errorf("xi = %v: y%d(%d) is %v, not %v", c.Xi, j+1, k+1, y[j], c.Y[j][k])
				}
			}
		}
		outputs, err := Simulator().Evaluate(t.Context(), &sdk.Run{Inputs: map[string]any{"xi1": c.Xi[0], "xi2": c.Xi[1]}})
		for j, name := range []string{"y1", "y2", "y3"} {
			if err != nil || outputs[name].Values[0] != y[j] {
				t.Errorf("xi = %v: the plugin gave %v, %v", c.Xi, outputs, err)
			}
		}
	}
}
