package darcy

import (
	"cmp"
	"math"
	"slices"
)

// A wave is an eigenpair of the covariance exp(−c·|x − x′|) on [0, 1], where
// 1/c is the correlation length. The eigenfunction solves φ″ = −ω²φ with
// φ′(0) = cφ(0) and φ′(1) = −cφ(1), so for k = 1, 2, …
//
//	φ(x) ∝ sin(ωx + θ),   θ = atan(ω/c),   ω + 2θ = kπ,   λ = 2c/(ω² + c²),
//
// and the integral of sin²(ωx + θ) is (1 + λ)/2.
type wave struct {
	frequency, phase, eigenvalue float64
}

func newWave(k int, correlationLength float64) wave {
	c := 1 / correlationLength
	// ω + 2θ is increasing and concave, so Newton's method climbs to the root
	// from (k − 1)π without passing it, until rounding stops it.
	frequency := float64(k-1) * math.Pi
	for {
		w := wave{frequency, math.Atan(frequency / c), 2 * c / (frequency*frequency + c*c)}
		frequency += (float64(k)*math.Pi - w.frequency - 2*w.phase) / (1 + w.eigenvalue)
		if !(frequency > w.frequency) {
			return w
		}
	}
}

// at returns the eigenfunction, of unit norm, at each position.
func (w wave) at(positions []float64) []float64 {
	values := make([]float64, len(positions))
	for i, x := range positions {
		values[i] = math.Sin(w.frequency*x+w.phase) * math.Sqrt(2/(1+w.eigenvalue))
	}
	return values
}

// A mode is an eigenpair of exp(−c·|x − x′| − c·|y − y′|) on the unit square.
// That covariance is a product, so each mode is the product of two waves.
type mode struct{ x, y wave }

func (m mode) eigenvalue() float64 { return m.x.eigenvalue * m.y.eigenvalue }

// leadingModes returns the modes with the largest eigenvalues. Of two that are
// each other's mirror image, the one that varies more slowly in x comes first,
// so an input means the same whatever the count.
func leadingModes(count int, correlationLength float64) []mode {
	waves := make([]wave, count)
	for k := range waves {
		waves[k] = newWave(k+1, correlationLength)
	}
	var modes []mode
	for _, x := range waves {
		for _, y := range waves {
			modes = append(modes, mode{x, y})
		}
	}
	slices.SortStableFunc(modes, func(a, b mode) int { return cmp.Compare(b.eigenvalue(), a.eigenvalue()) })
	return modes[:count]
}

// permeability returns K = exp(Σ wₖ·√λₖ·φₖ) at the centres of n × n cells, for
// the normal scores w. The sum is not rescaled for the terms that are left out,
// so its variance over the square is Σλₖ, which is below 1.
func permeability(modes []mode, scores []float64, n int) grid {
	g, positions := newGrid(n, n), centres(n)
	for k, m := range modes {
		amplitude := scores[k] * math.Sqrt(m.eigenvalue())
		alongY := m.y.at(positions)
		for i, x := range m.x.at(positions) {
			for j, y := range alongY {
				g.add(i, j, amplitude*x*y)
			}
		}
	}
	for cell, logarithm := range g.values {
		g.values[cell] = math.Exp(logarithm)
	}
	return g
}
