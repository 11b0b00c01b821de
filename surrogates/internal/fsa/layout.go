package fsa

import "github.com/codriver-sim/codriver/internal/linalg"

// Layout says where the knots are, and which points form a block. The zero value
// has no knots and one block, which gives the exact process.
type Layout struct {
	Knots linalg.Matrix // a row each

	// Label returns the same number for the rows that share a block. It is called
	// concurrently, and serves the data and new points alike.
	Label func(points linalg.Matrix) []int

	// BlockLimit, if positive, cuts a block of more points into pieces, of which
	// new points join the first. It bounds the cost when many points coincide.
	BlockLimit int
}

// NewLayout places up to so many knots, and blocks of up to blockLimit points,
// by k-means. Distances between the points should reflect their covariances, so
// divide coordinates by their length scales first.
func NewLayout(points linalg.Matrix, knots, blockLimit int) Layout {
	return Layout{Knots: Centres(points, knots), Label: Cluster(points, blockLimit).Label, BlockLimit: blockLimit}
}

// groups returns the rows of each label that occurs, in order of appearance.
func (l Layout) groups(points linalg.Matrix) (labels []int, rows [][]int) {
	if l.Label == nil {
		return gather(make([]int, points.Rows))
	}
	return gather(l.Label(points))
}

// gather returns the distinct values, in order of appearance, and where each is.
func gather(all []int) (labels []int, rows [][]int) {
	place := map[int]int{}
	for row, label := range all {
		at, seen := place[label]
		if !seen {
			at = len(labels)
			place[label], labels, rows = at, append(labels, label), append(rows, nil)
		}
		rows[at] = append(rows[at], row)
	}
	return labels, rows
}

// cut returns the blocks of the data, with only their rows set, and the index of
// each label's first block.
func (l Layout) cut(points linalg.Matrix) (blocks []block, blockOf map[int]int) {
	blockOf = map[int]int{}
	labels, groups := l.groups(points)
	for i, rows := range groups {
		blockOf[labels[i]] = len(blocks)
		for l.BlockLimit > 0 && len(rows) > l.BlockLimit {
			blocks, rows = append(blocks, block{rows: rows[:l.BlockLimit]}), rows[l.BlockLimit:]
		}
		blocks = append(blocks, block{rows: rows})
	}
	return blocks, blockOf
}
