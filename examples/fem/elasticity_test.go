package fem

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
)

func unloaded(m *mesh) *problem {
	return &problem{mesh: m, material: nickelAlloy, heating: make([]float64, len(m.nodes)), fixed: map[int]float64{}}
}

// hold fixes the components of a node's displacement at those of a field.
func (p *problem) hold(node int, field func(r3.Vec) r3.Vec, which ...int) {
	for _, i := range which {
		p.fixed[3*node+i] = components(field(p.nodes[node]))[i]
	}
}

func mustSolve(t *testing.T, p *problem) solution {
	t.Helper()
	s, err := p.solve(func(float64, string) error { return nil })
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// checkExact compares a solution with a displacement field and a constant
// elastic strain, all of whose strains are of the order of 1e-3.
func checkExact(t *testing.T, p *problem, displacement func(r3.Vec) r3.Vec, strain tensor) {
	t.Helper()
	s := mustSolve(t, p)
	var largest, displacementError, strainError float64
	for node, x := range p.nodes {
		largest = max(largest, r3.Norm(displacement(x)))
		displacementError = max(displacementError, r3.Norm(r3.Sub(s.displacement[node], displacement(x))))
		for k := range 9 {
			strainError = max(strainError, math.Abs(s.strain[node][k/3][k%3]-strain[k/3][k%3]))
		}
	}
	t.Logf("the displacement is off by %.1e of its largest, and the strain by %.1e", displacementError/largest, strainError)
	if !(displacementError/largest < 1e-7 && strainError < 1e-11) {
		t.Error("the solution is not exact")
	}
}

// distortedCube moves every node at random, so that all edges and faces are curved.
func distortedCube() *mesh {
	random := rand.New(rand.NewPCG(1, 0))
	return newMesh(3, 3, 3, func(c r3.Vec) r3.Vec {
		jitter := r3.Vec{X: random.Float64(), Y: random.Float64(), Z: random.Float64()}
		return r3.Add(r3.Vec{X: c.X * (1 + c.Y/2), Y: c.Y + c.Z*c.Z/3, Z: c.Z + c.X*c.Y/4}, r3.Scale(0.06, jitter))
	})
}

func onBoundary(coordinates ...float64) bool {
	return slices.Contains(coordinates, 0) || slices.Contains(coordinates, 1)
}

func TestPatchOfConstantStrain(t *testing.T) {
	linear := func(x r3.Vec) r3.Vec {
		return r3.Scale(1e-3, r3.Vec{X: 1 + x.X + 2*x.Y - x.Z, Y: 4*x.X - 2*x.Y + x.Z, Z: 3*x.X - 5*x.Y + 3*x.Z})
	}
	p := unloaded(distortedCube())
	for node, c := range p.cube {
		if onBoundary(c.X, c.Y, c.Z) {
			p.hold(node, linear, 0, 1, 2)
		}
	}
	checkExact(t, p, linear, tensor{{1e-3, 3e-3, 1e-3}, {3e-3, -2e-3, -2e-3}, {1e-3, -2e-3, 3e-3}})
}

// Two curved faces carry the pressure, and the other four follow the contraction.
func TestPatchUnderHydrostaticPressure(t *testing.T) {
	const pressure = 500
	strain := -pressure * (1 - 2*nickelAlloy.poisson) / nickelAlloy.modulus
	contraction := func(x r3.Vec) r3.Vec { return r3.Scale(strain, x) }
	p := unloaded(distortedCube())
	p.pressure = [2]float64{pressure, pressure}
	for node, c := range p.cube {
		if onBoundary(c.Y, c.Z) {
			p.hold(node, contraction, 0, 1, 2)
		}
	}
	checkExact(t, p, contraction, tensor{{strain, 0, 0}, {0, strain, 0}, {0, 0, strain}})
}

// A free body whose temperature rise is linear, ΔT = T₀ + g·x, has no stress:
// u = α·(ΔT·x − |x|²·g/2). Six supports stop its rigid motion and nothing else.
func TestFreeThermalExpansion(t *testing.T) {
	for name, c := range map[string]struct {
		mesh     *mesh
		gradient r3.Vec
	}{
		"blade, evenly": {newBlade(2, 0, 0).mesh, r3.Vec{}},
		"block, with a gradient": {
			newMesh(2, 2, 3, func(c r3.Vec) r3.Vec { return r3.Scale(10, c) }), r3.Vec{X: 10, Y: -20, Z: 5},
		},
	} {
		t.Run(name, func(t *testing.T) {
			rise := func(x r3.Vec) float64 { return 300 + r3.Dot(c.gradient, x) }
			expansion := func(x r3.Vec) r3.Vec {
				return r3.Scale(nickelAlloy.expansion, r3.Sub(r3.Scale(rise(x), x), r3.Scale(r3.Norm2(x)/2, c.gradient)))
			}
			p := unloaded(c.mesh)
			for node, x := range p.nodes {
				p.heating[node] = rise(x)
			}
			p.hold(slices.Index(p.cube, r3.Vec{}), expansion, 0, 1, 2)
			p.hold(slices.Index(p.cube, r3.Vec{Y: 1}), expansion, 0, 2)
			p.hold(slices.Index(p.cube, r3.Vec{Z: 1}), expansion, 0)
			checkExact(t, p, expansion, tensor{})
		})
	}
}

// A cantilever with the load q per length deflects by qL⁴/(8EI), and has the
// stress M·h/(2I) at the height z, with M = q·(L − z)²/2. This one is a single
// element thick, and its elements are up to 7 times as long as they are thick:
// elements that lock would be far too stiff.
func TestCantileverMatchesBeamTheory(t *testing.T) {
	const length, width, height = 100.0, 1.5, 1.0
	p := unloaded(newMesh(1, 1, 20, func(c r3.Vec) r3.Vec { return r3.Vec{X: height * c.X, Y: width * c.Y, Z: length * spanFraction(c)} }))
	p.pressure = [2]float64{0.003, 0.001}
	for node, c := range p.cube {
		if c.Z == 0 {
			p.hold(node, func(r3.Vec) r3.Vec { return r3.Vec{} }, 0, 1, 2)
		}
	}
	s := mustSolve(t, p)

	load, inertia := (p.pressure[0]-p.pressure[1])*width, width*height*height*height/12
	tip, inside := slices.Index(p.cube, r3.Vec{Z: 1}), slices.Index(p.cube, r3.Vec{Y: 0.5, Z: 0.5})
	arm := length - p.nodes[inside].Z
	stress := load * arm * arm / 2 * height / 2 / inertia
	for name, c := range map[string]struct{ got, want float64 }{
		"deflection": {s.displacement[tip].X, load * math.Pow(length, 4) / (8 * p.material.modulus * inertia)},
		"stress":     {p.material.vonMises(s.strain[inside]), stress},
		"strain":     {s.strain[inside].largestPrincipal(), stress / p.material.modulus},
	} {
		t.Logf("the %s differs by %+.2f%%", name, 100*(c.got/c.want-1))
		if !(math.Abs(c.got/c.want-1) < 0.01) {
			t.Errorf("the %s is %v, not %v", name, c.got, c.want)
		}
	}
}

func TestMeasuresOfPureShear(t *testing.T) {
	strain := tensor{{0, 1e-3, 0}, {1e-3, 0, 0}, {0, 0, 0}}
	shearStress := 1e-3 * nickelAlloy.modulus / (1 + nickelAlloy.poisson)
	if got := nickelAlloy.vonMises(strain); !(math.Abs(got-math.Sqrt(3)*shearStress) < 1e-9) {
		t.Errorf("the von Mises stress is %v for a shear stress of %v", got, shearStress)
	}
	if got := strain.largestPrincipal(); !(math.Abs(got-1e-3) < 1e-15) {
		t.Errorf("the largest principal strain is %v", got)
	}
}

func TestRefusesAnInvertedElement(t *testing.T) {
	mirrored := newMesh(1, 1, 1, func(c r3.Vec) r3.Vec { return r3.Vec{X: -c.X, Y: c.Y, Z: c.Z} })
	if _, err := unloaded(mirrored).assemble(); err == nil || !strings.Contains(err.Error(), "inside out") {
		t.Errorf("got %v", err)
	}
}
