package surrogate_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/codriver-sim/codriver/daemon/internal/export"
	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
	"github.com/codriver-sim/codriver/daemon/surrogate"
)

func Example() {
	ctx := context.Background()
	blade, err := surrogate.Load(ctx, "testdata/blade.surrogate")
	if err != nil {
		log.Fatal(err)
	}
	predictions, err := blade.Predict(ctx, map[string]any{"pressure": 0.5, "alloy": "inconel"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("stress is %.1f ± %.1f MPa\n", predictions[0].Mean["stress"][0], predictions[0].SD["stress"][0])
	// Output: stress is 103.3 ± 0.3 MPa
}

func TestPredictsWhatTheCampaignDoes(t *testing.T) {
	fitted := plannertest.Fit(t, plannertest.Mixed+plannertest.Models["gp"], 16, plannertest.MixedSimulator)
	path := filepath.Join(t.TempDir(), "mixed")
	if _, err := surrogate.Load(t.Context(), path); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("a missing file gives %v", err)
	}
	file, err := export.Encode(t.Context(), fitted)
	if err != nil || os.WriteFile(path, file, 0o666) != nil {
		t.Fatal("cannot export:", err)
	}
	loaded, err := surrogate.Load(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(loaded.Inputs(), []string{"load", "metal", "held", "rate", "count"}) || !slices.Equal(loaded.Outputs(), []string{"peak", "life", "same", "heat"}) ||
		loaded.Grid("peak") != nil || len(loaded.Grid("heat")[0]) != 18 {
		t.Errorf("it has %q, %q and the grid %v", loaded.Inputs(), loaded.Outputs(), loaded.Grid("heat"))
	}

	point := func(name string, value any) map[string]any {
		values := map[string]any{"load": 1.5, "metal": "zinc", "rate": 2.0, "count": 3}
		if values[name] = value; value == nil {
			delete(values, name)
		}
		return values
	}
	got, err := loaded.Predict(t.Context(), point("held", 2.5), point("load", 4))
	if err != nil {
		t.Fatal(err)
	}
	want, err := fitted.PredictPoints(t.Context(), [][]float64{{1.5, 2, 2, 3}, {4, 2, 2, 3}})
	if err != nil {
		t.Fatal(err)
	}
	byName := func(row []float64) map[string][]float64 {
		return map[string][]float64{"peak": row[:1], "life": row[1:2], "same": row[2:3], "heat": row[3:]}
	}
	for i := range got {
		expected := surrogate.Prediction{Mean: byName(want.Mean[i]), SD: byName(want.Deviation[i]), Failure: want.Failure[i], Outside: i == 1}
		if diff := cmp.Diff(expected, got[i]); diff != "" {
			t.Error(diff)
		}
	}
	if none, err := loaded.Predict(t.Context()); len(none) != 0 || err != nil {
		t.Errorf("no points give %v, %v", none, err)
	}

	for says, bad := range map[string]map[string]any{
		`"load" has no value`: point("load", nil), "is not finite": point("load", math.NaN()), "needs a float64": point("load", "1"),
		"needs a string": point("metal", 1), "not one of the choices": point("metal", "gold"), `no input "speed"`: point("speed", 1),
	} {
		if _, err := loaded.Predict(t.Context(), bad); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%v gives %v", bad, err)
		}
	}
}
