// Package surrogates defines what all of codriver's emulators share.
//
// A [Model] fits [Data] and gives a [Posterior], which is a weighted set of
// Gaussian draws: one per output for a fitted GP, many for MCMC, and the union
// of its members' for an ensemble. Predictions and criteria are written once
// against the draws. The models are in the packages below this one.
//
// Start with package ensemble, or with gp for a smooth response. The others are
// deepgp, deepicm and wami, and for outputs on a grid, fields. Package failure
// learns where a simulator fails.
//
// Nothing here does I/O, reads the clock or uses a global random source, and no
// result depends on the number of cores.
package surrogates

import (
	"context"
	"errors"
	"fmt"

	"github.com/codriver-sim/codriver/internal/array"
)

// Model is a way to turn runs into a posterior. It holds settings only, and is
// safe for concurrent use.
type Model interface {
	// Fit is a pure function of the data and the options. It returns the
	// context's error if that ends first.
	Fit(ctx context.Context, data Data, options FitOptions) (*Posterior, error)

	// Restore rebuilds, without fitting, the very posterior whose
	// [Posterior.State] is given. The error wraps [ErrState] if the state is
	// damaged, or comes from other data, settings or another model.
	Restore(ctx context.Context, data Data, state []byte) (*Posterior, error)
}

// FitOptions are what changes from one fit to the next, apart from the data.
type FitOptions struct {
	// Seed is the source of all randomness in the fit.
	Seed uint64

	// Warm is the state of an earlier posterior to start from. The data may
	// have changed since. Without a state that it can use, the fit starts cold.
	Warm []byte

	// Reference, if not empty, holds points of equal weight that stand for the
	// region of interest, such as an encoded sample of a designs.Space. A model that
	// averages over that region then uses them in place of the unit cube.
	Reference [][]float64

	// Shares, if not empty, says for each output how much it matters, from 0 to 1, as a
	// principal component has a share of its field's variance. A model may spend less
	// effort on one whose share is tiny.
	Shares []float64
}

// ErrState reports a state that cannot be restored. Fitting again mends it.
var ErrState = errors.New("unusable model state")

// Data holds finished runs, a row each. Models assume that the region of
// interest is the unit cube, though runs may lie outside it, and that each
// output has mean 0 and standard deviation 1, or is constant. They neither
// change nor keep the slices.
type Data struct {
	Inputs  [][]float64
	Outputs [][]float64
}

// Validate checks that there is a run, that all runs have the same numbers of
// inputs and of outputs, at least one each, and that every value is finite.
func (d Data) Validate() error {
	switch {
	case len(d.Inputs) != len(d.Outputs):
		return fmt.Errorf("%d rows of inputs, but %d of outputs", len(d.Inputs), len(d.Outputs))
	case len(d.Inputs) == 0:
		return errors.New("no runs to fit")
	case len(d.Inputs[0]) == 0 || len(d.Outputs[0]) == 0:
		return errors.New("a run needs at least one input and one output")
	}
	if err := array.Check(d.Inputs, len(d.Inputs[0])); err != nil {
		return fmt.Errorf("inputs: %w", err)
	}
	if err := array.Check(d.Outputs, len(d.Outputs[0])); err != nil {
		return fmt.Errorf("outputs: %w", err)
	}
	return nil
}
