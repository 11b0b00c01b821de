package deepgp

import (
	"bytes"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

// format is the envelope of a payload that holds, in little-endian order,
//
//	the header
//	a key for each run's input
//	the number of samples of each output
//	each sample: its nugget, its θs, its latent values node by node, and its deviates
//
// An output's last sample is where its chain stopped.
// In meanFormat, samples have no deviates, and so predict at their mean warp.
const format, meanFormat snapshot.Format = "deepgp/2", "deepgp/1"

// formatOf returns the format that a state claims.
func formatOf(state []byte) snapshot.Format {
	if bytes.HasPrefix(state, []byte(meanFormat+"\x00")) {
		return meanFormat
	}
	return format
}

type header struct {
	Settings      settings
	Runs, Outputs uint32
}

// saved is a payload that has been read.
type saved struct {
	header
	keys    []uint64
	samples [][]sample
}

// Seal implements [deep.Problem].
func (p *problem) Seal(data surrogates.Data, samples [][]sample) []byte {
	payload := snapshot.Append(nil, header{p.settings, uint32(p.runs()), uint32(len(samples))}, p.keys)
	for _, chain := range samples {
		payload = snapshot.Append(payload, uint64(len(chain)))
	}
	for _, s := range slices.Concat(samples...) {
		payload = snapshot.Append(payload, s.nugget, s.thetas)
		for node := range s.latent.Rows {
			payload = snapshot.Append(payload, s.latent.Row(node))
		}
		payload = snapshot.Append(payload, s.deviates)
	}
	return format.Seal(data, payload)
}

// decode reads a payload, unless it is malformed or has another structure or
// number of outputs than p. It allocates no more than the payload can fill.
func (p *problem) decode(rest snapshot.Reader, f snapshot.Format) (s saved, ok bool) {
	ok = rest.Read(&s.header) && s.Settings.Structure == p.Structure && int(s.Outputs) == len(p.outputs)
	if !ok || uint64(s.Runs) > uint64(len(rest)/8) {
		return s, false
	}
	s.keys, s.samples = make([]uint64, s.Runs), make([][]sample, s.Outputs)
	counts, sampleBytes := make([]uint64, s.Outputs), 8*(2+p.outer()*(1+len(s.keys)))
	ok = rest.Read(s.keys, counts)
	for output, count := range counts {
		ok = ok && count <= uint64(len(rest)/sampleBytes)
		for ; ok && count > 0; count-- {
			next := p.newSample(len(s.keys))
			ok = rest.Read(&next.nugget, next.thetas) && next.nugget > 0 && array.Finite(next.nugget) &&
				slices.Min(next.thetas) >= deep.Jitter
			for node := range next.latent.Rows {
				ok = ok && rest.Read(next.latent.Row(node))
			}
			if f == format {
				next.deviates = make([]float64, p.outer())
				ok = ok && rest.Read(next.deviates)
			}
			s.samples[output] = append(s.samples[output], next)
		}
	}
	return s, ok && len(rest) == 0
}

// Open implements [deep.Problem].
func (p *problem) Open(data surrogates.Data, state []byte) ([][]sample, error) {
	payload, err := formatOf(state).OpenFor(data, state)
	if err != nil {
		return nil, err
	}
	s, ok := p.decode(payload, formatOf(state))
	ok = ok && s.Settings == p.settings && len(s.keys) == p.runs()
	for output, chain := range s.samples {
		ok = ok && (len(chain) == 0) == constant(p.outputs[output]) && p.Allows(len(chain))
	}
	if !ok {
		return nil, snapshot.ErrInvalid
	}
	return s.samples, nil
}
