package surrogate_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/codriver-sim/codriver/daemon/internal/export"
	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
	"github.com/codriver-sim/codriver/daemon/surrogate"
)

func TestPointsOfAMesh(t *testing.T) {
	const file = `model.kind = 'gp'
input = [{ name = 'load', min = 0, max = 1 }]
output = [{ name = 'heat', axes = ['node'] }, { name = 'peak' }]
axis = [{ name = 'node', coordinates = ['x', 'y'], points = [[0, 0], [1, 0.5], [0.3, 2]] }]`
	fitted := plannertest.Fit(t, file, 5, func(x []float64) []float64 { return []float64{x[0], 2 * x[0], 1 - x[0], x[0] * x[0]} })
	data, err := export.Encode(t.Context(), fitted)
	path := filepath.Join(t.TempDir(), "mesh.surrogate")
	if err = errors.Join(err, os.WriteFile(path, data, 0o666)); err != nil {
		t.Fatal(err)
	}
	loaded, err := surrogate.Load(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(map[string][]float64{"x": {0, 1, 0.3}, "y": {0, 0.5, 2}}, loaded.Points("heat")); diff != "" || loaded.Points("peak") != nil {
		t.Errorf("a scalar has the points %v, and the field's differ by:\n%s", loaded.Points("peak"), diff)
	}
}
