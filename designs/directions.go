package designs

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"sync"
)

// directions are one coordinate's direction numbers, as binary fractions.
type directions [32]uint32

// directionTable holds the direction numbers built so far. They are constants,
// kept because the search for them is quadratic in the dimension.
var directionTable struct {
	sync.Mutex
	numbers    []directions
	polynomial uint32 // of the last coordinate
}

// directionNumbers returns the direction numbers, which the caller must not
// change. The first coordinate is van der Corput's sequence, and each further one
// takes the next primitive polynomial.
func directionNumbers(dimensions int) []directions {
	table := &directionTable
	table.Lock()
	defer table.Unlock()
	if table.numbers == nil {
		table.numbers, table.polynomial = make([]directions, 1), 1
		for i := range table.numbers[0] {
			table.numbers[0][i] = 1 << (31 - i)
		}
	}
	for len(table.numbers) < dimensions {
		table.polynomial += 2
		if primitive(table.polynomial) {
			table.numbers = append(table.numbers, bestDirections(table.polynomial, table.numbers))
		}
	}
	return table.numbers[:dimensions]
}

// bestDirections chooses a polynomial's free numbers. Of several tries it keeps
// the one that pairs best with the earlier coordinates, as Joe and Kuo (2008) did
// for their tables.
func bestDirections(polynomial uint32, earlier []directions) (best directions) {
	const tries, neighbours = 24, 300
	random := newRandom(uint64(polynomial))
	bestCost := int64(math.MaxInt64)
	for range tries {
		try := randomDirections(polynomial, random)
		var cost int64
		for k := max(len(earlier)-neighbours, 0); k < len(earlier) && cost < bestCost; k++ {
			cost += crowding(&earlier[k], &try)
		}
		if cost < bestCost {
			best, bestCost = try, cost
		}
	}
	return best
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

// crowding measures how unevenly two coordinates fill a square. A point's cell in
// a 2^m × 2^m grid is a linear map of the bits of its index, so the first 2^b
// points use 2^rank cells. Unused cells cost more in a coarse grid, as they do in
// the integral of a smooth function, and more when the points are many.
func crowding(a, b *directions) (total int64) {
	const finest, indexBits = 4, 13
	for m := 1; m <= finest; m++ {
		var basis [2*finest + 1]uint32 // by length in bits
		lacking := 2 * m
		for i := 0; i < indexBits && lacking > 0; i++ {
			cell := a[i]>>(32-m)<<m | b[i]>>(32-m)
			for cell != 0 && basis[bits.Len32(cell)] != 0 {
				cell ^= basis[bits.Len32(cell)]
			}
			if cell != 0 {
				basis[bits.Len32(cell)] = cell
				lacking--
			}
			total += (1<<lacking - 1) << i << (4 * (finest - m))
		}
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
