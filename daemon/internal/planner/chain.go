package planner

import "github.com/codriver-sim/codriver/surrogates"

// Chain returns the draws of an output's Markov chain, or nil if the model has none.
func (s *Surrogate) Chain(output int) []surrogates.Sample { return s.posterior.Chain(output) }
