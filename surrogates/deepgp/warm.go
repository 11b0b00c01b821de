package deepgp

import (
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
)

// warmStart carries earlier chains over to the present runs. A nil one has none.
type warmStart struct {
	*problem
	samples [][]sample
	deep.Overlap
}

// newWarmStart returns nil unless the state has the structure of p, and knows
// enough of its runs. Outputs may have been rescaled, since the likelihood does
// not depend on their scale.
func (p *problem) newWarmStart(state []byte) *warmStart {
	payload, err := formatOf(state).Open(state)
	if err != nil {
		return nil
	}
	earlier, ok := p.decode(payload, formatOf(state))
	if !ok {
		return nil
	}
	overlap, enough := deep.NewOverlap(p.keys, earlier.keys)
	if !enough {
		return nil
	}
	return &warmStart{problem: p, samples: earlier.samples, Overlap: overlap}
}

// sample returns the last sample of an output's chain, with the latent layers
// extended to the new runs by their conditional mean, and whether there is one.
func (w *warmStart) sample(output int) (sample, bool) {
	if w == nil || len(w.samples[output]) == 0 {
		return sample{}, false
	}
	last := w.samples[output][len(w.samples[output])-1]
	known := &problem{settings: w.settings, kernel: w.kernel, inputs: array.Pick(w.inputs, w.Now)}
	last.latent, last.deviates = array.Pick(last.latent, w.Before), nil
	extension, err := known.newWarp(last, false)
	if err != nil {
		return sample{}, false
	}
	first := sample{nugget: last.nugget, thetas: slices.Clone(last.thetas), latent: extension.apply(w.inputs)}
	w.PutBack(first.latent, last.latent)
	return first, true
}
