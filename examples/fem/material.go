package fem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// A material is isotropic and linearly elastic.
type material struct {
	modulus   float64 // Young's, in MPa
	poisson   float64
	expansion float64 // per K
}

func (m material) lameConstants() (lame, shear float64) {
	shear = m.modulus / (2 * (1 + m.poisson))
	return 2 * shear * m.poisson / (1 - 2*m.poisson), shear
}

// vonMises returns the von Mises stress of an elastic strain ε. The stress is
// λ·tr(ε)·I + 2με, so with e the deviator of ε it is 2μ·√(3/2·e:e).
func (m material) vonMises(strain tensor) float64 {
	_, shear := m.lameConstants()
	mean := (strain[0][0] + strain[1][1] + strain[2][2]) / 3
	var squares float64
	for i := range strain {
		strain[i][i] -= mean
		for _, e := range strain[i] {
			squares += e * e
		}
	}
	return 2 * shear * math.Sqrt(1.5*squares)
}

// A tensor is symmetric.
type tensor [3][3]float64

func (t *tensor) addScaled(factor float64, other tensor) {
	for i := range t {
		for j := range t[i] {
			t[i][j] += factor * other[i][j]
		}
	}
}

// largestPrincipal returns the largest eigenvalue, or NaN if it is not found.
func (t *tensor) largestPrincipal() float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(3, slices.Concat(t[0][:], t[1][:], t[2][:])), false) {
		return math.NaN()
	}
	return eigen.Values(nil)[2]
}
