package mcmc

import (
	"math"
	"math/rand/v2"
)

// After maxProposals shrinkages the bracket is far below rounding error, so only
// a likelihood that is broken at the current point gets that far.
const maxProposals = 200

// Slice is an elliptical slice sampler (Murray, Adams and MacKay 2010) for a
// vector f with prior N(m, Σ). Given a draw ν from N(0, Σ), it proposes
//
//	f′ = m + (f − m)·cos a + ν·sin a,
//
// and shrinks a bracket of angles a towards zero until a proposal is accepted.
// A step takes more likelihoods the more they pin f down: usually 5 to 15.
type Slice struct{ start []float64 }

// NewSlice returns a sampler for vectors of length n.
func NewSlice(n int) *Slice {
	return &Slice{start: make([]float64, n)}
}

// Step moves f, whose log likelihood is current. It writes each proposal to f
// and then calls logLikelihood. The mean may be nil for zero, and noise is ν.
//
// It returns the log likelihood afterwards, and whether f moved. If not, f is as
// it was, but the last evaluation was of another point.
func (s *Slice) Step(random *rand.Rand, f, mean, noise []float64, current float64, logLikelihood func(threshold float64) float64) (float64, bool) {
	copy(s.start, f)
	threshold := current - random.ExpFloat64()
	angle := 2 * math.Pi * random.Float64()
	lower, upper := angle-2*math.Pi, angle
	for range maxProposals {
		s.propose(f, mean, noise, angle)
		if proposed := logLikelihood(threshold); proposed > threshold {
			return proposed, true
		}
		if angle < 0 {
			lower = angle
		} else {
			upper = angle
		}
		angle = lower + (upper-lower)*random.Float64()
	}
	copy(f, s.start)
	return current, false
}

func (s *Slice) propose(f, mean, noise []float64, angle float64) {
	sin, cos := math.Sincos(angle)
	f, noise = f[:len(s.start)], noise[:len(s.start)]
	for i, start := range s.start {
		f[i] = start*cos + noise[i]*sin
	}
	for i, centre := range mean {
		f[i] += centre * (1 - cos)
	}
}
