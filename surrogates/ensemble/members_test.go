package ensemble

import (
	"maps"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/shaped"
)

func TestLineupIsInTheCatalogue(t *testing.T) {
	for _, c := range lineup {
		if (Model{}).named(c.name, false, nil) == nil {
			t.Errorf("%q is not in the catalogue", c.name)
		}
	}
}

func TestRestoringIgnoresTheLineup(t *testing.T) {
	// With 30 outputs the size rule allows few members, of which a new one at the front displaces one.
	many := modeltest.Sample(12, 2, 1, func(x []float64) []float64 { return slices.Repeat(front(x), 30) })
	contradictory := modeltest.Sample(20, 2, 1, front)
	contradictory.Inputs[1] = contradictory.Inputs[0]

	released, releasedCatalogue := lineup, maps.Clone(catalogue)
	t.Cleanup(func() { lineup, catalogue = released, releasedCatalogue })
	catalogue["new"] = shaped.Model{Parts: parts{rough}}
	reversed := slices.Clone(released)
	slices.Reverse(reversed)
	changes := map[string][]candidate{
		"a new first member": slices.Concat([]candidate{{"new", 10}}, released),
		"the reverse order":  reversed,
		"no members":         nil,
	}
	predict := func(posterior *surrogates.Posterior) surrogates.Prediction {
		prediction, err := posterior.Predict(t.Context(), modeltest.Points(5, 2, 2))
		if err != nil {
			t.Fatal(err)
		}
		return prediction
	}
	for _, data := range []surrogates.Data{many, contradictory} {
		lineup = released
		fitted := fit(t, Model{}, data, nil)
		if weights := Weights(fitted)[0]; len(weights) < 2 {
			t.Fatalf("only %v has weight", weights)
		}
		for name, changed := range changes {
			lineup = changed
			restored, err := Model{}.Restore(t.Context(), data, fitted.State())
			if err != nil {
				t.Fatalf("with %s: %v", name, err)
			}
			if diff := cmp.Diff(predict(fitted), predict(restored)); diff != "" {
				t.Errorf("with %s: %s", name, diff)
			}
		}
	}
}
