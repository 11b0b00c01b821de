package fem

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// A mesh is a block of elements: the image of a regular grid on the unit cube.
type mesh struct {
	nodes    []r3.Vec
	cube     []r3.Vec // where each node lies in the unit cube
	elements []element
	// sides lists the elements that touch the cube's faces X = 0 and X = 1.
	sides [2][]element
}

// newMesh divides the unit cube into nx × ny × nz elements, and maps their
// nodes by a function that must keep the orientation. Nodes are numbered along
// X first and Z last, so the band is narrowest if nx ≤ ny ≤ nz.
func newMesh(nx, ny, nz int, place func(cube r3.Vec) r3.Vec) *mesh {
	m := &mesh{}
	number := map[[3]int]int{} // by position, in half elements
	for k := range 2*nz + 1 {
		for j := range 2*ny + 1 {
			for i := range 2*nx + 1 {
				if i%2+j%2+k%2 > 1 {
					continue // the middle of a face or of an element
				}
				cube := r3.Vec{X: float64(i) / float64(2*nx), Y: float64(j) / float64(2*ny), Z: float64(k) / float64(2*nz)}
				number[[3]int{i, j, k}] = len(m.nodes)
				m.nodes, m.cube = append(m.nodes, place(cube)), append(m.cube, cube)
			}
		}
	}
	for index := range nx * ny * nz {
		i, j, k := index%nx, index/nx%ny, index/(nx*ny)
		var e element
		for a, s := range referenceNodes {
			e[a] = number[[3]int{2*i + 1 + int(s[0]), 2*j + 1 + int(s[1]), 2*k + 1 + int(s[2])}]
		}
		m.elements = append(m.elements, e)
		if i == 0 {
			m.sides[0] = append(m.sides[0], e)
		}
		if i == nx-1 {
			m.sides[1] = append(m.sides[1], e)
		}
	}
	return m
}

// bandwidth returns how far the stiffness matrix reaches from its diagonal.
func (m *mesh) bandwidth() (width int) {
	for _, e := range m.elements {
		width = max(width, 3*(slices.Max(e[:])-slices.Min(e[:]))+2)
	}
	return width
}
