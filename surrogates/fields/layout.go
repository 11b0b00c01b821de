package fields

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
)

// sketchSize is the number of values by which a direction is recognised. Products
// of sketches miss those of unit vectors by about 1/√sketchSize.
const sketchSize = 128

// layout says which principal direction each of an output's components is. A new
// run can flip a direction or swap two, and the scalar model's warm start is of use
// only if each of its outputs stays the function that it was.
type layout struct {
	Components []placement `json:"components,omitzero"`
}

type placement struct {
	Rank    int       `json:"rank"` // among the directions, by falling variance
	Flipped bool      `json:"flipped,omitzero"`
	Sketch  []float32 `json:"sketch"`
}

// follow returns the layout of the directions that is most like l. It pairs
// directions with earlier components greedily, the most alike first.
func (l layout) follow(directions linalg.Matrix) layout {
	count := directions.Rows
	sketches, likeness := make([][]float32, count), linalg.New(count, count)
	for rank := range count {
		sketches[rank] = sketch(directions.Row(rank))
		for k, earlier := range l.Components[:min(count, len(l.Components))] {
			likeness.Set(k, rank, product(earlier.Sketch, sketches[rank]))
		}
	}
	next := layout{Components: make([]placement, count)}
	for range count {
		bestK, bestRank, best := 0, 0, -1.0
		for k, placed := range next.Components {
			for rank, value := range likeness.Row(k) {
				if placed.Sketch == nil && sketches[rank] != nil && math.Abs(value) > best {
					bestK, bestRank, best = k, rank, math.Abs(value)
				}
			}
		}
		chosen := placement{Rank: bestRank, Flipped: likeness.At(bestK, bestRank) < 0, Sketch: sketches[bestRank]}
		if chosen.Flipped {
			for i := range chosen.Sketch {
				chosen.Sketch[i] *= -1
			}
		}
		next.Components[bestK], sketches[bestRank] = chosen, nil
	}
	return next
}

// arrange returns the directions in the layout's order and with its signs.
func (l layout) arrange(directions linalg.Matrix) (linalg.Matrix, error) {
	arranged := linalg.New(len(l.Components), directions.Cols)
	for k, placed := range l.Components {
		if placed.Rank < 0 || placed.Rank >= directions.Rows {
			return linalg.Matrix{}, fmt.Errorf("%w: the runs have no component %d", surrogates.ErrState, placed.Rank)
		}
		copy(arranged.Row(k), directions.Row(placed.Rank))
		if placed.Flipped {
			floats.Scale(-1, arranged.Row(k))
		}
	}
	return arranged, nil
}

// sketch folds a direction, with fixed random signs, into at most sketchSize values
// (Charikar, Chen and Farach-Colton 2002), so that a state does not grow with the grid.
func sketch(direction []float64) []float32 {
	random := rand.New(rand.NewPCG(2, 2))
	folded := make([]float32, min(len(direction), sketchSize))
	for node, value := range direction {
		folded[node%sketchSize] += float32(value) * float32(2*random.IntN(2)-1)
	}
	return folded
}

func product(a, b []float32) (sum float64) {
	for i := range min(len(a), len(b)) {
		sum += float64(a[i]) * float64(b[i])
	}
	return sum
}
