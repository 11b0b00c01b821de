package designs

import (
	"context"
	"math"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// ignv is the drop in [gnv], averaged over the reference points of ALC.
type ignv struct {
	reference reference
	plugin    bool // the run is taken to turn out as predicted
}

func newIGNV(_ context.Context, d *Decision) (Scorer, error) { return ignv{}.prepare(d) }

func newIGNVPlugin(_ context.Context, d *Decision) (Scorer, error) {
	return ignv{plugin: true}.prepare(d)
}

func (g ignv) prepare(d *Decision) (_ Scorer, err error) {
	g.reference, err = d.reference(alcPoints, false)
	if err != nil {
		return nil, err
	}
	return d.gradientSum(g)
}

func (g ignv) scoreTerm(ctx context.Context, s *termSum, t term, candidates [][]float64) (scaled, error) {
	t, err := t.given(s.pending)
	scores, count := make([]float64, len(candidates)), len(g.reference.points)
	size := max(viewBudget/((s.runs+len(s.pending)+candidateBlock)*len(candidates[0])), 1)
	for from := 0; from < count && err == nil; from += size {
		err = g.addDrops(ctx, scores, t, candidates, from, min(from+size, count))
	}
	return scaled{values: scores}, err
}

// addDrops adds the drop in GNV over the reference points from..to. A run
// at x moves the gradient at u by k times its standardised result, where
//
//	k = cov(∇y(u), y(x))/√(c(x, x) + nugget).
//
// That is 2·runs·inputs operations for each candidate and reference point.
func (g ignv) addDrops(ctx context.Context, drops []float64, t term, candidates [][]float64, from, to int) error {
	gradients, targets, err := gradientsAt(ctx, t, g.reference.points[from:to])
	if err != nil {
		return err
	}
	inputs := len(candidates[0])
	return parallel.Blocks(ctx, len(candidates), candidateBlock, func(first, last int) error {
		view, err := t.process.At(candidates[first:last])
		if err != nil {
			return err
		}
		covariance, release := array.Borrow(len(targets)*inputs, last-first)
		defer release()
		gradients.CovarianceTo(covariance.Dense(), view)
		gains := make([]float64, last-first)
		for i, variance := range view.Variance() {
			gains[i] = 1 / math.Sqrt(t.runVariance(variance))
		}
		shifts := linalg.New(last-first, len(t.gradient.numeric))
		for u, target := range targets {
			if len(target.outputs) == 0 {
				continue
			}
			target.shiftsTo(shifts, covariance.Slice(u*inputs, (u+1)*inputs, 0, last-first), gains)
			for _, output := range target.outputs {
				output.addDrops(drops[first:last], g.reference.weight(from+u)*output.weight, shifts, g.plugin)
			}
		}
		return nil
	})
}

// shiftsTo sets a row of dst to k for each candidate, along the principal axes.
// Where rounding has a run explain more than all of the gradient, k is shortened.
func (t target) shiftsTo(dst, covariance linalg.Matrix, gains []float64) {
	linalg.MulTransA(dst, 1, covariance, t.axes, 0)
	for row, gain := range gains {
		shift := dst.Row(row)
		if share := explained(shift, t.variances); gain*gain*share > 1 {
			gain = 1 / math.Sqrt(share)
		}
		for i := range shift {
			shift[i] *= gain
		}
	}
}
