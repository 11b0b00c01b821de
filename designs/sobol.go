package designs

import (
	"math/bits"
	"math/rand/v2"
)

// Sobol returns the first count points of a scrambled Sobol sequence, so that a
// longer design with the same seed extends a shorter one. The points are most
// even when count is a power of two. Where every input is discrete, no point
// repeats until all have been used. It panics if count is negative.
func Sobol(space *Space, count int, seed uint64) [][]float64 {
	return space.separate(space.fromUniform(sobol(count, len(space.inputs), newRandom(seed))))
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

// directions are one coordinate's direction numbers, as binary fractions.
type directions [32]uint32

// directionNumbers builds the direction numbers, which are usually tabulated.
// Each coordinate takes the next primitive polynomial. Its first numbers are
// free, and of several tries it keeps the one that pairs best with the
// coordinates before it, which is the aim of Joe and Kuo (2008).
func directionNumbers(dimensions int) []directions {
	const tries, neighbours = 24, 48
	all := make([]directions, 1, dimensions)
	for i := range all[0] {
		all[0][i] = 1 << (31 - i)
	}
	random := newRandom(0) // the numbers are the same for every design
	for polynomial := uint32(3); len(all) < dimensions; polynomial += 2 {
		if !primitive(polynomial) {
			continue
		}
		var best directions
		bestCost := -1
		for range tries {
			try := randomDirections(polynomial, random)
			cost := 0
			for k := max(len(all)-neighbours, 0); k < len(all); k++ {
				cost += crowding(&all[k], &try)
			}
			if bestCost < 0 || cost < bestCost {
				best, bestCost = try, cost
			}
		}
		all = append(all, best)
	}
	return all
}

// randomDirections draws the free numbers, and extends them by the polynomial's
// recurrence.
func randomDirections(polynomial uint32, random *rand.Rand) (v directions) {
	degree := bits.Len32(polynomial) - 1
	for i := range v {
		if i < degree {
			v[i] = (random.Uint32() | 1) << (31 - i)
			continue
		}
		v[i] = v[i-degree] >> degree
		for back := 1; back <= degree; back++ {
			v[i] ^= v[i-back] * (polynomial >> (degree - back) & 1)
		}
	}
	return v
}

// crowding measures how unevenly two coordinates fill a square. The first 4^m
// points could fill each cell of a 2^m × 2^m grid once. They are a linear map of
// their index, and each rank that the map lacks doubles the points in a used cell.
func crowding(a, b *directions) int {
	total := 0
	for m := 1; m <= 5; m++ {
		var basis [11]uint32 // by length in bits
		lacking := 0
		for i := range 2 * m {
			cell := a[i]>>(32-m)<<m | b[i]>>(32-m)
			for cell != 0 && basis[bits.Len32(cell)] != 0 {
				cell ^= basis[bits.Len32(cell)]
			}
			if basis[bits.Len32(cell)] = cell; cell == 0 {
				lacking++
			}
		}
		total += 1 << (2 * lacking)
	}
	return total
}

// primitive reports whether x has order 2^degree − 1 modulo a polynomial over
// GF(2), given by its bits, whose constant term is 1.
func primitive(polynomial uint32) bool {
	top := uint32(1) << (bits.Len32(polynomial) - 1)
	power := uint32(1)
	for order := uint32(1); ; order++ {
		if power <<= 1; power&top != 0 {
			power ^= polynomial
		}
		if power == 1 {
			return order == top-1
		}
	}
}
