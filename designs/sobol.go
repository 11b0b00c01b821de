package designs

import (
	"math/bits"
	"math/rand/v2"

	"github.com/codriver-sim/codriver/internal/array"
)

// Sobol returns the first count points of a scrambled Sobol sequence, so that a
// longer design with the same seed extends a shorter one. The points are most
// even when count is a power of two.
// Integers and choices are rounded from the sequence, so they are used about
// equally often, and independently of the other inputs.
//
// Where every input is discrete, no point repeats until all have been used. It
// panics if count is negative.
func Sobol(space *Space, count int, seed uint64) [][]float64 {
	return space.separate(space.Sample(count, seed))
}

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, mix(seed))) }

// sobol returns points of the unit cube. Coordinate k of point i is the XOR of
// the direction numbers of k that the bits of i select (Bratley and Fox 1988).
func sobol(count, dimensions int, random *rand.Rand) [][]float64 {
	points := array.Rows(count, dimensions)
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
