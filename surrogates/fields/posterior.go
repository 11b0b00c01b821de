package fields

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
)

// Posterior is what a model believes after seeing the runs: for each output, a
// mixture of draws. It is immutable and safe for concurrent use.
type Posterior struct {
	runs, inputs int
	grid         [][]float64 // the values of each axis
	widths       []int       // the values that each has for a node
	axes         [][]int     // of each output

	draws  []Draw
	totals []float64 // of the weights, for each output
	design *surrogates.Posterior
	state  []byte
}

// NewPosterior is for authors of models. The draws must have been conditioned on
// data, design is what [Posterior.Design] returns, and state must let the model
// rebuild both.
func NewPosterior(data Data, draws []Draw, design *surrogates.Posterior, state []byte) (*Posterior, error) {
	if err := data.Validate(); err != nil {
		return nil, err
	}
	if design == nil || design.Inputs() != len(data.Inputs[0]) {
		return nil, errors.New("a posterior needs one over the same inputs to choose runs by")
	}
	p := &Posterior{
		runs: len(data.Inputs), inputs: len(data.Inputs[0]),
		totals: make([]float64, len(data.Outputs)), design: design, state: slices.Clone(state),
	}
	for _, axis := range data.Axes {
		p.grid, p.widths = append(p.grid, slices.Clone(axis.Values)), append(p.widths, max(axis.Dimensions, 1))
	}
	for _, output := range data.Outputs {
		p.axes = append(p.axes, slices.Clone(output.Axes))
	}
	for i, draw := range draws {
		if draw.Process == nil || len(draw.Outputs) == 0 || !(draw.Weight > 0) || math.IsInf(draw.Weight, 0) {
			return nil, fmt.Errorf("draw %d needs a process, an output and a positive weight", i)
		}
		for j, output := range draw.Outputs {
			if output < 0 || output >= len(p.axes) || slices.Contains(draw.Outputs[:j], output) {
				return nil, fmt.Errorf("draw %d: outputs %v are not distinct indices below %d", i, draw.Outputs, len(p.axes))
			}
			p.totals[output] += draw.Weight
		}
		draw.Outputs = slices.Clone(draw.Outputs)
		p.draws = append(p.draws, draw)
	}
	if output := slices.Index(p.totals, 0); output >= 0 {
		return nil, fmt.Errorf("no draw covers output %d", output)
	}
	return p, nil
}

// State returns opaque, versioned bytes for [Model.Restore] and
// [surrogates.FitOptions.Warm]. They do not hold the data.
func (p *Posterior) State() []byte { return slices.Clone(p.state) }

// Design returns the posterior on which package designs chooses whole runs. Its
// outputs are not those of the data: their variances at a point add up to the sum,
// over the data's outputs, of the variance averaged over the grid, less any part
// that no single run would lower.
//
// Combine its draws by the mean over draws. Under [Components], use what suits the
// scalar model instead, but the determinant only if every output is a scalar,
// since it ignores the components' sizes.
func (p *Posterior) Design() *surrogates.Posterior { return p.design }

// Noise returns the variance of a run's noise for each output, averaged over its
// grid and the draws. Add it to a predicted variance to get that of a new run.
func (p *Posterior) Noise() []float64 {
	noise := make([]float64, len(p.axes))
	for _, draw := range p.draws {
		for j, variance := range draw.Process.Noise() {
			noise[draw.Outputs[j]] += draw.Weight / p.totals[draw.Outputs[j]] * variance
		}
	}
	return noise
}

// Chain returns the samples of the Markov chain behind an output, in order, or nil
// if there is none. Under [Components] it is that of a field's first component.
func (p *Posterior) Chain(output int) (samples []surrogates.Sample) {
	if e, ok := p.draws[0].Process.(*expansion); ok {
		first := slices.IndexFunc(e.components, func(c Component) bool { return c.Output == output })
		for _, draw := range e.scalar.Draws() {
			if draw.Sample != nil && slices.Contains(draw.Outputs, first) {
				samples = append(samples, draw.Sample)
			}
		}
	}
	for _, draw := range p.draws {
		if draw.Sample != nil && slices.Contains(draw.Outputs, output) {
			samples = append(samples, draw.Sample)
		}
	}
	return samples
}

// nodes returns the number of nodes that each output has on a grid.
func (p *Posterior) nodes(grid [][]float64) []int {
	nodes := make([]int, len(p.axes))
	for output, axes := range p.axes {
		nodes[output] = 1
		for _, axis := range axes {
			nodes[output] *= len(grid[axis]) / p.widths[axis]
		}
	}
	return nodes
}
