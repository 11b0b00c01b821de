package designs

import (
	"context"
	"math/rand/v2"
)

// Scorer is an acquisition function, prepared for one decision. [Next] looks for
// the input that it scores highest.
type Scorer interface {
	// Score returns the gain from a run at each of one or more encoded points,
	// where 0 stands for no gain. Scores are compared only within one call, so each
	// call may scale them by a positive factor. The caller may change the result.
	Score(ctx context.Context, candidates [][]float64) ([]float64, error)
}

// Decision is what [Next] prepares a [Scorer] with: a request that has been checked,
// with its defaults filled in. It must not be changed, and is not safe for
// concurrent use.
type Decision struct {
	Request

	encodedTaken, encodedPending [][]float64

	barred pointSet
	random *rand.Rand
}

// Reference returns about count encoded points, and weights that sum to 1, for
// a mean over the part of the space where runs work. If the request has a table,
// they are its rows, or 2,048 of them. It panics unless count is positive.
func (d *Decision) Reference(count int) (points [][]float64, weights []float64, err error) {
	if count < 1 {
		panic("designs: a reference set needs a point")
	}
	rule, err := d.reference(count, false)
	for i := range rule.points {
		weights = append(weights, rule.weight(i))
	}
	return rule.points, weights, err
}

// reference is Reference, with the choice of a Gauss rule.
func (d *Decision) reference(count int, gauss bool) (reference, error) {
	const mostRows = 2048 // four times the cost of ALC without a table
	if len(d.Table) == 0 {
		return d.weighBySuccess(d.Space.rule(count, gauss, d.random))
	}
	rows := d.Table
	if len(rows) > mostRows {
		rows = nil
		for _, row := range d.random.Perm(len(d.Table))[:mostRows] {
			rows = append(rows, d.Table[row])
		}
	}
	return d.weighBySuccess(reference{points: d.Space.encode(rows)})
}
