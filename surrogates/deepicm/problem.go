package deepicm

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

// An output is redundant if the others explain all but this share of its sum of squares.
const redundancy = 1e-6

// problem is a model with its data. Every matrix has a column per run.
type problem struct {
	settings
	kernel      linalg.Kernel
	inputs      linalg.Matrix
	keys        []uint64      // of the runs
	outputs     linalg.Matrix // with zeros for one that is constant
	offsets     []float64     // the value of each output that is constant, and 0 for the others
	independent linalg.Matrix // the outputs that the chain sees
	fixedNugget float64       // 0 if it is sampled
}

func (m Model) newProblem(data surrogates.Data) (*problem, error) {
	core, err := exact.CoreKernel(m.Kernel)
	err = cmp.Or(err, data.Validate())
	if err != nil {
		return nil, err
	}
	p := &problem{kernel: core, inputs: array.Columns(data.Inputs), outputs: array.Columns(data.Outputs)}
	p.settings = m.resolve(p.inputs.Rows, p.outputs.Rows)
	if err := p.Validate(m.Nodes, m.Nugget); err != nil {
		return nil, err
	}
	p.keys, p.offsets = snapshot.Keys(data.Inputs), make([]float64, p.outputs.Rows)
	for output := range p.outputs.Rows {
		if y := p.outputs.Row(output); slices.Min(y) == slices.Max(y) {
			p.offsets[output] = y[0]
			clear(y)
		}
	}
	p.independent = independentRows(p.outputs)
	p.fixedNugget = deep.FixedNugget(m.Nugget, m.Noisy, p.inputs, array.RowsOf(p.outputs)...)
	return p, nil
}

func (p *problem) runs() int { return p.inputs.Cols }

// independentRows returns the outputs that are not zero or a linear combination
// of earlier ones, by modified Gram–Schmidt.
//
// A redundant output says nothing new about the warp. Yet it would multiply the
// likelihood by |C|^(−1/2) with no quadratic form to balance that, and so drive
// the chain to a flat process that takes the outputs for noise. Leaving it out
// gives the marginal likelihood of the rest under the same prior.
func independentRows(outputs linalg.Matrix) linalg.Matrix {
	var basis [][]float64
	var kept []float64
	for output := range outputs.Rows {
		y := outputs.Row(output)
		residual := slices.Clone(y)
		for _, unit := range basis {
			linalg.Axpy(residual, -linalg.Dot(unit, residual), unit)
		}
		if norm := floats.Norm(residual, 2); norm > math.Sqrt(redundancy)*floats.Norm(y, 2) {
			floats.Scale(1/norm, residual)
			basis, kept = append(basis, residual), append(kept, y...)
		}
	}
	return linalg.FromSlice(len(basis), outputs.Cols, kept)
}

// identity returns the latent values of points that are not warped.
func (s settings) identity(points linalg.Matrix) linalg.Matrix {
	latent := array.Packed(s.nodes(), points.Cols)
	for node := range latent.Rows {
		deep.AddIdentity(latent.Row(node), 1, node, latent.Rows, points)
	}
	return latent
}

// latentMean returns the prior mean M of the latent layer at the points.
func (s settings) latentMean(points linalg.Matrix) linalg.Matrix {
	if s.Structure.IdentityMean {
		return s.identity(points)
	}
	return array.Packed(s.nodes(), points.Cols)
}
