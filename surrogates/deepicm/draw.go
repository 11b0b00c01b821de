package deepicm

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
)

// NewDraws implements [deep.Problem].
func (p *problem) NewDraws(ctx context.Context, samples []sample) ([]surrogates.Draw, error) {
	draws, outputs := make([]surrogates.Draw, len(samples)), array.Transposed(p.outputs)
	err := parallel.For(ctx, len(samples), func(i int) (err error) {
		draws[i], err = p.newDraw(samples[i], outputs)
		return err
	})
	return draws, err
}

// newDraw returns the outer process given a sample and the outputs, a row per
// run. B_y is at its posterior mean (ψI + YᵀC⁻¹Y)/n, so that the draw has the
// mean and covariance of the Student t that integrating B_y out gives (equation
// 11 of the paper). A constant output is certain, unless there is only one run.
func (p *problem) newDraw(s sample, outputs linalg.Matrix) (surrogates.Draw, error) {
	w, err := p.newWarp(s, p.inputs)
	if err != nil {
		return surrogates.Draw{}, err
	}
	outer, err := deep.Condition(p.publicKernel(), s.outerTheta, s.nugget, exact.Zero, s.latent, outputs)
	if err != nil {
		return surrogates.Draw{}, err
	}
	outer.Offsets = p.offsets
	d := &process{exact.Warped{GP: outer, Warp: w, Inputs: p.inputs.Rows}}
	draw := surrogates.Draw{Process: d, Weights: slices.Repeat([]float64{1}, outputs.Cols), Nugget: outer.Nugget()}
	draw.Sample = surrogates.Sample{"outer θ": s.outerTheta, "latent θ": s.latentTheta, "nugget": s.nugget}
	for output := range outputs.Cols {
		scale := d.scatter(output, output) / float64(p.runs())
		if p.runs() == 1 {
			scale = 1
		} else if floats.Norm(p.outputs.Row(output), 1) == 0 {
			scale = 0
		}
		draw.Outputs, draw.Scales = append(draw.Outputs, output), append(draw.Scales, scale)
	}
	return draw, nil
}

// process is a warped process whose outputs are correlated.
type process struct{ exact.Warped }

// Correlation implements [surrogates.Correlator].
func (d *process) Correlation(j, k int) float64 {
	return d.scatter(j, k) / math.Sqrt(d.scatter(j, j)*d.scatter(k, k))
}

// scatter returns an element of ψI + YᵀC⁻¹Y.
func (d *process) scatter(j, k int) float64 {
	product := d.GP.Squares(j, k)
	if j == k {
		return product + outerPriorScale
	}
	return product
}
