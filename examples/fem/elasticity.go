package fem

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/codriver-sim/codriver/examples/internal/band"
)

// A problem is one of static thermoelasticity with small strains:
//
//	∇·σ = 0,   σ = λ·tr(ε)·I + 2με,   ε = (∇u + ∇uᵀ)/2 − α·ΔT·I.
//
// Lengths are in mm, forces in N and stresses in MPa.
type problem struct {
	*mesh
	material material
	heating  []float64       // ΔT at each node, in K
	pressure [2]float64      // on each of the mesh's sides
	fixed    map[int]float64 // displacements, by 3·node + component; they must stop rigid motion
}

// assemble returns the Galerkin equations for the displacements.
func (p *problem) assemble() (*band.System, error) {
	system := band.NewSystem(3*len(p.nodes), p.bandwidth())
	for index, e := range p.elements {
		stiffness, load, err := e.integrate(p.nodes, p.material, p.heating)
		if err != nil {
			return nil, fmt.Errorf("element %d: %w", index, err)
		}
		unknown := func(row int) int { return 3*e[row/3] + row%3 }
		for row := range load {
			system.AddLoad(unknown(row), load[row])
			for col := row; col < len(load); col++ {
				system.Add(unknown(row), unknown(col), stiffness.At(row, col))
			}
		}
	}
	for k, side := range []float64{-1, 1} {
		for _, e := range p.sides[k] {
			for a, force := range e.pressureLoad(p.nodes, side, p.pressure[k]) {
				for i, f := range components(force) {
					system.AddLoad(3*e[a]+i, f)
				}
			}
		}
	}
	for unknown, value := range p.fixed {
		system.Fix(unknown, value)
	}
	return system, nil
}

// A solution holds values at the nodes.
type solution struct {
	displacement []r3.Vec
	strain       []tensor // elastic: without the thermal expansion
}

// solve calls stage before each of its parts, and stops if that fails.
func (p *problem) solve(stage func(fraction float64, message string) error) (solution, error) {
	if err := stage(0, fmt.Sprintf("assembling %d elements", len(p.elements))); err != nil {
		return solution{}, err
	}
	system, err := p.assemble()
	if err != nil {
		return solution{}, err
	}
	if err := stage(0.2, fmt.Sprintf("solving for %d unknowns", 3*len(p.nodes)-len(p.fixed))); err != nil {
		return solution{}, err
	}
	u, err := system.Solve()
	if err != nil {
		return solution{}, fmt.Errorf("solving for the displacements: %w", err)
	}
	if err := stage(0.9, "recovering the stresses"); err != nil {
		return solution{}, err
	}
	displacement := make([]r3.Vec, len(p.nodes))
	for node := range displacement {
		displacement[node] = r3.Vec{X: u[3*node], Y: u[3*node+1], Z: u[3*node+2]}
	}
	return solution{displacement, p.recoverStrain(displacement)}, nil
}

// recoverStrain returns the elastic strain at the nodes. A quadratic element's
// strain is most accurate at its 2 × 2 × 2 Gauss points, so it is taken there,
// extrapolated trilinearly, and averaged over the elements that share a node.
func (p *problem) recoverStrain(displacement []r3.Vec) []tensor {
	shares := make([]float64, len(p.nodes))
	for _, e := range p.elements {
		for _, node := range e {
			shares[node]++
		}
	}
	root3 := math.Sqrt(3)
	nodal := make([]tensor, len(p.nodes))
	for _, e := range p.elements {
		for _, corner := range referenceNodes[:8] {
			strain := p.strainAt(e, local{corner[0] / root3, corner[1] / root3, corner[2] / root3}, displacement)
			for a, node := range e {
				weight := 1 / shares[node]
				for i, s := range referenceNodes[a] {
					weight *= (1 + root3*corner[i]*s) / 2
				}
				nodal[node].addScaled(weight, strain)
			}
		}
	}
	return nodal
}

func (p *problem) strainAt(e element, s local, displacement []r3.Vec) (strain tensor) {
	at := e.at(p.nodes, s)
	for a, node := range e {
		u, g := components(displacement[node]), components(at.gradient[a])
		for i := range strain {
			for j := range strain[i] {
				strain[i][j] += (u[i]*g[j] + u[j]*g[i]) / 2
			}
		}
	}
	for i := range strain {
		strain[i][i] -= p.material.expansion * e.interpolate(&at, p.heating)
	}
	return strain
}
