package deepgp

import (
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
)

// sample is one state of a chain.
type sample struct {
	nugget float64
	thetas []float64     // of each node
	latent linalg.Matrix // a row per latent node, and a column per run

	// deviates are for the [warp] of a sample that is kept, one for each latent node. The chain ignores them.
	deviates []float64
}

func (s settings) newSample(runs int) sample {
	return sample{thetas: make([]float64, s.outer()+1), latent: linalg.New(s.outer(), runs)}
}

func (s *sample) clone() sample {
	return sample{nugget: s.nugget, thetas: slices.Clone(s.thetas), latent: s.latent.Clone()}
}

// coldSample returns a sample whose latent layers do not warp.
func (p *problem) coldSample() sample {
	s := p.newSample(p.runs())
	s.nugget = deep.FirstNugget
	for node := range s.thetas {
		s.thetas[node] = deep.FirstTheta
	}
	for node := range p.outer() {
		deep.AddIdentity(s.latent.Row(node), 1, node%p.width(), p.width(), p.below(node, p.inputs, s.latent))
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

// addMean adds to dst a multiple of the prior mean of a latent node.
func (s settings) addMean(dst []float64, multiple float64, node int, below linalg.Matrix) {
	if s.Structure.IdentityMean {
		deep.AddIdentity(dst, multiple, node%s.width(), s.width(), below)
	}
}
