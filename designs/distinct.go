package designs

import (
	"encoding/binary"
	"math"
	"slices"
)

// pointSet is a set of points, compared exactly.
type pointSet map[string]struct{}

func newPointSet(lists ...[][]float64) pointSet {
	points := slices.Concat(lists...)
	set := make(pointSet, len(points))
	for _, point := range points {
		set.add(point)
	}
	return set
}

// add inserts the point and reports whether it is new.
func (set pointSet) add(point []float64) bool {
	before := len(set)
	set[key(point)] = struct{}{}
	return len(set) > before
}

func (set pointSet) has(point []float64) bool {
	_, ok := set[key(point)]
	return ok
}

func key(point []float64) string {
	bytes := make([]byte, 0, 8*len(point))
	for _, value := range point {
		if value == 0 {
			value = 0 // −0 is the same input as 0
		}
		bytes = binary.LittleEndian.AppendUint64(bytes, math.Float64bits(value))
	}
	return string(bytes)
}

// advance moves a point of a countable space to the next one, as an odometer
// turns. The last point is followed by the first.
func (s *Space) advance(point []float64) {
	for k, in := range s.inputs {
		lowest, highest := in.bounds()
		if point[k] < highest {
			point[k] = in.nearest(point[k] + in.stride())
			return
		}
		point[k] = lowest
	}
}

// walk returns up to want points of a countable space that are not in the set,
// going on from start. It gives up after passing a million that are not feasible.
func (s *Space) walk(start []float64, want int, set pointSet) [][]float64 {
	count, _ := s.Count()
	var points [][]float64
	point := slices.Clone(start)
	for step := 0; step < min(count, len(set)+want+1<<20) && len(points) < want; step++ {
		if !set.has(point) && s.feasible(point) {
			points = append(points, slices.Clone(point))
		}
		s.advance(point)
	}
	return points
}

// all returns every feasible point of a countable space.
func (s *Space) all() [][]float64 {
	count, _ := s.Count()
	first := make([]float64, len(s.inputs))
	for k, in := range s.inputs {
		first[k], _ = in.bounds()
	}
	return s.walk(first, count, nil)
}

// separate changes points that repeat an earlier one, until a countable space is
// used up; then it starts afresh. No point depends on those after it. With constraints or levels,
// points stay as they are.
func (s *Space) separate(points [][]float64) [][]float64 {
	count, countable := s.Count()
	if !countable || s.margin != nil || s.level() >= 0 {
		return points
	}
	seen := pointSet{}
	for _, point := range points {
		if len(seen) == count {
			clear(seen)
		}
		for !seen.add(point) {
			s.advance(point)
		}
	}
	return points
}
