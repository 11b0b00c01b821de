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

// drawBlock is the number of draws that are built with one scratch factor.
const drawBlock = 5

// NewDraws returns the draws of every output's samples. An output without
// samples is constant.
func (p *problem) NewDraws(ctx context.Context, samples [][]sample) ([]surrogates.Draw, error) {
	var draws []surrogates.Draw
	for output, chain := range samples {
		if len(chain) == 0 {
			draw, err := p.constantDraw(output)
			if err != nil {
				return nil, err
			}
			draws = append(draws, draw)
			continue
		}
		more := make([]surrogates.Draw, len(chain))
		err := parallel.Blocks(ctx, len(chain), drawBlock, func(from, to int) (err error) {
			scratch := linalg.NewFactor(p.runs())
			for i := from; i < to && err == nil; i++ {
				err = ctx.Err()
				if err == nil {
					more[i], err = p.newDraw(output, chain[i], scratch)
				}
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		draws = append(draws, more...)
	}
	return draws, nil
}

// newDraw returns the outer process given a sample, with τ² at its estimate
// yᵀC⁻¹y/n (equation 16 of the paper).
func (p *problem) newDraw(output int, s sample, scratch *linalg.Factor) (surrogates.Draw, error) {
	outer, err := p.condition(output, s.thetas[p.outer()], s.nugget, exact.Zero, p.below(p.outer(), p.inputs, s.latent))
	if err != nil {
		return surrogates.Draw{}, err
	}
	draw := drawOf(outer, output, outer.Squares(0, 0)/float64(p.runs()))
	draw.Sample = surrogates.Sample{"outer θ": s.thetas[p.outer()], "scale": draw.Scales[0], "nugget": s.nugget}
	if p.latentLayers() > 0 {
		draw.Sample["least latent θ"] = slices.Min(s.thetas[:p.outer()])
		w, err := p.newWarp(s, scratch)
		if err != nil {
			return surrogates.Draw{}, fmt.Errorf("latent layer of output %d: %w", output, err)
		}
		draw.Process = exact.Warped{GP: outer, Warp: w, Inputs: p.inputs.Rows}
	}
	return draw, nil
}

// constantDraw returns the one draw of an output that has not varied, and so has
// no likelihood. It is certain, unless there is only one run.
func (p *problem) constantDraw(output int) (surrogates.Draw, error) {
	flat, err := p.condition(output, deep.FirstTheta, deep.Jitter, exact.Constant, p.inputs)
	if err != nil {
		return surrogates.Draw{}, err
	}
	if p.runs() == 1 {
		return drawOf(flat, output, 1), nil
	}
	return drawOf(flat, output, 0), nil
}

func (p *problem) condition(output int, theta, nugget float64, t exact.Trend, below linalg.Matrix) (*exact.GP, error) {
	y := linalg.FromSlice(p.runs(), 1, p.outputs[output])
	g, err := deep.Condition(kernel.Kernel(p.Structure.Kernel), theta, nugget, t, below, y)
	if err != nil {
		return nil, fmt.Errorf("output %d: %w", output, err)
	}
	return g, nil
}

func drawOf(g *exact.GP, output int, scale float64) surrogates.Draw {
	return surrogates.Draw{
		Process: g, Outputs: []int{output}, Weights: []float64{1}, Scales: []float64{scale}, Nugget: g.Nugget(),
	}
}
