package ensemble

import (
	"errors"
	"testing"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func FuzzState(f *testing.F) {
	modeltest.Fuzz(f, Model{}, modeltest.Sample(9, 1, 1, func(x []float64) []float64 { return front([]float64{x[0], 0.5}) }))
}

func TestImpossibleMembersAreRefused(t *testing.T) {
	data := modeltest.Sample(9, 2, 1, front)
	posterior := fit(t, Model{}, data, nil)
	for name, spoil := range map[string]func([]memberState) []memberState{
		"twice":           func(m []memberState) []memberState { return append(m, m[0]) },
		"none":            func([]memberState) []memberState { return nil },
		"negative weight": func(m []memberState) []memberState { m[0].Weight = -1; return m },
	} {
		state, err := format.SealJSON(data, payload{Outputs: [][]memberState{spoil(membersOf(t, posterior))}})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := (Model{}).Restore(t.Context(), data, state); !errors.Is(err, surrogates.ErrState) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
