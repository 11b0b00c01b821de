package fields

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/centre"
)

// Loadings returns, by output, component and node, the change in the output for a
// unit of that component's score. The components are in the order of
// [Decomposition]. Those of an aligned output are on its aligned axis, which has more
// nodes, and are zero for its shift and stretch. It returns nil for the posterior of any model but [Components].
func (p *Posterior) Loadings() (loadings [][][]float64) {
	if e, ok := p.draws[0].Process.(*expansion); ok {
		for _, b := range e.bases {
			loadings = append(loadings, cloneRows(array.RowsOf(b.loadings)))
		}
	}
	return loadings
}

// Rebuild is [Components.Restore] for a state from another machine or release,
// where components that were computed anew would differ, if only by rounding. It
// takes them from the posterior's [Posterior.Loadings], and their scores from the
// outputs of its [Decomposition]. The error wraps [surrogates.ErrState] also if
// those do not belong to the data.
func (m Components) Rebuild(ctx context.Context, data Data, state []byte, loadings [][][]float64, scores [][]float64) (*Posterior, error) {
	stored, err := m.open(data, state)
	if err != nil {
		return nil, err
	}
	if len(loadings) != len(data.Outputs) || (surrogates.Data{Inputs: data.Inputs, Outputs: scores}).Validate() != nil ||
		len(scores[0]) != len(slices.Concat(loadings...)) {
		return nil, fmt.Errorf("%w: its loadings and scores do not fit these outputs", surrogates.ErrState)
	}
	bases, first := make([]*basis, len(loadings)), 0
	for output, rows := range loadings {
		l := stored.Layouts[output]
		aligned, err := l.Alignment.apply(data.Outputs[output])
		if err != nil {
			return nil, err
		}
		b, ok := givenBasis(aligned, rows, scores, first)
		if !ok || (l.Alignment != nil && len(rows) <= moveScores) {
			return nil, fmt.Errorf("%w: its loadings and scores are not those of output %d", surrogates.ErrState, output)
		}
		if len(b.mean) > fewNodes {
			if err := b.crossValidate(ctx, aligned.Values, min(len(rows), len(l.Components))); err != nil {
				return nil, err
			}
		}
		if l.Alignment != nil {
			b.frame = newFrame(l.Alignment, b.loadings, data.Outputs[output].Values, aligned.Values)
		}
		bases[output], first = b, first+len(rows)
	}
	return m.restore(ctx, data, bases, stored, state)
}

// givenBasis returns the basis with these loadings, whose scores start at column
// first, and whether it can be one of the output.
func givenBasis(output Output, loadings, scores [][]float64, first int) (*basis, bool) {
	nodes := len(output.Values[0])
	if len(loadings) == 0 || len(loadings) > nodes || slices.ContainsFunc(loadings, func(row []float64) bool { return len(row) != nodes }) {
		return nil, false
	}
	b := &basis{loadings: linalg.New(len(loadings), nodes), scores: array.Packed(len(scores), len(loadings))}
	for k, row := range loadings {
		copy(b.loadings.Row(k), row)
	}
	for i, row := range scores {
		copy(b.scores.Row(i), row[first:])
	}
	if len(output.Axes) == 0 {
		b.mean, b.scalar = []float64{0}, true
		return b, loadings[0][0] == 1
	}
	var centred linalg.Matrix
	centred, b.mean = centre.Runs(output.Values)
	return b, b.projects(centred)
}

// projects reports whether each score is its run's projection on the loading,
//
//	runᵀloading = score·|loading|²,
//
// to far more than any machine's rounding. That is false for what is not finite.
func (b *basis) projects(centred linalg.Matrix) bool {
	const rounding = 1e-6
	for k := range b.loadings.Rows {
		loading := b.loadings.Row(k)
		square := linalg.Dot(loading, loading)
		for i := range centred.Rows {
			run := centred.Row(i)
			gap := math.Abs(linalg.Dot(run, loading) - b.scores.At(i, k)*square)
			if !(gap < rounding*(1+math.Sqrt(square))*(1+math.Sqrt(linalg.Dot(run, run)))) {
				return false
			}
		}
	}
	return true
}
