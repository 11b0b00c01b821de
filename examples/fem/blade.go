package fem

import (
	"math"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/spatial/r3"
)

// The blade is the image of the unit cube, in which X runs from the pressure
// side to the suction side, Y from the leading edge to the trailing edge, and
// Z from the root to the tip.
const (
	span      = 80.0 // mm
	rootChord = 40.0 // mm
	tipChord  = 30.0 // mm
	twist     = 25 * math.Pi / 180

	// These are fractions of the chord.
	camber       = 0.16
	thickness    = 0.18
	trailingEdge = 0.03 // its thickness

	// rootZone is the value of Z below which stress and strain are left out of
	// the maxima. At the rim of a rigid clamp they are infinite, so a maximum
	// taken there would grow with every refinement. It is 12% of the span, and
	// a boundary between elements in every mesh.
	rootZone = 0.2
)

// nickelAlloy has round values for a hot nickel-base superalloy.
var nickelAlloy = material{modulus: 180e3, poisson: 0.3, expansion: 14e-6}

// newBlade returns the blade, clamped at its root, on a mesh of the given level.
func newBlade(level int, pressureSide, suctionSide float64) *problem {
	p := &problem{
		mesh:     newMesh((level+1)/2, 4*level, 5*level, bladePoint),
		material: nickelAlloy,
		pressure: [2]float64{pressureSide, suctionSide},
		fixed:    map[int]float64{},
	}
	for node, cube := range p.cube {
		p.heating = append(p.heating, heating(cube))
		if cube.Z == 0 {
			p.fixed[3*node], p.fixed[3*node+1], p.fixed[3*node+2] = 0, 0, 0
		}
	}
	return p
}

// spanFraction and chordFraction make the elements smaller at the root and at
// the two edges. The chord starts at 0.3%, which cuts off the very nose, where
// the elements would have no thickness.
func spanFraction(cube r3.Vec) float64 { return cube.Z * (1 + cube.Z) / 2 }

func chordFraction(cube r3.Vec) float64 {
	const first, last = 0.05, 1.2
	root := math.Sin(first+(last-first)*cube.Y) / math.Sin(last)
	return root * root
}

// bladePoint tapers and twists the section linearly along the span, about a
// point near its centroid.
func bladePoint(cube r3.Vec) r3.Vec {
	height := spanFraction(cube)
	point := r2.Sub(section(2*cube.X-1, chordFraction(cube)), r2.Vec{X: 0.8 * camber, Y: 0.42})
	point = r2.Rotate(r2.Scale(rootChord+(tipChord-rootChord)*height, point), twist*height, r2.Vec{})
	return r3.Vec{X: point.X, Y: point.Y, Z: span * height}
}

// section returns a point of an aerofoil whose chord runs from 0 to 1 along Y.
// The NACA four-digit thickness, widened towards a blunt trailing edge, is laid
// off at right angles to a parabolic camber line: side is −1 on the concave
// surface and 1 on the convex one.
func section(side, c float64) r2.Vec {
	half := 5*thickness*(0.2969*math.Sqrt(c)+c*(-0.1260+c*(-0.3516+c*(0.2843-0.1036*c)))) + c*trailingEdge/2
	normal := r2.Unit(r2.Vec{X: 1, Y: -4 * camber * (1 - 2*c)})
	return r2.Add(r2.Vec{X: 4 * camber * c * (1 - c), Y: c}, r2.Scale(side*half, normal))
}

// heating returns the temperature above the root's, in K. It peaks at two
// thirds of the span, at 250 K in mid-chord and 350 K at the thin edges.
func heating(cube r3.Vec) float64 {
	edge := 2*chordFraction(cube) - 1
	return (250 + 100*edge*edge) * math.Sin(0.75*math.Pi*spanFraction(cube))
}
