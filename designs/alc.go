package designs

import (
	"context"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// alcPoints is as many reference points as there are candidates by default.
const alcPoints = 512

// alc is the drop in the mean variance over the reference points. Maximising it
// minimises the variance that remains, since the two add up to a constant.
type alc struct{ reference reference }

func newALC(_ context.Context, d *Decision) (Scorer, error) {
	rule, err := d.reference(alcPoints, false)
	if err != nil {
		return nil, err
	}
	return d.varianceSum(alc{rule})
}

func (a alc) scoreTerm(ctx context.Context, s *termSum, t term, candidates [][]float64) (scaled, error) {
	t, err := t.given(s.pending)
	if err != nil {
		return scaled{}, err
	}
	points := a.reference.points
	size := max(viewBudget/(t.draws*s.runs+len(s.pending)), candidateBlock)
	if t.power == 1 && len(points) <= size {
		if positions := a.reference.positionsOf(candidates); positions != nil {
			return symmetricDrops(ctx, t, points, positions)
		}
	}
	total := zeroScores(len(candidates))
	for from := 0; from < len(points); from += size {
		part, err := varianceDrops(ctx, t, candidates, a.reference, from, min(from+size, len(points)))
		if err != nil {
			return scaled{}, err
		}
		total.add(part)
	}
	return total, nil
}

// varianceDrops returns ALC over the reference points from..to. A run at x leaves
// at u the variance
//
//	c′(u) = c(u, u) − c(u, x)²/(c(x, x) + nugget),
//
// whatever its result, and the drop is Σ weight(u)·(c(u, u)^power − c′(u)^power).
// The covariances are one matrix product per block of candidates, so a GP draw
// costs 2·runs operations for each candidate and reference point.
func varianceDrops(ctx context.Context, t term, candidates [][]float64, rule reference, from, to int) (scaled, error) {
	targets, err := t.targets(rule, from, to)
	if err != nil {
		return scaled{}, err
	}
	before := targets.Variance()
	largest := slices.Max(before)
	if largest == 0 {
		return zeroScores(len(candidates)), nil
	}
	drops := make([]float64, len(candidates))
	err = parallel.Blocks(ctx, len(candidates), candidateBlock, func(first, last int) error {
		view, err := t.process.At(candidates[first:last])
		if err != nil {
			return err
		}
		covariance, release := array.Borrow(last-first, to-from)
		defer release()
		view.CovarianceTo(covariance.Dense(), targets)
		for i, variance := range view.Variance() {
			row := covariance.Row(i)
			gain := 1 / (t.runVariance(variance) * largest)
			sum := 0.0
			switch {
			case t.power > 1:
				for u, c := range row {
					relative := before[u] / largest
					after := max(relative-gain*c*c, 0)
					sum += rule.weight(from+u) * (power(relative, t.power) - power(after, t.power))
				}
			case rule.weights == nil:
				sum = gain * rule.weight(0) * linalg.Dot(row, row)
			default:
				for u, weight := range rule.weights[from:to] {
					sum += weight * row[u] * row[u]
				}
				sum *= gain
			}
			drops[first+i] = sum
		}
		return nil
	})
	return scaled{values: drops, logFactor: float64(t.power) * math.Log(largest)}, err
}

// power returns base^exponent for a positive exponent, faster than math.Pow.
func power(base float64, exponent int) float64 {
	result := 1.0
	for ; exponent > 1; exponent >>= 1 {
		if exponent&1 == 1 {
			result *= base
		}
		base *= base
	}
	return result * base
}
