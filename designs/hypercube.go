package designs

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
)

// LatinHypercube returns a maximin Latin hypercube of count points. Each input
// has one point in each of count equal strata, so integers and choices are used
// equally often, and the points are pushed apart by lowering Σ distance⁻¹⁶ over
// pairs (Morris and Mitchell 1995).
//
// Under a [Measure] the strata are of equal probability. With constraints there are no strata, and
// the points are a feasible sample that is spread out. Otherwise, where every input is discrete, no point repeats until all have been used, even
// if that costs some balance. It panics if count is negative.
func LatinHypercube(space *Space, count int, seed uint64) [][]float64 {
	return space.design(count, seed, (*hypercube).maximinEnergies)
}

// MaxPro is like [LatinHypercube], but keeps points apart in every subset of the
// inputs as well, which pays when only some inputs matter. It lowers
// Σ 1/Π(|Δₖ| + 1/levelsₖ)² over pairs (Joseph, Gul and Ba 2015 and 2020).
func MaxPro(space *Space, count int, seed uint64) [][]float64 {
	return space.design(count, seed, (*hypercube).maxProEnergies)
}

// design makes a hypercube of the inputs' quantiles.
func (s *Space) design(count int, seed uint64, energies energyFunc) [][]float64 {
	if s.margin != nil {
		return s.farApart(count, seed)
	} else if s.plain() {
		return newHypercube(s, count, seed).optimised(energies)
	}
	quantiles := &Space{inputs: slices.Clone(s.inputs)}
	for k := range s.inputs {
		if s.marginals[k] != nil || slices.Contains(s.correlated, k) {
			quantiles.inputs[k] = Input{Max: 1}
		}
	}
	points := newHypercube(quantiles, count, seed).optimised(energies)
	for _, point := range points {
		s.couple(point)
		for k := range s.inputs {
			if s.marginals[k] != nil || slices.Contains(s.correlated, k) {
				point[k] = s.value(k, point[k])
			}
		}
	}
	return s.separate(points)
}

// farApart picks from a feasible sample, each time the point that is farthest from those before.
// A small sample keeps them off the boundary.
func (s *Space) farApart(count int, seed uint64) (points [][]float64) {
	sample := s.Sample(min(8*count, max(count, 4096)), seed)
	ranked, nearest := s.ranked(s.encode(sample)), slices.Repeat([]float64{math.Inf(1)}, len(sample))
	for len(points) < min(count, len(sample)) {
		farthest := floats.MaxIdx(nearest)
		points = append(points, slices.Clone(sample[farthest]))
		for i, other := range ranked {
			nearest[i] = min(nearest[i], floats.Distance(other, ranked[farthest], 2))
		}
	}
	return points
}

// The search's effort is bounded by a count of operations, so that a design of
// thousands of points stays quick. It then relies more on its even start.
const (
	swapsPerValue   = 100
	hypercubeEffort = 40_000_000 // pairs of values compared
)

// hypercube is a Latin hypercube being improved by swaps within its columns.
type hypercube struct {
	space     *Space
	points    [][]float64
	positions [][]float64 // a column per input
	typical   []float64   // geometric mean of each input's MaxPro gap
	random    *rand.Rand
}

// energyFunc sets dst[l] to the cost of the pair of points i and l, and dst[i] to 0.
type energyFunc func(h *hypercube, dst []float64, i int)

// newHypercube ranks a Sobol sequence, which is already close to a Latin hypercube.
func newHypercube(space *Space, count int, seed uint64) *hypercube {
	h := &hypercube{space: space, random: newRandom(seed), positions: array.Rows(len(space.inputs), count)}
	h.points = sobol(count, len(space.inputs), h.random)
	order := h.random.Perm(count)
	for k, in := range space.inputs {
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(h.points[a][k], h.points[b][k]) })
		shift := h.random.Float64()
		for rank, i := range order {
			if !in.discrete() {
				// An exact grid could alias a periodic response.
				shift = 0.25 + h.random.Float64()/2
			}
			h.points[i][k] = in.quantile((float64(rank) + shift) / float64(count))
			h.positions[k][i] = in.position(h.points[i][k])
		}
		sum, offset := 0.0, gapOffset(in)
		for _, position := range h.positions[k] {
			sum += math.Log(gap(position, h.positions[k][h.random.IntN(count)], in.Choices > 0) + offset + 1/float64(count))
		}
		h.typical = append(h.typical, math.Exp(sum/float64(count)))
	}
	return h
}

// optimised anneals the design and returns it. A step swaps one input between
// two points, and costs points × inputs operations.
func (h *hypercube) optimised(energies energyFunc) [][]float64 {
	count, inputs := len(h.points), len(h.positions)
	if count < 3 || inputs < 2 || float64(count)*float64(count*inputs) > hypercubeEffort {
		return h.space.separate(h.points)
	}
	before, after := array.Rows(2, count), array.Rows(2, count)
	measure := func(dst []float64, i int) (sum float64) {
		energies(h, dst, i)
		for _, energy := range dst {
			sum += energy
		}
		return sum
	}
	// loads are each point's share of the energy. They only steer the choice of
	// points, so the rounding errors that they gather do no harm.
	loads := make([]float64, count)
	for i := range loads {
		loads[i] = measure(before[0], i)
	}
	steps := min(swapsPerValue*count*inputs, hypercubeEffort/(4*count*inputs))
	for step := range steps {
		a, b, k := h.crowded(loads), h.random.IntN(count), h.random.IntN(inputs)
		if h.positions[k][a] == h.positions[k][b] {
			continue
		}
		loads[a], loads[b] = measure(before[0], a), measure(before[1], b)
		h.swap(k, a, b)
		loadA, loadB := measure(after[0], a), measure(after[1], b)
		temperature := 0.3 * max(1-1.25*float64(step)/float64(steps), 0)
		if !(loadA+loadB <= (loads[a]+loads[b])*(1+temperature*h.random.ExpFloat64())) {
			h.swap(k, a, b)
			continue
		}
		for i := range loads {
			loads[i] += after[0][i] + after[1][i] - before[0][i] - before[1][i]
		}
		loads[a], loads[b] = loadA, loadB
	}
	return h.space.separate(h.points)
}

// crowded returns the most loaded of a random eighth of the points.
func (h *hypercube) crowded(loads []float64) int {
	worst := h.random.IntN(len(loads))
	for range len(loads) / 8 {
		if i := h.random.IntN(len(loads)); loads[i] > loads[worst] {
			worst = i
		}
	}
	return worst
}

func (h *hypercube) swap(k, a, b int) {
	h.points[a][k], h.points[b][k] = h.points[b][k], h.points[a][k]
	h.positions[k][a], h.positions[k][b] = h.positions[k][b], h.positions[k][a]
}

func (h *hypercube) maximinEnergies(dst []float64, i int) {
	clear(dst)
	for k, column := range h.positions {
		here, unordered := column[i], h.space.inputs[k].Choices > 0
		for l, there := range column {
			distance := gap(here, there, unordered)
			dst[l] += distance * distance
		}
	}
	for l, squared := range dst {
		squared += 1e-12 // equal points cost much, but not infinitely much
		squared *= squared
		squared *= squared
		dst[l] = 1 / (squared * squared)
	}
	dst[i] = 0
}

func (h *hypercube) maxProEnergies(dst []float64, i int) {
	for l := range dst {
		dst[l] = 1
	}
	for k, column := range h.positions {
		in := h.space.inputs[k]
		// Dividing by the typical gap keeps hundreds of factors from underflowing.
		here, unordered, offset, scale := column[i], in.Choices > 0, gapOffset(in), 1/h.typical[k]
		for l, there := range column {
			dst[l] *= (gap(here, there, unordered) + offset) * scale
		}
	}
	for l, product := range dst {
		dst[l] = 1 / (product * product)
	}
	dst[i] = 0
}

// gap is the distance between two positions of one input.
func gap(a, b float64, unordered bool) float64 {
	if unordered && a != b {
		return 1
	}
	return math.Abs(a - b)
}

// gapOffset lets points share a level of a discrete input at a finite cost.
func gapOffset(in Input) float64 { return 1 / in.levels() }
