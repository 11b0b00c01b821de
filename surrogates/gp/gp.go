// Package gp is the stationary Gaussian process, also known as ordinary kriging.
//
// Each output is an independent process with a constant mean and a length scale
// per input. The mean and the variance are integrated out, and the length scales
// take their MAP estimates under a mild prior. The posterior has one
// draw per output.
//
// Above 6,000 runs the process is approximated by FSA-Block, whose time and memory
// are in proportion to the runs. It then has no gradient.
package gp

import (
	"context"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// Model is a [surrogates.Model]. The zero value suits a deterministic simulator.
type Model struct {
	// Kernel is the correlation function, by default Matérn 5/2.
	Kernel kernel.Kernel

	// Noisy says that runs at the same input differ, so that the nugget is
	// estimated. Otherwise it is the smallest that factorises, unless runs at
	// almost the same input contradict each other.
	Noisy bool

	// Nugget, if positive, fixes the variance of the noise as a fraction of the
	// process's variance, whatever Noisy says. It is raised only if the
	// covariance matrix does not factorise.
	Nugget float64
}

// Fit implements [surrogates.Model]. Outputs and starts spread over the cores.
func (m Model) Fit(ctx context.Context, data surrogates.Data, options surrogates.FitOptions) (*surrogates.Posterior, error) {
	return m.kriging().Fit(ctx, data, options)
}

// Restore implements [surrogates.Model], at the cost of a factorisation per output.
func (m Model) Restore(ctx context.Context, data surrogates.Data, state []byte) (*surrogates.Posterior, error) {
	return m.kriging().Restore(ctx, data, state)
}

func (m Model) kriging() kriging.Model[kriging.Unwarped] {
	return kriging.Stationary(kriging.Settings(m), sift.Full)
}
