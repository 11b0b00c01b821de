package deepgp

import (
	"context"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// NewDraws returns the draws of every output's samples. An output without
// samples is constant.
func (p *problem) NewDraws(ctx context.Context, samples [][]sample) ([]surrogates.Draw, error) {
	var draws []surrogates.Draw
	keep := len(slices.Concat(samples...))*p.outer()*p.runs()*p.runs() <= factorBudget
	for output, chain := range samples {
		more := make([]surrogates.Draw, max(len(chain), 1))
		err := parallel.For(ctx, len(more), func(i int) (err error) {
			if len(chain) == 0 {
				more[i], err = deep.ConstantDraw(kernel.Kernel(p.Structure.Kernel), p.inputs, p.outputs[output], output)
			} else {
				more[i], err = p.newDraw(output, chain[i], keep)
			}
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("output %d: %w", output, err)
		}
		draws = append(draws, more...)
	}
	return draws, nil
}

// newDraw returns the outer process given a sample, with τ² at its estimate
// yᵀC⁻¹y/n (equation 16 of the paper).
func (p *problem) newDraw(output int, s sample, keep bool) (surrogates.Draw, error) {
	below := p.below(p.outer(), p.inputs, s.latent)
	outer, err := p.condition(s.thetas[p.outer()], s.nugget, exact.Zero, below, p.outputs[output])
	if err != nil {
		return surrogates.Draw{}, err
	}
	draw := drawOf(outer, output, outer.Squares(0, 0)/float64(p.runs()))
	draw.Sample = surrogates.Sample{"outer θ": s.thetas[p.outer()], "scale": draw.Scales[0], "nugget": s.nugget}
	if p.latentLayers() > 0 {
		draw.Sample["least latent θ"] = slices.Min(s.thetas[:p.outer()])
		w, err := p.newWarp(s, keep)
		if err != nil {
			return surrogates.Draw{}, err
		}
		draw.Process = newProcess(exact.Warped{GP: outer, Warp: w, Inputs: p.inputs.Rows}, w)
	}
	return draw, nil
}

func (p *problem) condition(theta, nugget float64, t exact.Trend, below linalg.Matrix, y []float64) (*exact.GP, error) {
	return deep.Condition(kernel.Kernel(p.Structure.Kernel), theta, nugget, t, below, linalg.FromSlice(len(y), 1, y))
}

func drawOf(g *exact.GP, output int, scale float64) surrogates.Draw {
	return surrogates.Draw{
		Process: g, Outputs: []int{output}, Weights: []float64{1}, Scales: []float64{scale}, Nugget: g.Nugget(),
	}
}
