package fields

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

const componentsFormat snapshot.Format = "components/1"

// Components is the [Model] that writes each field as its mean over the runs plus
// a few principal components, and fits their scores with a scalar model (Higdon,
// Gattiker, Williams and Rightley 2008). Scores count as independent. What the
// components leave out is measured by cross-validation, and added to the variance
// at each node. It predicts only on the grid.
//
// On a grid of up to 16 nodes, each node is a component and nothing is left out.
// A larger one gets the first of 1, 2, 3, 4, 6, 8, 12, 16 and 24 components that
// holds all but a millionth of the variance, and at most half as many as runs. A
// warm fit keeps the earlier components until the runs have grown by a ninth, unless
// the new ones do not suit them.
//
// A scalar is passed on as it is. If every output is one, the predictions, the
// state and [Posterior.Design] are exactly those of the scalar model.
type Components struct {
	Scalar surrogates.Model

	// Align lets a fit shift and stretch each run of a field on one axis so that its features
	// line up, where that predicts better in leave-one-out. The components are then those of
	// the aligned runs, and the shift and the stretch are two more scores. That suits a
	// resonance, a front or an oscillation that moves with the inputs.
	Align bool
}

// componentsState is the state inside its envelope.
type componentsState struct {
	Layouts []layout `json:"layouts"`
	Scalar  []byte   `json:"scalar"`
}

// Fit implements [Model].
func (m Components) Fit(ctx context.Context, data Data, options surrogates.FitOptions) (*Posterior, error) {
	if err := m.validate(data); err != nil {
		return nil, err
	}
	earlier := componentsState{Layouts: make([]layout, len(data.Outputs))}
	if data.allScalars() {
		earlier.Scalar = options.Warm
	} else if warm, ok := snapshot.Warm(componentsFormat, options.Warm, data.hasLayouts); ok {
		earlier = warm
	}
	if err := m.realign(ctx, data, &earlier); err != nil {
		return nil, err
	}
	bases, layouts, err := newBases(ctx, data, earlier.Layouts, false)
	if err != nil {
		return nil, err
	}
	e := newExpansion(data, bases)
	options.Warm, options.Shares = earlier.Scalar, e.shares()
	e.scalar, err = m.Scalar.Fit(ctx, e.scores, options)
	if err != nil {
		return nil, err
	}
	if data.allScalars() {
		return e.posterior(data, e.scalar.State())
	}
	state, err := componentsFormat.SealJSON(data.Rows(), componentsState{Layouts: layouts, Scalar: e.scalar.State()})
	if err != nil {
		return nil, err
	}
	return e.posterior(data, state)
}

// realign brings the alignments of an earlier state up to date. If an output gains or loses
// one, its scores are other functions than before, and the scalar model starts cold.
func (m Components) realign(ctx context.Context, data Data, state *componentsState) error {
	before, keys := slices.Clone(state.Layouts), keysOf(data.Inputs)
	err := parallel.For(ctx, len(before), func(output int) error {
		if m.Align && !data.scattered(output) {
			state.Layouts[output] = before[output].realigned(ctx, data.Inputs, data.Outputs[output], keys)
		} else if before[output].Alignment != nil {
			state.Layouts[output] = layout{}
		}
		return ctx.Err()
	})
	for output, l := range state.Layouts {
		if (l.Alignment == nil) != (before[output].Alignment == nil) {
			state.Scalar = nil
		}
	}
	return err
}

// Restore implements [Model]. It computes the components anew.
func (m Components) Restore(ctx context.Context, data Data, state []byte) (*Posterior, error) {
	stored, err := m.open(data, state)
	if err != nil {
		return nil, err
	}
	bases, _, err := newBases(ctx, data, stored.Layouts, true)
	if err != nil {
		return nil, err
	}
	return m.restore(ctx, data, bases, stored, state)
}

// restore returns the posterior of the bases under the stored scalar model.
func (m Components) restore(ctx context.Context, data Data, bases []*basis, stored componentsState, state []byte) (_ *Posterior, err error) {
	e := newExpansion(data, bases)
	e.scalar, err = m.Scalar.Restore(ctx, e.scores, stored.Scalar)
	if err != nil {
		return nil, err
	}
	return e.posterior(data, state)
}

func (m Components) validate(data Data) error {
	if m.Scalar == nil {
		return errors.New("principal components need a scalar model")
	}
	return data.Validate()
}

// open returns the state of a fit to this very data.
func (m Components) open(data Data, state []byte) (componentsState, error) {
	if err := m.validate(data); err != nil {
		return componentsState{}, err
	}
	if data.allScalars() {
		return componentsState{Layouts: make([]layout, len(data.Outputs)), Scalar: state}, nil
	}
	return snapshot.Restore(componentsFormat, data.Rows(), state, data.hasLayouts)
}

func (d Data) hasLayouts(stored componentsState) bool { return len(stored.Layouts) == len(d.Outputs) }

// newBases returns the basis and the layout of each output, as [newBasis] does.
func newBases(ctx context.Context, data Data, earlier []layout, restore bool) ([]*basis, []layout, error) {
	bases, layouts, keys := make([]*basis, len(data.Outputs)), make([]layout, len(data.Outputs)), keysOf(data.Inputs)
	err := parallel.For(ctx, len(layouts), func(output int) (err error) {
		bases[output], layouts[output], err = newBasis(ctx, data.Outputs[output], keys, earlier[output], restore)
		return err
	})
	return bases, layouts, err
}

// Decomposition is the inside of a posterior that [Components] gave. If the
// scalar model has the mean squared error eₖ in score k, that of an output is
//
//	Truncation[output] + Σ Weightₖ·eₖ
//
// on average over the grid, where the sum is over that output's components.
type Decomposition struct {
	// Posterior is the scalar model's fit to Data, which has an output for each of
	// the Components.
	Posterior  *surrogates.Posterior
	Data       surrogates.Data
	Components []Component

	// Truncation is the cross-validated mean square that each output's components
	// leave out.
	Truncation []float64

	// Aligned says which outputs were aligned. They are not linear in their scores, so the
	// sum above holds only for small errors.
	Aligned []bool
}

// Component is one output of the scalar model.
type Component struct {
	Output int     // that it is a part of
	Weight float64 // the variance that it stands for, averaged over the grid; 1 for a scalar
}

// Decomposition returns false for the posterior of any model but [Components].
func (p *Posterior) Decomposition() (Decomposition, bool) {
	e, ok := p.draws[0].Process.(*expansion)
	if !ok {
		return Decomposition{}, false
	}
	d := Decomposition{
		Posterior:  e.scalar,
		Data:       surrogates.Data{Inputs: cloneRows(e.scores.Inputs), Outputs: cloneRows(e.scores.Outputs)},
		Components: append([]Component(nil), e.components...),
	}
	for _, b := range e.bases {
		linear := b.linear()
		d.Truncation = append(d.Truncation, floats.Sum(linear.truncation)/float64(len(linear.mean)))
		d.Aligned = append(d.Aligned, b.frame != nil)
	}
	return d, true
}
