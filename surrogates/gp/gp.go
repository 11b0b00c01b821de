// Package gp is the stationary Gaussian process, also known as ordinary kriging.
//
// Each output is an independent process with a constant mean and a length scale
// per input. The mean and the variance are integrated out, and the length scales
// take their most probable values under a mild prior. The posterior has one
// draw per output.
package gp

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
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
	outputs, err := m.prepare(data)
	if err != nil {
		return nil, err
	}
	warm := warmStart(options.Warm, len(data.Inputs[0]), len(outputs))
	fits := make([]fit, len(outputs))
	draws := make([]surrogates.Draw, len(outputs))
	err = parallel.For(ctx, len(outputs), func(output int) error {
		random := rand.New(rand.NewPCG(options.Seed, uint64(output)))
		objective := m.newObjective(outputs[output])
		prior, err := objective.estimate(ctx, warm[output], random)
		if err != nil {
			return fmt.Errorf("output %d: %w", output, err)
		}
		process, err := exact.ConditionRaisingNugget(prior, outputs[output].inputs, outputs[output].column())
		if err != nil {
			return fmt.Errorf("output %d: %w", output, err)
		}
		scale := objective.scale(process)
		fits[output] = fit{LengthScales: prior.LengthScales, Nugget: process.Prior().Nugget, Scale: scale}
		draws[output] = newDraw(process, output, scale)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("gp: %w", err)
	}
	state, err := m.encodeState(data, fits)
	if err != nil {
		return nil, fmt.Errorf("gp: %w", err)
	}
	return surrogates.NewPosterior(data, draws, state)
}

// Restore implements [surrogates.Model], at the cost of a factorisation per output.
func (m Model) Restore(ctx context.Context, data surrogates.Data, state []byte) (*surrogates.Posterior, error) {
	outputs, err := m.prepare(data)
	if err != nil {
		return nil, err
	}
	fits, err := m.decodeState(data, state)
	if err != nil {
		return nil, fmt.Errorf("gp: %w", err)
	}
	draws := make([]surrogates.Draw, len(outputs))
	err = parallel.For(ctx, len(outputs), func(output int) error {
		// Another processor rounds differently, and may need a larger nugget.
		prior := m.prior(fits[output].LengthScales, fits[output].Nugget)
		process, err := exact.ConditionRaisingNugget(prior, outputs[output].inputs, outputs[output].column())
		if err != nil {
			return fmt.Errorf("%w: %w", surrogates.ErrState, err)
		}
		draws[output] = newDraw(process, output, fits[output].Scale)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("gp: %w", err)
	}
	return surrogates.NewPosterior(data, draws, state)
}

// prepare checks the settings and the data, and returns a copy of the runs for
// each output.
func (m Model) prepare(data surrogates.Data) ([]runs, error) {
	if _, err := exact.CoreKernel(m.Kernel); err != nil {
		return nil, fmt.Errorf("gp: %w", err)
	}
	if !(m.Nugget >= 0) || math.IsInf(m.Nugget, 0) {
		return nil, fmt.Errorf("gp: the nugget is %v, but must be finite and not negative", m.Nugget)
	}
	if err := data.Validate(); err != nil {
		return nil, fmt.Errorf("gp: %w", err)
	}
	inputs, err := exact.Matrix(data.Inputs, len(data.Inputs[0]))
	if err != nil {
		return nil, fmt.Errorf("gp: %w", err)
	}
	outputs := make([]runs, len(data.Outputs[0]))
	for output := range outputs {
		outputs[output] = runs{inputs: inputs, output: make([]float64, inputs.Rows)}
		for i, row := range data.Outputs {
			outputs[output].output[i] = row[output]
		}
	}
	return outputs, nil
}

func (m Model) prior(lengthScales []float64, nugget float64) exact.Prior {
	return exact.Prior{Kernel: m.Kernel, LengthScales: lengthScales, Nugget: nugget, Trend: exact.Constant}
}

func newDraw(process *exact.GP, output int, scale float64) surrogates.Draw {
	return surrogates.Draw{
		Process: process,
		Outputs: []int{output},
		Weights: []float64{1},
		Scales:  []float64{scale},
		Nugget:  process.Prior().Nugget,
	}
}
