package ode

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/sdk"
)

// The reference is SciPy's DOP853 at a tolerance of 1e-13.
func TestAgreesWithSciPy(t *testing.T) {
	var reference struct {
		Cases []struct {
			Xi [2]float64
			Y  [3][10]float64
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
		for j, series := range solve(t, c.Xi[0], c.Xi[1]) {
			if !floats.EqualApprox(series, c.Y[j][:], 1e-8) {
				t.Errorf("xi = %v: y%d is %v, not %v", c.Xi, j+1, series, c.Y[j])
			}
		}
	}
}

// The exact flow keeps the energy y₁² + y₂² + y₃² and the product y₁y₂.
// Runge–Kutta steps keep neither by construction.
func TestKeepsItsInvariants(t *testing.T) {
	var energyDrift, productDrift float64
	for _, xi1 := range []float64{-1, -0.4, -1e-6, 0, 0.01, 0.7, 1} {
		for _, xi2 := range []float64{-1, -0.3, 0, 0.5, 1} {
			energy, product := 1+0.01*xi1*xi1+xi2*xi2, 0.1*xi1
			y := solve(t, xi1, xi2)
			for k := range 10 {
				energyDrift = max(energyDrift, math.Abs(y[0][k]*y[0][k]+y[1][k]*y[1][k]+y[2][k]*y[2][k]-energy))
				productDrift = max(productDrift, math.Abs(y[0][k]*y[1][k]-product))
			}
		}
	}
	t.Logf("the energy drifts by %.1e, and the product by %.1e", energyDrift, productDrift)
	if !(energyDrift < 1e-10 && productDrift < 1e-10) {
		t.Error("an invariant drifts by more than 1e-10")
	}
}

func TestDescribesItsTimeAxis(t *testing.T) {
	description, err := Simulator().Describe(nil)
	want := []sdk.Axis{{Name: "t", Time: true, Values: []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}}}
	if diff := cmp.Diff(want, description.Axes); err != nil || diff != "" {
		t.Error(err, diff)
	}
	if _, err := Simulator().Describe(sdk.Options{"steps": 10.0}); err == nil {
		t.Error("an unknown option passed")
	}
}

func solve(t *testing.T, xi1, xi2 float64) [3][]float64 {
	t.Helper()
	outputs, err := Simulator().Evaluate(t.Context(), &sdk.Run{Inputs: map[string]any{"xi1": xi1, "xi2": xi2}})
	if err != nil {
		t.Fatal(err)
	}
	return [3][]float64{outputs["y1"].Values, outputs["y2"].Values, outputs["y3"].Values}
}
