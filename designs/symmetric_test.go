package designs

import (
	"slices"
	"testing"
)

// Candidates in another order than the table's take the general route.
func TestTableScoresDoNotDependOnTheRoute(t *testing.T) {
	posterior, table := manyDraws(t, 20, 3, 4), Sobol(unitCube(3), 3*symmetricBlock+7, 2)
	candidates := slices.Concat(table[1:40], table[52:len(table)-1])
	reversed := slices.Clone(candidates)
	slices.Reverse(reversed)
	for _, combination := range []Combination{MeanOverDraws, WholeMixture} {
		s := scorerFor(t, Request{Posterior: posterior, Combination: combination, Table: table, Pending: table[:1]})
		rule := s.criterion.(alc).reference
		if rule.positionsOf(candidates) == nil || rule.positionsOf(reversed) != nil {
			t.Fatal("both orders take the same route")
		}
		want := absolute(t, s, reversed)
		slices.Reverse(want)
		agree(t, absolute(t, s, candidates), want, 1e-8)
	}
}
