package fem

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
)

// The element is the isoparametric serendipity brick of 20 nodes. It holds the
// quadratic displacements of pure bending, so unlike the brick of 8 nodes it
// does not lock in shear. It is integrated fully, by 3 × 3 × 3 points, and so
// has no hourglass modes.
const elementNodes = 20

// A local is a position in the reference cube [−1, 1]³.
type local [3]float64

// referenceNodes lists the corners and then the middles of the edges, in the
// order of VTK's quadratic hexahedron.
var referenceNodes = [elementNodes]local{
	{-1, -1, -1}, {1, -1, -1}, {1, 1, -1}, {-1, 1, -1}, {-1, -1, 1}, {1, -1, 1}, {1, 1, 1}, {-1, 1, 1},
	{0, -1, -1}, {1, 0, -1}, {0, 1, -1}, {-1, 0, -1}, {0, -1, 1}, {1, 0, 1}, {0, 1, 1}, {-1, 0, 1},
	{-1, -1, 0}, {1, -1, 0}, {1, 1, 0}, {-1, 1, 0},
}

// gaussRule is exact on [−1, 1] for polynomials up to degree 5.
var gaussRule = [3]struct{ at, weight float64 }{{-math.Sqrt(0.6), 5.0 / 9}, {0, 8.0 / 9}, {math.Sqrt(0.6), 5.0 / 9}}

// shape returns the shape function of the node at a, and its derivatives, at s:
//
//	corner:  N = Π(1 + aᵢsᵢ)·(a·s − 2)/8
//	edge:    N = (1 − sₖ²)·Π(1 + aᵢsᵢ)/4,  where aₖ = 0
func shape(a, s local) (value float64, slope local) {
	var factor, factorSlope local
	for i := range a {
		factor[i], factorSlope[i] = (1+a[i]*s[i])/2, a[i]/2
		if a[i] == 0 {
			factor[i], factorSlope[i] = 1-s[i]*s[i], -2*s[i]
		}
	}
	value = factor[0] * factor[1] * factor[2]
	for i := range slope {
		slope[i] = factorSlope[i] * factor[(i+1)%3] * factor[(i+2)%3]
	}
	if a[0]*a[1]*a[2] == 0 {
		return value, slope
	}
	plane := a[0]*s[0] + a[1]*s[1] + a[2]*s[2] - 2
	for i := range slope {
		slope[i] = slope[i]*plane + value*a[i]
	}
	return value * plane, slope
}

// An element lists its nodes in the order of referenceNodes.
type element [elementNodes]int

// A point holds an element's shape functions and geometry at one position.
type point struct {
	shape    [elementNodes]float64
	gradient [elementNodes]r3.Vec
	volume   float64   // det J: the volume per unit of reference volume
	area     [3]r3.Vec // the area vector of each surface sᵢ = constant, per unit of reference area
}

func (e element) at(nodes []r3.Vec, s local) (p point) {
	var slopes [elementNodes]local
	var tangent [3]r3.Vec
	for a, node := range e {
		p.shape[a], slopes[a] = shape(referenceNodes[a], s)
		for i := range tangent {
			tangent[i] = r3.Add(tangent[i], r3.Scale(slopes[a][i], nodes[node]))
		}
	}
	// The rows of J⁻¹ are the area vectors over det J.
	for i := range p.area {
		p.area[i] = r3.Cross(tangent[(i+1)%3], tangent[(i+2)%3])
	}
	p.volume = r3.Dot(tangent[0], p.area[0])
	for a := range e {
		for i, area := range p.area {
			p.gradient[a] = r3.Add(p.gradient[a], r3.Scale(slopes[a][i]/p.volume, area))
		}
	}
	return p
}

// interpolate returns the value at p of a field that is given at the nodes.
func (e element) interpolate(p *point, field []float64) (value float64) {
	for a, node := range e {
		value += p.shape[a] * field[node]
	}
	return value
}

// integrate returns the element's stiffness, and the load of the temperature
// rise ΔT. For the components i and j of the nodes a and b, at 3a + i and 3b + j,
//
//	K = ∫ λ·∂ᵢNₐ·∂ⱼN_b + μ·∂ⱼNₐ·∂ᵢN_b + μ·δᵢⱼ·∇Nₐ·∇N_b,   f = ∫ (3λ + 2μ)·α·ΔT·∂ᵢNₐ.
//
// It fails if the element is turned inside out at an integration point.
func (e element) integrate(nodes []r3.Vec, m material, heating []float64) (*mat.SymDense, []float64, error) {
	const size = 3 * elementNodes
	lame, shear := m.lameConstants()
	load := make([]float64, size)
	gradients := mat.NewDense(size, 27, nil) // a column per point, times the root of its weight
	for q := range 27 {
		x, y, z := gaussRule[q%3], gaussRule[q/3%3], gaussRule[q/9]
		p := e.at(nodes, local{x.at, y.at, z.at})
		if !(p.volume > 0) {
			return nil, nil, errors.New("it is turned inside out")
		}
		weight := x.weight * y.weight * z.weight * p.volume
		thermalStress := (3*lame + 2*shear) * m.expansion * e.interpolate(&p, heating)
		for a, gradient := range p.gradient {
			for i, g := range components(gradient) {
				gradients.Set(3*a+i, q, math.Sqrt(weight)*g)
				load[3*a+i] += weight * thermalStress * g
			}
		}
	}
	var products mat.SymDense // ∫ ∂ᵢNₐ·∂ⱼN_b
	products.SymOuterK(1, gradients)
	stiffness := mat.NewSymDense(size, nil)
	for row := range size {
		for col := row; col < size; col++ {
			a, i, b, j := row/3, row%3, col/3, col%3
			value := lame*products.At(row, col) + shear*products.At(3*a+j, 3*b+i)
			if i == j {
				value += shear * (products.At(3*a, 3*b) + products.At(3*a+1, 3*b+1) + products.At(3*a+2, 3*b+2))
			}
			stiffness.SetSym(row, col, value)
		}
	}
	return stiffness, load, nil
}

// pressureLoad returns the forces −∫ p·Nₐ·n on the element's nodes, of a
// pressure on its face s₀ = side, which is −1 or 1.
func (e element) pressureLoad(nodes []r3.Vec, side, pressure float64) (forces [elementNodes]r3.Vec) {
	for _, y := range gaussRule {
		for _, z := range gaussRule {
			p := e.at(nodes, local{side, y.at, z.at})
			for a := range forces {
				forces[a] = r3.Add(forces[a], r3.Scale(-pressure*side*y.weight*z.weight*p.shape[a], p.area[0]))
			}
		}
	}
	return forces
}

func components(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }
