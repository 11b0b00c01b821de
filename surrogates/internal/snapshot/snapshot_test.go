package snapshot

import (
	"errors"
	"slices"
	"testing"

	"github.com/codriver-sim/codriver/surrogates"
)

func TestEnvelope(t *testing.T) {
	const format Format = "model/1"
	data := surrogates.Data{Inputs: [][]float64{{1, 2}}, Outputs: [][]float64{{3}}}
	state := format.Seal(data, []byte("pay\x00load"))
	if payload, err := format.OpenFor(data, state); err != nil || string(payload) != "pay\x00load" {
		t.Fatalf("got %q, %v", payload, err)
	}
	refused := func(what string, err error) {
		t.Helper()
		if !errors.Is(err, surrogates.ErrState) {
			t.Errorf("%s: got %v", what, err)
		}
	}
	_, err := Format("model/2").Open(state)
	refused("another version", err)
	_, err = format.OpenFor(surrogates.Data{Inputs: [][]float64{{1}}, Outputs: [][]float64{{2, 3}}}, state)
	refused("the same values in another shape", err)
	for i := range state {
		_, err = format.Open(state[:i])
		refused("cut", err)
		damaged := slices.Clone(state)
		damaged[i] ^= 4
		_, err = format.Open(damaged)
		refused("damaged", err)
	}
}
