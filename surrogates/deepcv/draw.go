package deepcv

import (
	"context"
	"slices"
	"sync"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/nugget"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// condition returns a layer given its values, node by node, at some points, a column each.
func condition(l layer, first float64, points linalg.Matrix, values []float64) (*exact.Process, error) {
	rows := atNodes(array.Transposed(points), 0, l.nodes())
	f := exact.NewFactor(exact.Zero, rows)
	_, err := nugget.Tenfold(1).Raise(first, func(nugget float64) error {
		l.MatrixTo(f.Upper, rows, rows)
		return f.Factorise(nugget)
	})
	if err != nil {
		return nil, err
	}
	return &exact.Process{Regression: f.Regress(linalg.FromSlice(len(values), 1, values)), Covariance: l, Runs: rows}, nil
}

// NewDraws implements [deep.Problem]. A sample gives a draw for each output of its group.
func (p *problem) NewDraws(ctx context.Context, samples [][]sample) (draws []surrogates.Draw, _ error) {
	for index, group := range p.groups {
		families := make([]*family, len(samples[index]))
		err := parallel.For(ctx, len(families), func(i int) (err error) {
			families[i], err = p.newFamily(samples[index][i], group)
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, f := range families {
			for node, output := range group {
				draws = append(draws, surrogates.Draw{
					Process: member{f, node}, Outputs: []int{output}, Weights: []float64{1}, Scales: []float64{1}, Nugget: f.outer.Nugget(), Sample: f.trace,
				})
			}
		}
	}
	for _, output := range p.constants {
		draw, err := deep.ConstantDraw(kernel.Gaussian, p.inputs, p.outputs.Row(output), output)
		if err != nil {
			return nil, err
		}
		draws = append(draws, draw)
	}
	return draws, nil
}

// A family is a group's outputs, given one sample. A point's latent values are their conditional
// means, plus the sample's deviates times their standard deviations, as in package deepgp.
type family struct {
	latent, outer *exact.Process
	deviates      []float64
	runs          int
	trace         surrogates.Sample
	leftOut       func() ([2][]float64, error)
}

func (p *problem) newFamily(s sample, group []int) (_ *family, err error) {
	f := &family{deviates: s.Deviates, runs: p.runs()}
	f.trace = surrogates.Sample{"outer variance": s.Outer.Variance([]float64{0}), "latent variance": s.Latent.Variance([]float64{0}), "nugget": s.Nugget}
	if f.latent, err = condition(s.Latent, deep.Jitter, p.inputs, s.Values); err != nil {
		return nil, err
	}
	y := array.PickRows(p.outputs, group).Data
	f.leftOut = sync.OnceValues(func() ([2][]float64, error) { return f.leaveRunsOut(y) })
	f.outer, err = condition(s.Outer, s.Nugget, s.latentPoints(), y)
	return f, err
}

// leaveRunsOut returns the mean and variance of each value, given the other runs. With P the
// precision, and I the rows of a run, they are y_I − P_II⁻¹·(Py)_I and P_II⁻¹, less the nugget.
func (f *family) leaveRunsOut(y []float64) ([2][]float64, error) {
	nodes := len(y) / f.runs
	precision, weights := linalg.New(len(y), len(y)), f.outer.Weights(0)
	f.outer.PrecisionTo(precision)
	means, variances := slices.Clone(y), make([]float64, len(y))
	block, inverse := linalg.New(nodes, nodes), linalg.New(nodes, nodes)
	for run := range f.runs {
		for i := range nodes * nodes {
			block.Set(i/nodes, i%nodes, precision.At(i/nodes*f.runs+run, i%nodes*f.runs+run))
		}
		if err := linalg.Cholesky(block); err != nil {
			return [2][]float64{}, err
		}
		linalg.Inverse(inverse, block)
		for q := range nodes {
			variances[q*f.runs+run] = max(inverse.At(q, q)-f.outer.Nugget(), 0)
			for k, value := range inverse.Row(q) {
				means[q*f.runs+run] -= value * weights[k*f.runs+run]
			}
		}
	}
	return [2][]float64{means, variances}, nil
}

// A member is one output of a family. It implements Process, FamilyMember and CrossValidator.
type member struct {
	*family
	node int
}

func (m member) Family() any { return m.family }

func (m member) At(points [][]float64) (surrogates.View, error) {
	inputs, err := exact.Matrix(points, m.latent.Runs.Cols-1)
	if err != nil {
		return nil, err
	}
	view := m.latent.View(atNodes(inputs, 0, len(m.deviates)))
	images := linalg.FromSlice(len(m.deviates), len(points), slices.Clone(view.Mean(0)))
	for i, variance := range view.Variance() {
		images.Data[i] += m.deviates[i/len(points)] * deep.Deviation(variance)
	}
	return m.outer.View(atNodes(array.Transposed(images), m.node, 1)), nil
}

// LeaveOneOut leaves the latent values as they are, although they have seen every run.
func (m member) LeaveOneOut() (means [][]float64, variances []float64, _ error) {
	moments, err := m.leftOut()
	if err != nil {
		return nil, nil, err
	}
	from, to := m.node*m.runs, (m.node+1)*m.runs
	return [][]float64{slices.Clone(moments[0][from:to])}, slices.Clone(moments[1][from:to]), nil
}
