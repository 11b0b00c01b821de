package mcmc

import "math/rand/v2"

// Stage is a by-product that comes early in the evaluation of a log likelihood
// and tends to move with it, such as the log likelihood of the first runs.
type Stage struct {
	Value  float64 // finite
	Weight float64 // positive, and the same for every proposal
}

// Screen lets a step refuse a hopeless proposal part way through its likelihood,
// without changing the target. It splits the likelihood into factors,
//
//	log L = Σ wₖ·sₖ + remainder,
//
// for stages with values sₖ and weights wₖ, and gives each of the first a slice
// variable of its own: a floor sₖ − Eₖ/wₖ, with Eₖ standard exponential. Given
// the floors, the likelihood is the remainder where every stage is above its
// floor, and zero elsewhere. Drawing the floors is a Gibbs step, and any step
// for that likelihood may follow. This is delayed acceptance.
//
// Weights trade time for mixing. A proposal that lowers every stage by d passes
// with probability exp(−d·Σwₖ), so a small total seldom stops a good one.
//
// The zero value passes everything.
type Screen struct{ floors []float64 }

// Draw sets new floors below the stages of the current state. It allocates only
// if there are more stages than ever before.
func (s *Screen) Draw(random *rand.Rand, current []Stage) {
	s.floors = s.floors[:0]
	for _, stage := range current {
		s.floors = append(s.floors, stage.Value-random.ExpFloat64()/stage.Weight)
	}
}

// Passes reports whether a proposal, whose first stages are given, survives the
// last of them. If not, its log likelihood is −∞.
func (s *Screen) Passes(stages []Stage) bool {
	last := len(stages) - 1
	return last >= len(s.floors) || stages[last].Value >= s.floors[last]
}

// Remainder returns what a screened step must use as the log likelihood, both of
// the current state and of a proposal that has passed every stage.
func Remainder(logLikelihood float64, stages []Stage) float64 {
	for _, stage := range stages {
		logLikelihood -= stage.Weight * stage.Value
	}
	return logLikelihood
}
