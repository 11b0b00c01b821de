// Package kriging is what the models share that fit each output as one Gaussian
// process with a constant mean, at its hyperparameters' MAP estimate: the choice
// of runs and of the nugget, the prior, the search for length scales, and the
// state. They differ in how they warp the inputs.
package kriging

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// Settings are the fields of gp.Model, which documents them.
type Settings struct {
	Kernel kernel.Kernel
	Noisy  bool
	Nugget float64
}

func (s Settings) prior(lengthScales []float64, nugget float64) exact.Prior {
	return exact.Prior{Kernel: s.Kernel, LengthScales: lengthScales, Nugget: nugget, Trend: exact.Constant}
}

// Warp is a fitted map from the inputs to as many coordinates in which the
// process is stationary. It is stored as JSON, and its zero value changes nothing.
type Warp interface {
	exact.Warp

	// Fitted returns the number of parameters that were fitted.
	Fitted() int

	// Valid reports whether a decoded warp is safe to use on so many inputs.
	Valid(inputs int) bool
}

// Unwarped is the [Warp] of a stationary model.
type Unwarped struct{ exact.Identity }

// Fitted implements [Warp].
func (Unwarped) Fitted() int { return 0 }

// Valid implements [Warp].
func (Unwarped) Valid(int) bool { return true }

// Model is a [surrogates.Model] with a draw per output.
type Model[W Warp] struct {
	Settings

	Name    string // starts each error
	Format  snapshot.Format
	Variant string // any further settings, which a restored state must share

	// ExactRuns, if positive, is the most runs that are conditioned on exactly. Above
	// it the process is FSA-Block, which takes no warp.
	ExactRuns int

	// Estimate returns the objective's parameters and the warp. It is given those
	// of the last fit, or nil and the zero warp.
	Estimate func(ctx context.Context, objective Objective, warm []float64, warmWarp W, random *rand.Rand) ([]float64, W, error)
}

// Fit implements [surrogates.Model]. Outputs spread over the cores.
func (m Model[W]) Fit(ctx context.Context, data surrogates.Data, options surrogates.FitOptions) (*surrogates.Posterior, error) {
	outputs, err := m.prepare(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Name, err)
	}
	earlier, _ := snapshot.Warm(m.Format, options.Warm, func(p payload[W]) bool { return p.suits(data) })
	fits := make([]fit[W], len(outputs))
	copy(fits, earlier.Fits)
	draws := make([]surrogates.Draw, len(outputs))
	err = parallel.For(ctx, len(outputs), func(output int) error {
		random := rand.New(rand.NewPCG(options.Seed, uint64(output)))
		process, err := m.refit(ctx, &fits[output], outputs[output], random)
		if err != nil {
			return fmt.Errorf("output %d: %w", output, err)
		}
		draws[output] = fits[output].draw(process, output)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Name, err)
	}
	state, err := m.Format.SealJSON(data, payload[W]{Settings: m.storedSettings(), Fits: fits})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Name, err)
	}
	return surrogates.NewPosterior(data, draws, state)
}

// refit replaces the last fit of an output, which may be zero, and returns the
// process on the warped runs.
func (m Model[W]) refit(ctx context.Context, f *fit[W], runs sift.Runs, random *rand.Rand) (conditioned, error) {
	objective := NewObjective(m.Settings, runs)
	var warm []float64
	if f.LengthScales != nil {
		warm = objective.Parameters(f.LengthScales, f.Nugget)
	}
	parameters, warp, err := m.Estimate(ctx, objective, warm, f.Warp, random)
	if err != nil {
		return conditioned{}, err
	}
	prior := objective.Prior(parameters)
	process, err := m.condition(ctx, prior, warp, runs)
	if err != nil {
		return conditioned{}, err
	}
	scale := objective.scale(process.squares, warp.Fitted())
	*f = fit[W]{LengthScales: prior.LengthScales, Nugget: process.nugget, Scale: scale, Warp: warp}
	return process, nil
}

// Restore implements [surrogates.Model], at the cost of a factorisation per output.
func (m Model[W]) Restore(ctx context.Context, data surrogates.Data, state []byte) (*surrogates.Posterior, error) {
	outputs, err := m.prepare(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Name, err)
	}
	valid := func(p payload[W]) bool { return p.suits(data) && p.Settings == m.storedSettings() }
	stored, err := snapshot.Restore(m.Format, data, state, valid)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Name, err)
	}
	draws := make([]surrogates.Draw, len(outputs))
	err = parallel.For(ctx, len(outputs), func(output int) error {
		// Another processor rounds differently, and may need a larger nugget.
		f, runs := stored.Fits[output], outputs[output]
		process, err := m.condition(ctx, m.prior(f.LengthScales, f.Nugget), f.Warp, runs)
		if err != nil {
			return err
		}
		draws[output] = f.draw(process, output)
		return nil
	})
	var posterior *surrogates.Posterior
	if err == nil {
		posterior, err = surrogates.NewPosterior(data, draws, state)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Name, snapshot.Blame(ctx, err))
	}
	return posterior, nil
}

// prepare checks the settings and the data, and returns a copy of the runs for
// each output.
func (s Settings) prepare(data surrogates.Data) ([]sift.Runs, error) {
	_, err := exact.CoreKernel(s.Kernel)
	if err := cmp.Or(err, exact.CheckNugget(s.Nugget), data.Validate()); err != nil {
		return nil, err
	}
	return sift.Split(data), nil
}

func (f fit[W]) draw(c conditioned, output int) surrogates.Draw {
	return surrogates.Draw{
		Process: c.process,
		Outputs: []int{output},
		Weights: []float64{1},
		Scales:  []float64{f.Scale},
		Nugget:  c.nugget,
	}
}
