package field

import (
	"math"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/spatial/kdtree"

	"github.com/codriver-sim/codriver/internal/decimal"
)

// MostDimensions is the most coordinates that a scattered node has.
const MostDimensions = 3

// Points are scattered nodes, such as those of a mesh. They are safe for concurrent use.
type Points struct {
	Names []string
	// Coordinates has those of each node in turn.
	Coordinates []float64

	tree  func() *kdtree.Tree
	mutex sync.Mutex
	known map[[MostDimensions]float64]int // the nodes, and points that were taken for one
}

// NewPoints returns the points, or nil and the first two nodes that coincide.
func NewPoints(names []string, coordinates []float64) (_ *Points, first, second int) {
	p := &Points{Names: names, Coordinates: coordinates, known: map[[MostDimensions]float64]int{}}
	for node := range p.Count() {
		if earlier, repeated := p.known[keyOf(p.At(node))]; repeated {
			return nil, earlier, node
		}
		p.known[keyOf(p.At(node))] = node
	}
	p.tree = sync.OnceValue(func() *kdtree.Tree {
		all := make(kdtree.Points, p.Count())
		for node := range all {
			all[node] = p.At(node)
		}
		return kdtree.New(all, false)
	})
	return p, 0, 0
}

func keyOf(point []float64) (key [MostDimensions]float64) {
	copy(key[:], point)
	return key
}

// Count returns the number of nodes.
func (p *Points) Count() int { return len(p.Coordinates) / len(p.Names) }

// At returns a node's coordinates.
func (p *Points) At(node int) []float64 {
	return slices.Clip(p.Coordinates[node*len(p.Names) : (node+1)*len(p.Names)])
}

// Along returns one coordinate of every node.
func (p *Points) Along(k int) []float64 {
	values := make([]float64, p.Count())
	for node := range values {
		values[node] = p.At(node)[k]
	}
	return values
}

// ByName returns each coordinate of every node. Nil points have none.
func (p *Points) ByName() map[string][]float64 {
	if p == nil {
		return nil
	}
	all := map[string][]float64{}
	for k, name := range p.Names {
		all[name] = p.Along(k)
	}
	return all
}

// Node returns the node at a point, which may be off by a hundredth of its way to the next one.
// If it was printed with few digits it may be off by their rounding, up to a twentieth.
func (p *Points) Node(point []float64, rounding float64) (_ int, isNode bool) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if node, ok := p.known[keyOf(point)]; ok {
		return node, true
	}
	nearest := kdtree.NewNKeeper(2)
	p.tree().NearestSet(nearest, kdtree.Point(point))
	if nearest.Len() < 2 {
		return 0, false
	}
	node := p.known[keyOf(nearest.Heap[0].Comparable.(kdtree.Point))]
	off, spacing := math.Sqrt(nearest.Heap[0].Dist), math.Sqrt(nearest.Heap[1].Dist)
	if off <= spacing/100 && len(p.known) < 2*p.Count() {
		p.known[keyOf(point)] = node
	}
	return node, off <= max(spacing/100, min(rounding*(1+1e-9), spacing/20))
}

// Describe writes a point as "x = 1, y = 2".
func (p *Points) Describe(point []float64) string {
	parts := make([]string, len(point))
	for k, name := range p.Names {
		parts[k] = name + " = " + decimal.Format(point[k])
	}
	return strings.Join(parts, ", ")
}
