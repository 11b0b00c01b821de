package deepcv

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

const format snapshot.Format = "deepcv/1"

// sample is one state of a chain.
type sample struct {
	Latent layer     `json:"latent"`
	Outer  layer     `json:"outer"`
	Nugget float64   `json:"nugget"`
	Values []float64 `json:"values"` // of the latent nodes, as node × run
	// Deviates are for the warp of a sample that is kept. The chain ignores them.
	Deviates []float64 `json:"deviates"`
}

// latentPoints views the latent values as a column for each run.
func (s *sample) latentPoints() linalg.Matrix {
	return linalg.FromSlice(s.Latent.nodes(), len(s.Values)/s.Latent.nodes(), s.Values)
}

func (s *sample) clone() sample {
	return sample{Latent: slices.Clone(s.Latent), Outer: slices.Clone(s.Outer), Nugget: s.Nugget, Values: slices.Clone(s.Values)}
}

// coldSample returns the sample that does not warp. Fewer nodes than inputs would fold distant runs
// onto each other, which a chain seldom undoes. Then each starts as one of the outputs instead.
func (p *problem) coldSample(group []int) sample {
	nodes := p.nodes(group)
	s := sample{Latent: newLayer(nodes), Outer: newLayer(len(group)), Nugget: deep.FirstNugget, Values: make([]float64, nodes*p.runs())}
	for node := range nodes {
		if nodes < p.inputs.Rows && node < len(group) {
			linalg.Axpy(s.latentPoints().Row(node), 0.3, p.outputs.Row(group[node]))
		} else {
			deep.AddIdentity(s.latentPoints().Row(node), 1, node, nodes, p.inputs)
		}
	}
	return s
}

// payload is the state inside its envelope. A group's last sample is where its chain stopped.
type payload struct {
	Nodes   int        `json:"nodes"`
	Noisy   bool       `json:"noisy"`
	Nugget  float64    `json:"nugget"`
	Keys    []uint64   `json:"keys"`
	Samples [][]sample `json:"samples"`
}

// suits reports whether the chains are of the problem's groups, at the payload's own runs.
func (p *problem) suits(stored payload) bool {
	return len(stored.Keys) > 0 && slices.EqualFunc(stored.Samples, p.groups, func(samples []sample, group []int) bool {
		nodes := p.nodes(group)
		return len(samples) > 0 && p.effort().Allows(len(samples)) && !slices.ContainsFunc(samples, func(s sample) bool {
			return !s.Latent.suits(nodes) || !s.Outer.suits(len(group)) || s.Nugget <= 0 || s.Nugget > max(p.Nugget, 1e6) ||
				len(s.Values) != nodes*len(stored.Keys) || len(s.Deviates) != nodes ||
				slices.ContainsFunc(slices.Concat(s.Values, s.Deviates), func(value float64) bool { return math.Abs(value) > 1e6 })
		})
	})
}

// Seal implements [deep.Problem].
func (p *problem) Seal(data surrogates.Data, samples [][]sample) []byte {
	text, _ := json.Marshal(payload{Nodes: p.Nodes, Noisy: p.Noisy, Nugget: p.Nugget, Keys: p.keys, Samples: samples}) // a chain stays finite
	return format.Seal(data, text)
}

// Open implements [deep.Problem].
func (p *problem) Open(data surrogates.Data, state []byte) ([][]sample, error) {
	stored, err := snapshot.Restore(format, data, state, func(stored payload) bool {
		return stored.Nodes == p.Nodes && stored.Noisy == p.Noisy && stored.Nugget == p.Nugget && len(stored.Keys) == p.runs() && p.suits(stored)
	})
	return stored.Samples, err
}

// warmSample returns the last sample of a group's chain, extended to the new runs by the
// conditional mean, and whether the state suits and knows enough of the runs.
func (p *problem) warmSample(state []byte, group int) (sample, bool) {
	earlier, ok := snapshot.Warm(format, state, p.suits)
	overlap, enough := deep.NewOverlap(p.keys, earlier.Keys)
	if !ok || !enough {
		return sample{}, false
	}
	s := earlier.Samples[group][len(earlier.Samples[group])-1]
	known := array.Pick(s.latentPoints(), overlap.Before)
	process, err := condition(s.Latent, deep.Jitter, array.Pick(p.inputs, overlap.Now), known.Data)
	if err != nil {
		return sample{}, false
	}
	s.Values = slices.Clone(process.View(atNodes(array.Transposed(p.inputs), 0, s.Latent.nodes())).Mean(0))
	overlap.PutBack(s.latentPoints(), known)
	return s, true
}
