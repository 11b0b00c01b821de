// Package fields defines what the models of outputs over time and space share.
//
// A run gives each output on a fixed grid, and a scalar is an output with no
// axes. A [Model] fits such [Data] and gives a [Posterior]. [Components] makes one
// of any scalar model; the others are in the packages separable, lmc and
// nonseparable.
//
// As in package surrogates, nothing here does I/O, reads the clock or uses a
// global random source, and no result depends on the number of cores.
package fields

import (
	"context"
	"errors"

	"github.com/codriver-sim/codriver/surrogates"
)

// Model is a way to turn runs into a posterior. It holds settings only, and is
// safe for concurrent use. Its methods promise what those of [surrogates.Model] do.
type Model interface {
	Fit(ctx context.Context, data Data, options surrogates.FitOptions) (*Posterior, error)
	Restore(ctx context.Context, data Data, state []byte) (*Posterior, error)
}

// ErrGridOnly reports a model that cannot predict between the nodes of a grid.
var ErrGridOnly = errors.New("the model predicts only at the nodes of the grid")

// Draw is one component of a posterior, for authors of models. It covers one
// output or several.
type Draw struct {
	Process Process
	Outputs []int
	Weight  float64 // positive; the weights of each output's draws are scaled to sum to 1

	// Sample is as in [surrogates.Draw].
	Sample surrogates.Sample
}

// Process is a distribution of some outputs' mean response, given the runs. It is
// immutable and safe for concurrent use.
//
// Results have an element for each of the draw's outputs, in that order, with a
// row per point and a column per node. They belong to the caller.
//
// This interface will not grow. A process offers more by implementing further
// interfaces, such as [Interpolator] and [CrossValidator].
type Process interface {
	// Predict returns the moments at one or more points. It may take memory in
	// proportion to points × (runs + nodes), so callers work in blocks.
	Predict(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error)

	// Average returns, in a single row, the moments of the response's average over
	// the points. Its variance is the average covariance over all pairs of them.
	Average(ctx context.Context, points [][]float64) ([]surrogates.Prediction, error)

	// Noise returns the variance of a run's noise for each output, averaged over
	// its grid.
	Noise() []float64
}

// Interpolator is a [Process] that can predict between the nodes of its grid.
type Interpolator interface {
	// PredictOn is Predict on another grid, which has one or more coordinates for
	// each of [Data.Axes], in the user's units and in any order.
	PredictOn(ctx context.Context, points, grid [][]float64) ([]surrogates.Prediction, error)
}

// CrossValidator is a [Process] that can predict each whole run from the others.
type CrossValidator interface {
	// LeaveOneOut returns a row per run, with the hyperparameters held fixed.
	LeaveOneOut(ctx context.Context) ([]surrogates.Prediction, error)
}

// mixture is a [Process] that is not Gaussian, and so applies a transform itself.
// The transform takes positions among the draw's outputs, and may be nil.
type mixture interface {
	predictTransformed(ctx context.Context, points [][]float64, transform surrogates.Transform) ([]surrogates.Prediction, error)
	leaveOneOutTransformed(ctx context.Context, transform surrogates.Transform) ([]surrogates.Prediction, error)
}
