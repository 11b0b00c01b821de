package deepgp

import (
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
)

// Where a cold chain starts. A Metropolis step can double or halve a parameter,
// so the first few dozen sweeps forget these.
const (
	firstTheta  = 0.1
	firstNugget = 0.01
)

// sample is one state of a chain.
type sample struct {
	nugget float64
	thetas []float64     // of each node
	latent linalg.Matrix // a row per latent node, and a column per run
}

func (s settings) newSample(runs int) sample {
	return sample{thetas: make([]float64, s.outer()+1), latent: linalg.New(s.outer(), runs)}
}

func (s sample) clone() sample {
	return sample{nugget: s.nugget, thetas: slices.Clone(s.thetas), latent: s.latent.Clone()}
}

// coldSample returns a sample whose latent layers do not warp.
func (p *problem) coldSample() sample {
	s := p.newSample(p.runs())
	s.nugget = firstNugget
	for node := range s.thetas {
		s.thetas[node] = firstTheta
	}
	for node := range p.outer() {
		p.addIdentity(s.latent.Row(node), 1, node, p.below(node, p.inputs, s.latent))
	}
	return s
}

// below returns the points that a node takes as its inputs, given some points
// of the input space and their latent values.
func (s settings) below(node int, inputs, latent linalg.Matrix) linalg.Matrix {
	layer := node / s.width()
	if layer == 0 {
		return inputs
	}
	return latent.Slice((layer-1)*s.width(), layer*s.width(), 0, latent.Cols)
}

// addIdentity adds to dst a multiple of the coordinate that a latent node passes
// on when nothing is warped. Where nodes are fewer than coordinates each takes
// several, scaled so that distances keep their mean square.
func (s settings) addIdentity(dst []float64, multiple float64, node int, below linalg.Matrix) {
	first := node % s.width() % below.Rows
	count := (below.Rows - first + s.width() - 1) / s.width()
	for k := first; k < below.Rows; k += s.width() {
		linalg.Axpy(dst, multiple/math.Sqrt(float64(count)), below.Row(k))
	}
}

// addMean adds to dst a multiple of the prior mean of a latent node.
func (s settings) addMean(dst []float64, multiple float64, node int, below linalg.Matrix) {
	if s.Structure.IdentityMean {
		s.addIdentity(dst, multiple, node, below)
	}
}
