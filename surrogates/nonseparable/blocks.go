package nonseparable

import (
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/fsa"
)

// A point is a run at a node. These sizes decide how a group is conditioned.
const (
	exactPoints = 2048 // the most without FSA-Block

	// Blocks are as large as a budget for their size times all points allows. They do
	// nearly all the work, so knots get a small share of the memory.
	blockPointsPerKnot          = 8
	blockBudget                 = 1 << 25
	smallestBlock, largestBlock = 256, 1024
	blockNodes                  = 2
)

// These decide which points the hyperparameters are estimated on. The patches
// together cost about as much as one of wholePoints.
const (
	wholePoints = 1024 // the most that form a single patch
	patchPoints = 512
	patchNodes  = 4
	patchCount  = 8
)

// tiling cuts a group's points into blocks: each k-means cluster of runs with each
// k-means cluster of nodes.
//
// What is predicted is a new input at known nodes, and for that the runs at those
// nodes matter most. So a block holds as many runs as it can, at a few nodes.
// Clustering the points as they are would give blocks of few runs at many nodes.
type tiling struct {
	inputs            int
	runs, nodes       *fsa.Clusters
	runRows, nodeRows [][]int
}

// newTiling returns blocks of at most limit points, with room for fewestNodes.
func newTiling(runs, nodes linalg.Matrix, limit, fewestNodes int) tiling {
	t := tiling{inputs: runs.Cols, runs: fsa.Cluster(runs, limit/min(fewestNodes, nodes.Rows))}
	t.runRows = t.runs.Members(runs)
	largest := 0
	for _, rows := range t.runRows {
		largest = max(largest, len(rows))
	}
	t.nodes = fsa.Cluster(nodes, max(limit/largest, fewestNodes))
	t.nodeRows = t.nodes.Members(nodes)
	return t
}

// label is an fsa.Layout's Label.
func (t tiling) label(points linalg.Matrix) []int {
	labels := t.runs.Label(span{0, t.inputs}.of(points))
	for i, label := range t.nodes.Label(span{t.inputs, points.Cols}.of(points)) {
		labels[i] = labels[i]*t.nodes.Count() + label
	}
	return labels
}

// newLayout returns the knots and blocks for the points that cross the runs with the
// nodes, all divided by their length scales.
func newLayout(runs, nodes, points linalg.Matrix) fsa.Layout {
	limit := min(max(blockBudget/points.Rows, smallestBlock), largestBlock)
	return fsa.Layout{Knots: fsa.Centres(points, limit/blockPointsPerKnot), Label: newTiling(runs, nodes, limit, blockNodes).label, BlockLimit: limit}
}

// patches returns all of a group's points as one patch if they are few, and else
// some blocks from all over the inputs and the grid. So the cost of estimating
// hyperparameters does not grow with the data.
func (g *group) patches() []patch {
	if g.values.Rows <= wholePoints {
		return []patch{{points: cross(g.runs, g.nodes), values: g.values}}
	}
	t := newTiling(g.runs, g.nodes, patchPoints, patchNodes)
	blocks := len(t.runRows) * len(t.nodeRows)
	patches := make([]patch, min(patchCount, blocks))
	for i := range patches {
		// Evenly spaced blocks, along diagonals of the table of runs by nodes.
		block := (2*i + 1) * blocks / (2 * len(patches))
		row, column := block%len(t.runRows), block/len(t.runRows)
		runs, nodes := t.runRows[(row+column)%len(t.runRows)], t.nodeRows[column]
		runs = runs[:min(len(runs), patchPoints/len(nodes))] // copies of one input form one cluster
		var rows []int
		for _, run := range runs {
			for _, node := range nodes {
				rows = append(rows, run*g.nodes.Rows+node)
			}
		}
		patches[i].points = cross(array.PickRows(g.runs, runs), array.PickRows(g.nodes, nodes))
		patches[i].values = array.PickRows(g.values, rows)
	}
	return patches
}
