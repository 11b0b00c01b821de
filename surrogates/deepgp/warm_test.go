package deepgp

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/codriver-sim/codriver/surrogates"
)

func TestWarmStartFollowsRunsAndExtendsLatentLayers(t *testing.T) {
	for name, model := range variants {
		t.Run(name, func(t *testing.T) {
			model.Sweeps, model.Draws = 60, 3
			old := frontData(20, 1)
			old.Inputs[9], old.Outputs[9] = old.Inputs[8], old.Outputs[8]
			state := must(model.Fit(t.Context(), old, surrogates.FitOptions{})).State()
			last := must(must(model.newProblem(old)).Open(old, state))[0][2]

			// The first run goes, one next to run 3 comes in, and the output is rescaled.
			order := []int{1, 2, 3, 4, 5, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 19, 18}
			const inserted = 5
			var data surrogates.Data
			for _, run := range order {
				data.Inputs = append(data.Inputs, slices.Clone(old.Inputs[run]))
				data.Outputs = append(data.Outputs, []float64{3*old.Outputs[run][0] + 0.1})
			}
			data.Inputs[inserted][0] += 1e-5

			first, continued := must(model.newProblem(data)).newWarmStart(state).sample(0)
			if !continued || first.nugget != last.nugget || !slices.Equal(first.thetas, last.thetas) {
				t.Fatalf("the chain did not continue from %v: got %v", last.thetas, first.thetas)
			}
			for node := range first.latent.Rows {
				for i, run := range order {
					if gap := math.Abs(first.latent.At(node, i) - last.latent.At(node, run)); gap > 2e-3 || gap != 0 && i != inserted {
						t.Errorf("node %d moved by %v at run %d", node, gap, i)
					}
				}
			}
		})
	}
}

func TestUnusableWarmStatesStartCold(t *testing.T) {
	model, data := Model{Sweeps: 20}, frontData(12, 1)
	moved, flat := frontData(12, 1), frontData(12, 1)
	for run := range data.Inputs {
		moved.Inputs[run][0] /= 2
		flat.Outputs[run][0] = 0
	}
	stateOf := func(m Model, data surrogates.Data, warm []byte) []byte {
		return must(m.Fit(t.Context(), data, surrogates.FitOptions{Warm: warm})).State()
	}
	cold := stateOf(model, data, nil)
	for name, warm := range map[string][]byte{
		"other bounds":    stateOf(model, moved, nil),
		"too few runs":    stateOf(model, frontData(5, 1), nil),
		"more outputs":    stateOf(model, frontData(12, 2), nil),
		"constant output": stateOf(model, flat, nil),
		"other depth":     stateOf(Model{Sweeps: 20, Layers: 3}, data, nil),
	} {
		if !slices.Equal(stateOf(model, data, warm), cold) {
			t.Errorf("a state with %s changed the fit", name)
		}
	}
	if slices.Equal(stateOf(model, data, stateOf(Model{Sweeps: 30, Noisy: true}, data, nil)), cold) {
		t.Error("a state that differs only in effort and nugget was not used")
	}
}

// The envelope's checksum catches damage, so these payloads are sealed anew.
func TestMalformedPayloadsAreRefused(t *testing.T) {
	model, data := Model{Sweeps: 4}, frontData(4, 2)
	payload := must(format.Open(must(model.Fit(t.Context(), data, surrogates.FitOptions{})).State()))
	malformed := [][]byte{append(slices.Clone(payload), 0)}
	for end := range payload {
		malformed = append(malformed, payload[:end])
	}
	// Eight such bytes are NaN, or a huge count.
	for end := len(payload); end >= 8; end -= 8 {
		spoilt := slices.Concat(payload[:end-8], slices.Repeat([]byte{0xff}, 8), payload[end:])
		if s, ok := must(model.newProblem(data)).decode(spoilt, format); !ok || !slices.Contains(s.keys, math.MaxUint64) {
			malformed = append(malformed, spoilt)
		}
	}
	for i, bad := range malformed {
		if _, err := model.Restore(t.Context(), data, format.Seal(data, bad)); !errors.Is(err, surrogates.ErrState) {
			t.Errorf("payload %d gave %v", i, err)
		}
	}
}
