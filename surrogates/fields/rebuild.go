package fields

import (
	"context"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/centre"
)

// Loadings returns, by output, component and node, the change in the output for a
// unit of that component's score. The components are in the order of
// [Decomposition]. It returns nil for the posterior of any model but [Components].
func (p *Posterior) Loadings() (loadings [][][]float64) {
	if e, ok := p.draws[0].Process.(*expansion); ok {
		for _, b := range e.bases {
			loadings = append(loadings, cloneRows(rowsOf(b.loadings)))
		}
	}
	return loadings
}

// Rebuild is [Components.Restore] for a state from another machine or release,
// where components that were computed anew would differ, if only by rounding. It
// takes them from the posterior's [Posterior.Loadings], and their scores from the
// outputs of its [Decomposition].
func (m Components) Rebuild(ctx context.Context, data Data, state []byte, loadings [][][]float64, scores [][]float64) (*Posterior, error) {
	if err := m.validate(data); err != nil {
		return nil, err
	}
	stored, err := decodeComponents(data, state, func(state []byte) ([]byte, error) { return componentsFormat.OpenFor(data.Rows(), state) })
	if err != nil {
		return nil, err
	}
	misfit := fmt.Errorf("%w: its loadings and scores do not fit these outputs", surrogates.ErrState)
	e := &expansion{scores: surrogates.Data{Inputs: data.Inputs, Outputs: scores}}
	if len(loadings) != len(data.Outputs) || e.scores.Validate() != nil || len(scores[0]) != len(slices.Concat(loadings...)) {
		return nil, misfit
	}
	e.scores = surrogates.Data{Inputs: cloneRows(data.Inputs), Outputs: cloneRows(scores)}
	for output, rows := range loadings {
		if len(rows) == 0 || slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != data.Nodes(output) || !finite(row) }) {
			return nil, misfit
		}
		first := len(e.components)
		b := givenBasis(data.Outputs[output], rows, scores, first)
		if len(b.mean) > fewNodes {
			if err := b.crossValidate(ctx, data.Outputs[output].Values, min(len(rows), len(stored.Layouts[output].Components))); err != nil {
				return nil, err
			}
		}
		e.bases, e.first = append(e.bases, b), append(e.first, first)
		for k := range rows {
			e.components = append(e.components, Component{Output: output, Weight: b.weight(k)})
		}
	}
	if e.scalar, err = m.Scalar.Restore(ctx, e.scores, stored.Scalar); err != nil {
		return nil, err
	}
	return e.posterior(data, state)
}

// givenBasis returns the basis with these loadings, whose scores start at column first.
func givenBasis(output Output, loadings, scores [][]float64, first int) *basis {
	b := &basis{mean: []float64{0}, scalar: len(output.Axes) == 0}
	if !b.scalar {
		_, b.mean = centre.Runs(output.Values)
	}
	b.loadings, b.scores = linalg.New(len(loadings), len(b.mean)), newMatrix(len(scores), len(loadings))
	for k, row := range loadings {
		copy(b.loadings.Row(k), row)
	}
	for i, row := range scores {
		copy(b.scores.Row(i), row[first:])
	}
	return b
}
