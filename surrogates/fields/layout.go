package fields

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/centre"
)

const (
	// tolerance is the share of an output's variance that may be truncated.
	tolerance = 1e-6

	// staleLoss is the share of it that may be lost by keeping earlier directions.
	staleLoss = 1e-4

	// sketchSize is the number of values by which a direction is recognised. Products
	// of sketches miss those of unit vectors by about 1/√sketchSize.
	sketchSize = 128
)

// counts are the numbers of components that an output may have. The steps are
// coarse because a scalar model starts cold when its outputs change in number.
var counts = []int{1, 2, 3, 4, 6, 8, 12, 16, 24}

// layout says which principal direction each of an output's components is. The
// scalar model's warm start is of use only if each of its outputs stays the function
// that it was, and an ensemble can take prequential residuals on a new run only if the earlier
// runs keep their scores. So directions are kept for a while, and when they are
// renewed, which can flip one or swap two, they are matched to those before.
type layout struct {
	Runs       []uint32    `json:"runs,omitzero"` // the keys of those that the directions come from
	Components []placement `json:"components,omitzero"`

	// Alignment is nil unless the directions are on an aligned axis. Tried is the number of
	// runs at which that was last decided.
	Alignment *alignment `json:"alignment,omitzero"`
	Tried     int        `json:"tried,omitzero"`
}

type placement struct {
	Rank    int       `json:"rank"` // among the directions, by falling variance
	Flipped bool      `json:"flipped,omitzero"`
	Sketch  []float32 `json:"sketch"`
}

// keysOf returns a checksum of each run's inputs, by which a later fit finds it.
func keysOf(inputs [][]float64) []uint32 {
	keys := make([]uint32, len(inputs))
	for i, point := range inputs {
		for _, value := range point {
			keys[i] = crc32.Update(keys[i], crc32.IEEETable, binary.LittleEndian.AppendUint64(nil, math.Float64bits(value)))
		}
	}
	return keys
}

// directions returns the principal directions of the layout's runs, which must be
// among those given.
func (l layout) directions(runs [][]float64, keys []uint32) (linalg.Matrix, error) {
	wanted := map[uint32]int{}
	for _, key := range l.Runs {
		wanted[key]++
	}
	var found [][]float64
	for i, key := range keys {
		if wanted[key] > 0 {
			wanted[key]--
			found = append(found, runs[i])
		}
	}
	if len(found) == 0 || len(found) < len(l.Runs) {
		return linalg.Matrix{}, fmt.Errorf("%w: its components come from other runs", surrogates.ErrState)
	}
	centred, _ := centre.Runs(found)
	return principalDirections(centred, slices.Max(counts))
}

// next returns the layout that follows l, and its directions. It keeps l's own,
// which may be missing, while they come from as many runs as a fold of the
// cross-validation sees, and lose little more than new ones would.
func (l layout) next(centred linalg.Matrix, keys []uint32, own linalg.Matrix) (layout, linalg.Matrix, error) {
	directions, err := principalDirections(centred, slices.Max(counts))
	if err != nil {
		return layout{}, linalg.Matrix{}, err
	}
	losses, before := lossesOf(centred, directions), len(l.Components)
	count := countComponents(losses, centred.Rows, before)
	if before > 0 && before <= own.Rows && folds*len(l.Runs) >= (folds-1)*len(keys) &&
		lossesOf(centred, own)[before] <= 2*losses[count]+staleLoss*losses[0] {
		directions, count, keys = own, before, l.Runs
	}
	return layout{Runs: keys, Components: l.follow(directions.Slice(0, count, 0, centred.Cols))}, directions, nil
}

// lossesOf returns the sum of squares that is left by none of the directions, by
// the first, by the first two, and so on.
func lossesOf(centred, directions linalg.Matrix) []float64 {
	losses, scores := []float64{linalg.Dot(centred.Data, centred.Data)}, make([]float64, centred.Rows)
	for k := range directions.Rows {
		linalg.MulVec(scores, centred, directions.Row(k))
		losses = append(losses, losses[k]-linalg.Dot(scores, scores))
	}
	return losses
}

// countComponents returns the first of counts that loses at most the tolerance, but
// no more than half the runs, since later directions are mostly those of single
// runs. It keeps an earlier count that is one step too high, so that the number does
// not flicker.
func countComponents(losses []float64, runs, earlier int) int {
	rank, step := len(losses)-1, 0
	for ; step+1 < len(counts) && 2*counts[step+1] <= max(runs, 4); step++ {
		if losses[min(counts[step], rank)] <= tolerance*losses[0] {
			if earlier == counts[step+1] {
				step++
			}
			break
		}
	}
	return min(counts[step], rank)
}

// follow returns the placing of the directions that is most like l's. It pairs
// them with earlier components greedily, the most alike first.
func (l layout) follow(directions linalg.Matrix) []placement {
	count := directions.Rows
	sketches, likeness := make([][]float32, count), linalg.New(count, count)
	for rank := range count {
		sketches[rank] = sketch(directions.Row(rank))
		for k, earlier := range l.Components[:min(count, len(l.Components))] {
			likeness.Set(k, rank, product(earlier.Sketch, sketches[rank]))
		}
	}
	next := make([]placement, count)
	for range count {
		bestK, bestRank, best := 0, 0, -1.0
		for k, placed := range next {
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
		next[bestK], sketches[bestRank] = chosen, nil
	}
	return next
}

// arrange returns the directions in the layout's order and with its signs.
func (l layout) arrange(directions linalg.Matrix) (linalg.Matrix, error) {
	for k, placed := range l.Components {
		repeated := slices.ContainsFunc(l.Components[:k], func(other placement) bool { return other.Rank == placed.Rank })
		if placed.Rank < 0 || placed.Rank >= directions.Rows || repeated {
			return linalg.Matrix{}, fmt.Errorf("%w: it repeats component %d, or the runs have no such component", surrogates.ErrState, placed.Rank)
		}
	}
	arranged := linalg.New(len(l.Components), directions.Cols)
	for k, placed := range l.Components {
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
