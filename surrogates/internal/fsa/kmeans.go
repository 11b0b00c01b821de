package fsa

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
)

const (
	branching       = 32   // the most clusters that one split makes
	sampleLimit     = 4096 // points that place centres, unless they are many
	samplePerCentre = 8
	lloydIterations = 8
)

// Clusters is a tree of k-means splits. Flat k-means into blocks of a fixed size
// would cost points² operations. Here a point costs at most 32 distances a level,
// and three levels hold some 30,000 blocks.
type Clusters struct {
	centres  linalg.Matrix // a row per child
	children []*Clusters
	label    int // of a leaf
	count    int // of the leaves, at the root
}

// Cluster splits the points until each cluster has at most limit of them, or only
// copies of one. It is a pure function of its arguments.
func Cluster(points linalg.Matrix, limit int) *Clusters {
	leaves := 0
	var split func(rows []int) *Clusters
	split = func(rows []int) *Clusters {
		if len(rows) > limit {
			// Clusters vary in size, so aim below the limit.
			wanted := (5*len(rows) + 4*limit - 1) / (4 * limit)
			if wanted > branching {
				wanted = min((wanted+branching/2-1)/(branching/2), branching)
			}
			node := &Clusters{centres: centresOf(points, rows, wanted)}
			parts := node.share(points, rows)
			if !slices.ContainsFunc(parts, func(part []int) bool { return len(part) == len(rows) }) {
				for _, part := range parts {
					node.children = append(node.children, split(part))
				}
				return node
			}
		}
		leaves++
		return &Clusters{label: leaves - 1}
	}
	root := split(allRows(points))
	root.count = leaves
	return root
}

// Count returns a number above every label.
func (c *Clusters) Count() int { return c.count }

// Members returns the rows in each cluster that has any. Neighbours in the tree are
// neighbours in the result.
func (c *Clusters) Members(points linalg.Matrix) [][]int {
	members := make([][]int, c.count)
	for row, label := range c.Label(points) {
		members[label] = append(members[label], row)
	}
	return slices.DeleteFunc(members, func(rows []int) bool { return rows == nil })
}

// Label returns the cluster of each row: a number from 0 that the nearest centre
// at each level leads to.
func (c *Clusters) Label(points linalg.Matrix) []int {
	labels := make([]int, points.Rows)
	c.labelTo(labels, points, allRows(points))
	return labels
}

func (c *Clusters) labelTo(labels []int, points linalg.Matrix, rows []int) {
	if c.children == nil {
		for _, row := range rows {
			labels[row] = c.label
		}
		return
	}
	for i, part := range c.share(points, rows) {
		if len(part) > 0 {
			c.children[i].labelTo(labels, points, part)
		}
	}
}

// share returns the rows that are nearest to each centre.
func (c *Clusters) share(points linalg.Matrix, rows []int) [][]int {
	const batch = 256
	parts := make([][]int, c.centres.Rows)
	squared := linalg.New(min(batch, len(rows)), c.centres.Rows)
	for some := range slices.Chunk(rows, batch) {
		linalg.SquaredDistances(rowRange(squared, 0, len(some)), array.PickRows(points, some), c.centres)
		for i, row := range some {
			nearest := floats.MinIdx(squared.Row(i))
			parts[nearest] = append(parts[nearest], row)
		}
	}
	return parts
}

// Centres returns count k-means centres, or fewer if the points have fewer
// distinct values. They come from a sample, so the cost does not grow with the
// points. It is a pure function of its arguments.
func Centres(points linalg.Matrix, count int) linalg.Matrix {
	return centresOf(points, allRows(points), count)
}

// centresOf runs Lloyd's algorithm on a sample of the rows.
func centresOf(points linalg.Matrix, rows []int, count int) linalg.Matrix {
	random := rand.New(rand.NewPCG(uint64(len(rows)), uint64(count)))
	if size := max(sampleLimit, samplePerCentre*count); len(rows) > size {
		sample := make([]int, size)
		for i := range sample { // one from each of so many equal ranges
			from, to := i*len(rows)/size, (i+1)*len(rows)/size
			sample[i] = rows[from+random.IntN(to-from)]
		}
		rows = sample
	}
	clusters := Clusters{centres: seedCentres(array.PickRows(points, rows), count, random)}
	for iteration := 0; iteration < lloydIterations && clusters.centres.Rows > 0; iteration++ {
		for i, part := range clusters.share(points, rows) {
			if len(part) == 0 {
				continue
			}
			centre := clusters.centres.Row(i)
			clear(centre)
			for _, row := range part {
				floats.Add(centre, points.Row(row))
			}
			floats.Scale(1/float64(len(part)), centre)
		}
	}
	return clusters.centres
}

// seedCentres is k-means++ (Arthur and Vassilvitskii 2007): it draws each centre
// in proportion to the squared distance from the nearest one so far.
func seedCentres(points linalg.Matrix, count int, random *rand.Rand) linalg.Matrix {
	columns := linalg.New(points.Cols, points.Rows)
	linalg.Transpose(columns, points)
	nearest := slices.Repeat([]float64{1}, points.Rows)
	squared, cumulative := linalg.New(1, points.Rows), make([]float64, points.Rows)
	var chosen []int
	for len(chosen) < min(count, points.Rows) {
		total := floats.CumSum(cumulative, nearest)[points.Rows-1]
		if !(total > 0) {
			break
		}
		row, _ := slices.BinarySearch(cumulative, total*(1-random.Float64()))
		linalg.ColumnDistances(squared, columnRange(columns, row, row+1), columns)
		for i, distance := range squared.Row(0) {
			if len(chosen) == 0 || distance < nearest[i] {
				nearest[i] = distance
			}
		}
		chosen = append(chosen, row)
	}
	return array.PickRows(points, chosen)
}

func allRows(points linalg.Matrix) []int {
	rows := make([]int, points.Rows)
	for i := range rows {
		rows[i] = i
	}
	return rows
}
