package deepicm

import (
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
)

// sample is one state of a chain.
type sample struct {
	nugget, latentTheta, outerTheta float64

	latent  linalg.Matrix // packed, with a row per node and a column per run
	deviate []float64     // for the [warp] of a sample that is kept; the chain ignores it
}

// coldSample returns the sample that does not warp.
func (p *problem) coldSample() sample {
	return sample{
		nugget: deep.FirstNugget, latentTheta: deep.FirstTheta, outerTheta: deep.FirstTheta,
		latent: p.identity(p.inputs), deviate: make([]float64, p.nodes()),
	}
}

// warmSample returns the last sample of a state, extended to the new runs by the
// conditional mean, and whether the state has the structure of p and knows
// enough of its runs.
func (p *problem) warmSample(state []byte) (sample, bool) {
	payload, err := format.Open(state)
	if err != nil {
		return sample{}, false
	}
	earlier, ok := p.decode(payload)
	if !ok || earlier.Independent == 0 {
		return sample{}, false
	}
	overlap, enough := deep.NewOverlap(p.keys, earlier.keys)
	if !enough {
		return sample{}, false
	}
	s := earlier.samples[len(earlier.samples)-1]
	known := array.Pick(s.latent, overlap.Before)
	extension, err := p.newWarp(sample{latentTheta: s.latentTheta, latent: known}, array.Pick(p.inputs, overlap.Now))
	if err != nil {
		return sample{}, false
	}
	s.latent = array.Transposed(extension.Apply(array.Transposed(p.inputs)))
	overlap.PutBack(s.latent, known)
	return s, true
}
