package designs

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// balancedLevels is the most levels that Sobol deals out in turn. With more, the
// sequence's own strata are what matters.
const balancedLevels = 256

// Sobol returns the first count points of a scrambled Sobol sequence, so that a
// longer design with the same seed extends a shorter one. The points are most
// even when count is a power of two. Integers and choices are used equally often.
//
// Where every input is discrete, no point repeats until all have been used, even
// if that costs some balance. It panics if count is negative.
func Sobol(space *Space, count int, seed uint64) [][]float64 {
	points := sobol(count+balancedLevels, len(space.inputs), newRandom(seed))
	for k, in := range space.inputs {
		if in.levels() <= balancedLevels && !in.Log {
			balance(points, k, int(in.levels()))
		}
	}
	return space.separate(space.fromUniform(points[:count:count]))
}

// balance replaces coordinate k by its rank within each block of as many points
// as there are levels, so that every block has each level once.
func balance(points [][]float64, k, levels int) {
	for block := range slices.Chunk(slices.Clone(points), levels) {
		slices.SortFunc(block, func(a, b []float64) int { return cmp.Compare(a[k], b[k]) })
		for rank, point := range block {
			point[k] = (float64(rank) + 0.5) / float64(levels)
		}
	}
}

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, mix(seed))) }

// sobol returns points of the unit cube. Coordinate k of point i is the XOR of
// the direction numbers of k that the bits of i select (Bratley and Fox 1988).
func sobol(count, dimensions int, random *rand.Rand) [][]float64 {
	points := newRows(count, dimensions)
	for k, numbers := range directionNumbers(dimensions) {
		seed := random.Uint64()
		var digits uint32
		for i, point := range points {
			point[k] = scramble(digits, seed)
			digits ^= numbers[bits.TrailingZeros(uint(i+1))] // Gray code order
		}
	}
	return points
}

// scramble flips each leading binary digit by a hash of the digits before it,
// and draws the remaining ones at random. That makes each point uniform and keeps
// the sequence's strata (Owen 1995).
func scramble(digits uint32, seed uint64) float64 {
	const depth = 20
	path := uint64(digits>>(32-depth)) | 1<<depth // the leading 1 marks the length of a prefix
	flips := uint64(0)
	for rest := depth; rest > 0; rest-- {
		flips = flips<<1 | mix(seed^path>>rest)&1
	}
	head := (path ^ flips) & (1<<depth - 1)
	tail := mix(seed^uint64(digits)<<32) >> (64 - 53 + depth)
	return float64(head<<(53-depth)|tail) / (1 << 53)
}

// mix is the output function of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
