package designs

import (
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/codriver-sim/codriver/surrogates/gp"
)

// The scorer, which is held to dense formulas elsewhere, solves anew for each pending point.
func TestRankOneUpdatesMatchSolvingAgain(t *testing.T) {
	x, a, b := twoProcesses()
	table := Sobol(unitCube(2), 40, 2)
	for _, criterion := range []Criterion{ALC, IMSE, ALM} {
		request := Request{
			Posterior: posteriorOf(x, a.draw(0.25, 1, 2, 3), b.draw(0.75, 4, 0, 1)),
			Criterion: criterion, Table: table, Pending: [][]float64{{0.5, 0.5}},
		}
		pools := must(scorerFor(t, request).pools(t.Context(), table))
		for _, chosen := range []int{3, 17, 3, 30} {
			got := make([]float64, len(table))
			for _, p := range pools {
				p.take(chosen)
				p.addScores(got)
			}
			request.Pending = append(request.Pending, table[chosen])
			want := absolute(t, scorerFor(t, request), table)
			floats.Scale(1/floats.Sum(got), got)
			floats.Scale(1/floats.Sum(want), want)
			agree(t, got, want, 1e-7)
		}
	}
}

func TestBatchFromATableIsTheSequenceOfSingleChoices(t *testing.T) {
	space := unitCube(3)
	taken := Sobol(space, 15, 1)
	request := Request{Space: space, Posterior: fitTo(t, gp.Model{}, space, taken, ripple), Taken: taken, Table: Sobol(space, 120, 2)}
	for _, point := range must(NextBatch(t.Context(), request, groupSize+3)) {
		agree(t, point, must(Next(t.Context(), request)), 0)
		request.Pending = append(request.Pending, point)
	}
}

func TestBatchIsNewInsideAndAsLongAsItCanBe(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		space := drawSpace(t, discreteInputs, continuousInputs)
		taken := Sobol(space, rapid.IntRange(1, 8).Draw(t, "taken"), 1)
		request := Request{
			Space: space, Taken: taken, Posterior: fitTo(t, gp.Model{}, space, taken, ripple),
			Criterion: rapid.SampledFrom(criteria).Draw(t, "criterion"), Candidates: rapid.IntRange(1, 20).Draw(t, "candidates"),
		}
		want := rapid.IntRange(1, 5).Draw(t, "count")
		batch, err := NextBatch(t.Context(), request, want)
		if all, countable := space.Count(); countable {
			want = min(want, all-len(taken))
		}
		if len(batch) != max(want, 0) || errors.Is(err, ErrExhausted) != (want <= 0) {
			t.Fatalf("got %v, %v, and wanted %d", batch, err, want)
		}
		for i, point := range batch {
			if !space.Contains(point) || newPointSet(slices.Concat(taken, batch[:i])).has(point) {
				t.Fatalf("got %v after %v", batch, taken)
			}
		}
	})
}
