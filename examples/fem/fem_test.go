package fem

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/codriver-sim/codriver/sdk"
)

func newRun(options sdk.Options, pressureSide, suctionSide float64) *sdk.Run {
	return &sdk.Run{Options: options, Inputs: map[string]any{"pressure_side": pressureSide, "suction_side": suctionSide}}
}

func simulate(t *testing.T, run *sdk.Run) sdk.Outputs {
	t.Helper()
	outputs, err := Simulator().Evaluate(t.Context(), run)
	if err != nil {
		t.Fatal(err)
	}
	return outputs
}

func TestDefaultMeshIsCloseToAFinerOne(t *testing.T) {
	description, err := Simulator().Describe(nil)
	if err != nil || len(description.Outputs) != 3 {
		t.Fatalf("got %+v, %v", description, err)
	}
	standard, fine := simulate(t, newRun(nil, 0.75, 0.25)), simulate(t, newRun(sdk.Options{"mesh": 4.0}, 0.75, 0.25))
	for _, output := range description.Outputs {
		change := math.Abs(standard[output.Name].Values[0]/fine[output.Name].Values[0] - 1)
		if !(change > 0 && change < 0.01) {
			t.Errorf("%s changes by %.2f%%", output.Name, 100*change)
		}
	}
}

// The concave side faces −X, so its pressure pushes the blade towards +X.
func TestEachPressurePushesOnItsOwnSide(t *testing.T) {
	tip := func(pressureSide, suctionSide float64) float64 {
		displacement := mustSolve(t, newBlade(1, pressureSide, suctionSide)).displacement
		return displacement[len(displacement)-1].X
	}
	if forward, rest, back := tip(0.75, 0.5), tip(0.5, 0.5), tip(0.5, 0.75); !(forward > rest && rest > back) {
		t.Errorf("the tip moves by %v, %v and %v", forward, rest, back)
	}
}

func TestWritesVTKOnlyWhenAsked(t *testing.T) {
	run := newRun(sdk.Options{"mesh": 1.0}, 0.5, 0.5)
	run.Dir = t.TempDir()
	path := filepath.Join(run.Dir, "blade.vtk")
	simulate(t, run)
	if _, err := os.Stat(path); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("without the option, looking for the file gave %v", err)
	}
	run.Options["vtk"] = true
	outputs := simulate(t, run)
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{"POINTS 188 double", "CELLS 20 420", fmt.Sprintf("%.7g", outputs["stress"].Values[0])} {
		if !strings.Contains(string(text), "\n"+line+"\n") {
			t.Errorf("the file lacks the line %q", line)
		}
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Simulator().Evaluate(ctx, newRun(nil, 0.5, 0.5)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRefusesBadOptions(t *testing.T) {
	for name, value := range map[string]any{"mesh": 7.0, "vtk": "yes", "terms": 1.0} {
		if _, err := Simulator().Describe(sdk.Options{name: value}); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s = %v gave %v", name, value, err)
		}
	}
}
