package designs

import (
	"context"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// spaceFilling is the scorer of [SpaceFilling].
type spaceFilling struct{ *Decision }

func newSpaceFilling(_ context.Context, d *Decision) (Scorer, error) { return spaceFilling{d}, nil }

// Score returns each candidate's squared distance to the nearest point that is
// taken or pending. It costs candidates × points × inputs operations, in blocks
// that stay in the cache.
func (s spaceFilling) Score(ctx context.Context, candidates [][]float64) ([]float64, error) {
	const takenBlock = 256
	candidates = s.Space.ranked(candidates)
	points := pack(candidates, s.Space.width)
	taken := pack(s.Space.ranked(slices.Concat(s.encodedTaken, s.encodedPending)), s.Space.width)
	bounded := s.Space.coordinates(func(in Input) bool { return !in.discrete() && len(s.Table) == 0 })
	clearances := make([]float64, len(candidates))
	err := parallel.Blocks(ctx, len(candidates), candidateBlock, func(from, to int) error {
		nearest := clearances[from:to]
		for i := range nearest {
			nearest[i] = s.boundaryClearance(candidates[from+i], bounded)
		}
		buffer := linalg.New(takenBlock, len(nearest))
		for first := 0; first < taken.Rows; first += takenBlock {
			others := taken.Slice(first, min(first+takenBlock, taken.Rows), 0, taken.Cols)
			squared := buffer.Slice(0, others.Rows, 0, len(nearest))
			linalg.SquaredDistances(squared, others, points.Slice(from, to, 0, points.Cols))
			for row := range squared.Rows {
				for i, distance := range squared.Row(row) {
					if distance < nearest[i] {
						nearest[i] = distance
					}
				}
			}
		}
		return nil
	})
	return clearances, err
}

// boundaryClearance counts the faces of the cube as taken, at 2·√(2·inputs) times
// their distance (Shang and Apley 2021). Otherwise the farthest point is nearly
// always on a face, where half of its neighbourhood is wasted. Discrete inputs and
// tables are exempt, since their ends are values like any other.
func (s spaceFilling) boundaryClearance(point []float64, bounded []int) float64 {
	nearest := math.Inf(1)
	for _, k := range bounded {
		nearest = min(nearest, point[k], 1-point[k])
	}
	return 8 * float64(len(s.Space.inputs)) * nearest * nearest
}

// ranked returns encoded points with each input that has a distribution at its quantile. Points that
// are evenly spread there follow the distributions.
func (s *Space) ranked(encoded [][]float64) [][]float64 {
	if s.plain() {
		return encoded
	}
	ranked := array.Rows(len(encoded), s.width)
	for i, point := range encoded {
		copy(ranked[i], point)
		coordinate := 0
		for k, in := range s.inputs {
			ranked[i][coordinate] = s.rank(k, point[coordinate])
			coordinate += in.width()
		}
	}
	return ranked
}

func pack(rows [][]float64, width int) linalg.Matrix {
	return linalg.FromSlice(len(rows), width, slices.Concat(rows...))
}
