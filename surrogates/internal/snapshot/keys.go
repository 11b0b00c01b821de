package snapshot

import "hash/fnv"

// Keys returns a hash of each run's input, by which a later fit knows it again.
// A collision only gives that run a poor start.
func Keys(inputs [][]float64) []uint64 {
	keys, hash := make([]uint64, len(inputs)), fnv.New64a()
	var buffer []byte
	for run, input := range inputs {
		buffer = Append(buffer[:0], input)
		hash.Reset()
		hash.Write(buffer)
		keys[run] = hash.Sum64()
	}
	return keys
}

// Match returns the positions in each list of the keys that both have, in the
// order of the first. A key that repeats is paired in order.
func Match(first, second []uint64) (inFirst, inSecond []int) {
	positions := make(map[uint64][]int, len(second))
	for at, key := range second {
		positions[key] = append(positions[key], at)
	}
	for at, key := range first {
		if left := positions[key]; len(left) > 0 {
			inFirst, inSecond, positions[key] = append(inFirst, at), append(inSecond, left[0]), left[1:]
		}
	}
	return inFirst, inSecond
}
