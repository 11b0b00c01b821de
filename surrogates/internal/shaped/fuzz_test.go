package shaped

import (
	"testing"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

func FuzzState(f *testing.F) {
	model := Model{
		Parts:     []Part{{ANOVA: true}, {Envelope: Parabola}},
		InputWarp: Exponential, Front: Flat, OutputWarp: true, Noisy: true, Search: sift.Keep,
	}
	modeltest.Fuzz(f, model, modeltest.Sample(10, 3, 1, wavy))
}

// A draw takes a few bytes in a state, and runs² numbers once it is restored.
func TestMoreDrawsThanAFitMakesAreRefused(t *testing.T) {
	s, _, _ := somewhere(t, Model{Parts: []Part{{}}}, modeltest.Sample(10, 3, 1, wavy))
	for count, want := range map[int]bool{3: true, 4: false} {
		if s.valid(payload{Settings: s.settings(), Draws: array.Rows(count, s.size)}) != want {
			t.Errorf("%d draws: accepted is not %v", count, want)
		}
	}
}
