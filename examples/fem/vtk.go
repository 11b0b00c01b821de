package fem

import (
	"bytes"
	"fmt"
	"os"

	"gonum.org/v1/gonum/spatial/r3"
)

// writeVTK writes the mesh and the solution in VTK's legacy text format.
func writeVTK(path string, p *problem, s solution) error {
	const quadraticHexahedron = 25
	var text bytes.Buffer
	vectors := func(values []r3.Vec) {
		for _, v := range values {
			fmt.Fprintf(&text, "%.7g %.7g %.7g\n", v.X, v.Y, v.Z)
		}
	}
	scalars := func(name string, at func(node int) float64) {
		fmt.Fprintf(&text, "SCALARS %s double 1\nLOOKUP_TABLE default\n", name)
		for node := range p.nodes {
			fmt.Fprintf(&text, "%.7g\n", at(node))
		}
	}

	text.WriteString("# vtk DataFile Version 3.0\nTurbine blade, in mm, MPa, mm/m and K\nASCII\nDATASET UNSTRUCTURED_GRID\n")
	fmt.Fprintf(&text, "POINTS %d double\n", len(p.nodes))
	vectors(p.nodes)
	fmt.Fprintf(&text, "CELLS %d %d\n", len(p.elements), len(p.elements)*(1+elementNodes))
	for _, e := range p.elements {
		fmt.Fprint(&text, elementNodes)
		for _, node := range e {
			fmt.Fprint(&text, " ", node)
		}
		fmt.Fprintln(&text)
	}
	fmt.Fprintf(&text, "CELL_TYPES %d\n", len(p.elements))
	for range p.elements {
		fmt.Fprintln(&text, quadraticHexahedron)
	}
	fmt.Fprintf(&text, "POINT_DATA %d\nVECTORS displacement double\n", len(p.nodes))
	vectors(s.displacement)
	scalars("stress", func(node int) float64 { return p.material.vonMises(s.strain[node]) })
	scalars("strain", func(node int) float64 { return millimetresPerMetre * s.strain[node].largestPrincipal() })
	scalars("heating", func(node int) float64 { return p.heating[node] })
	return os.WriteFile(path, text.Bytes(), 0o666)
}
