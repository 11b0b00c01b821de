package deepicm

import (
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

// format is the envelope of a payload that holds, in little-endian order,
//
//	the header
//	a key for each run's input
//	each sample: its nugget, θ_w, θ_y, its deviate, and its latent values node by node
//
// The last sample is where the chain stopped.
const format snapshot.Format = "deepicm/2"

// parameterCount is how many numbers of a sample come before its deviate.
const parameterCount = 3

type header struct {
	Settings    settings
	Runs        uint32
	Independent uint32 // the number of outputs that the chain saw; 0 if none ran
}

// saved is a payload that has been read. It has at least one run and one sample.
type saved struct {
	header
	keys    []uint64
	samples []sample
}

func (p *problem) header() header {
	return header{Settings: p.settings, Runs: uint32(p.runs()), Independent: uint32(p.independent.Rows)}
}

func (p *problem) encode(samples []sample) []byte {
	payload := snapshot.Append(nil, p.header(), p.keys)
	for _, s := range samples {
		payload = snapshot.Append(payload, s.nugget, s.latentTheta, s.outerTheta, s.deviate, s.latent.Data)
	}
	return payload
}

// decode reads a payload, unless it is malformed or has another structure than p.
func (p *problem) decode(rest snapshot.Reader) (s saved, ok bool) {
	ok = rest.Read(&s.header) && s.Settings.Structure == p.Structure
	if !ok || s.Runs == 0 || uint64(s.Runs) > uint64(len(rest)/8) {
		return s, false
	}
	s.keys = make([]uint64, s.Runs)
	size := parameterCount + p.nodes()*(1+len(s.keys))
	ok = rest.Read(s.keys) && len(rest)%(8*size) == 0
	for ok && len(rest) > 0 {
		values := make([]float64, size)
		ok = rest.Read(values)
		next := sample{
			nugget: values[0], latentTheta: values[1], outerTheta: values[2],
			deviate: values[parameterCount:][:p.nodes()],
			latent:  linalg.FromSlice(p.nodes(), len(s.keys), values[parameterCount+p.nodes():]),
		}
		ok = ok && next.nugget > 0 && min(next.latentTheta, next.outerTheta) >= deep.Jitter
		s.samples = append(s.samples, next)
	}
	return s, ok && len(s.samples) > 0
}

// Seal implements [deep.Problem].
func (p *problem) Seal(data surrogates.Data, samples []sample) []byte {
	return format.Seal(data, p.encode(samples))
}

// Open implements [deep.Problem].
func (p *problem) Open(data surrogates.Data, state []byte) ([]sample, error) {
	payload, err := format.OpenFor(data, state)
	if err != nil {
		return nil, err
	}
	s, ok := p.decode(payload)
	if !ok || s.header != p.header() || !p.Allows(len(s.samples)) {
		return nil, snapshot.ErrInvalid
	}
	return s.samples, nil
}
