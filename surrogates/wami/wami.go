// Package wami is the warped multiple index Gaussian process of Marmin,
// Ginsbourger, Baccou and Liandrat (2018), for responses that change abruptly
// across a straight front, in any direction.
//
// Its covariance is k(T(Ax), T(Ax′)), where A is a rotation, T stretches each
// rotated axis about one place, and k is a kernel with a length scale per axis.
// Otherwise it is package gp: outputs are independent, the posterior has one draw
// for each, and the parameters take their MAP estimates under a mild
// prior, which prefers no warp. Where a special case or no warp at all explains
// the runs almost as well, that is the fit.
//
// At most 10 inputs are rotated and warped, and fewer while the warp would have
// more parameters than half the runs. They are those with the shortest length
// scales in a stationary fit. The rest keep a length scale each.
package wami

import (
	"context"
	"fmt"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// Warp says which parts of the map T(Ax) are fitted. The zero value is [Full].
type Warp int

// The warps.
const (
	Full   Warp = iota // both
	Axial              // T only, so fronts lie across an input
	Linear             // A only, which is the multiple index model, and stationary
)

var warpNames = []string{Full: "full", Axial: "axial", Linear: "linear"}

// String returns "full", "axial" or "linear".
func (w Warp) String() string {
	if !w.valid() {
		return fmt.Sprintf("Warp(%d)", int(w))
	}
	return warpNames[w]
}

func (w Warp) valid() bool { return w >= 0 && int(w) < len(warpNames) }

// Model is a [surrogates.Model]. The zero value suits a deterministic simulator.
type Model struct {
	// Warp restricts the model to one of its special cases.
	Warp Warp

	// Kernel, Noisy and Nugget mean what they do in package gp.
	Kernel kernel.Kernel
	Noisy  bool
	Nugget float64
}

// Fit implements [surrogates.Model]. Outputs and starts spread over the cores.
func (m Model) Fit(ctx context.Context, data surrogates.Data, options surrogates.FitOptions) (*surrogates.Posterior, error) {
	if !m.Warp.valid() {
		return nil, fmt.Errorf("wami: unknown warp %d: use Full, Axial or Linear", m.Warp)
	}
	return m.kriging().Fit(ctx, data, options)
}

// Restore implements [surrogates.Model], at the cost of a factorisation per output.
func (m Model) Restore(ctx context.Context, data surrogates.Data, state []byte) (*surrogates.Posterior, error) {
	return m.kriging().Restore(ctx, data, state)
}

func (m Model) kriging() kriging.Model[mapping] {
	return kriging.Model[mapping]{
		Settings: kriging.Settings{Kernel: m.Kernel, Noisy: m.Noisy, Nugget: m.Nugget},
		Name:     "wami",
		Format:   "wami/1",
		Variant:  m.Warp.String(),
		Estimate: m.Warp.estimate,
	}
}
