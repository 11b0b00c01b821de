// Package mcmc holds the Markov transitions that the Bayesian models are built
// from. A step allocates nothing.
//
// Each step first draws the level that a proposal's log likelihood must exceed,
// and hands it to the likelihood as a threshold. The likelihood may then stop
// early and return −∞ once it knows that it cannot get there, which changes no
// decision. Where no tight bound is at hand, a [Screen] serves the same end.
//
// NaN counts as −∞. The accepted proposal is always the last one evaluated, so
// the caller can keep that evaluation's factors.
package mcmc

import (
	"math"
	"math/rand/v2"
)

// Gamma is the prior with density proportional to x^(Shape−1)·exp(−Rate·x).
type Gamma struct{ Shape, Rate float64 }

// Metropolis updates a positive parameter x with proposals x′ from U(x/2, 2x),
// which are accepted with probability
//
//	min(1, L(x′)·π(x′) / (L(x)·π(x)) · x/x′)
//
// (Sauer, Gramacy and Higdon 2023, equations 10 and 11).
type Metropolis struct {
	Prior Gamma

	// Floor cuts the prior off below.
	Floor float64

	// OmitProposalRatio leaves out x/x′, so that the step has the wrong target.
	// Tests use it to show that they would notice.
	OmitProposalRatio bool
}

// Step tries to move *x, whose log likelihood is current. It returns the log
// likelihood afterwards, and whether the proposal was accepted.
func (m Metropolis) Step(random *rand.Rand, x *float64, current float64, logLikelihood func(x, threshold float64) float64) (float64, bool) {
	ratio := 0.5 + 1.5*random.Float64()
	proposal := ratio * *x
	if proposal < m.Floor {
		return current, false
	}
	power := m.Prior.Shape - 1
	if !m.OmitProposalRatio {
		power--
	}
	threshold := current - random.ExpFloat64() - power*math.Log(ratio) + m.Prior.Rate*(proposal-*x)
	if proposed := logLikelihood(proposal, threshold); proposed > threshold {
		*x = proposal
		return proposed, true
	}
	return current, false
}
