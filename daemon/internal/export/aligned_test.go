package export

import (
	"bytes"
	"math"
	"testing"

	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
)

func TestAnAlignedFieldIsExportedWithItsGradient(t *testing.T) {
	const file = `input = [{ name = 'place', min = 0.2, max = 0.8 }, { name = 'height', min = 1, max = 2 }]
output = [{ name = 'front', axes = ['s'] }]
axis = [{ name = 's', min = 0, max = 1, count = 101 }]`
	front := func(x []float64) (values []float64) {
		for node := range 101 {
			values = append(values, x[1]*math.Tanh((x[0]-float64(node)/100)/0.03))
		}
		return values
	}
	text, err := Encode(t.Context(), plannertest.Fit(t, file, 16, front))
	if err != nil || !bytes.Contains(text, []byte("aligned_nodes")) {
		t.Fatalf("no aligned field was exported: %v", err)
	}
	loaded, err := Read(t.Context(), "", bytes.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	jacobian, err := loaded.Jacobian(t.Context(), map[string]any{"place": 0.43, "height": 1.5})
	if err != nil {
		t.Fatal(err)
	}
	for node, shape := range front([]float64{0.43, 1}) {
		if got, want := jacobian.Mean[node], 1.5*(1-shape*shape)/0.03; math.Abs(got[0]-want) > 1.5 || math.Abs(got[1]-shape) > 0.1 {
			t.Errorf("node %d has the gradient %v, and not %v, %v", node, got, want, shape)
		}
	}
}
