package designs

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/parallel"
)

// varianceFloor, relative to the prior variance, is the least that a run's
// variance is taken to be. Below it, covariances are rounding errors.
const varianceFloor = 1e-13

// variances returns c(x, x)^power at the candidates, which is ALM.
func variances(ctx context.Context, t term, candidates [][]float64) (scaled, error) {
	values := make([]float64, len(candidates))
	err := parallel.Blocks(ctx, len(candidates), candidateBlock, func(from, to int) error {
		view, err := t.process.At(candidates[from:to])
		if err == nil {
			copy(values[from:to], view.Variance())
		}
		return err
	})
	largest := slices.Max(values)
	if err != nil || largest == 0 {
		return zeroScores(len(candidates)), err
	}
	for i, value := range values {
		values[i] = power(value/largest, t.power)
	}
	return scaled{values: values, logFactor: float64(t.power) * math.Log(largest)}, nil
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
	targets, err := t.process.At(rule.points[from:to])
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
		covariance, release := borrow(last-first, to-from)
		defer release()
		view.CovarianceTo(covariance.Dense(), targets)
		for i, variance := range view.Variance() {
			row := covariance.Row(i)
			gain := 1 / (max(variance+t.nugget, varianceFloor*t.unit) * largest)
			sum := 0.0
			switch {
			case t.power > 1:
				for u, c := range row {
					relative := before[u] / largest
					sum += rule.weight(from+u) * (power(relative, t.power) - power(max(relative-gain*c*c, 0), t.power))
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

// scratch recycles blocks of covariances. Allocating one per draw and block of
// candidates would cost a quarter as much as filling it.
var scratch = sync.Pool{New: func() any { return new(linalg.Matrix) }}

// borrow returns a matrix with arbitrary contents, and a function that gives it back.
func borrow(rows, cols int) (linalg.Matrix, func()) {
	buffer := scratch.Get().(*linalg.Matrix)
	if buffer.Rows < rows || buffer.Cols < cols {
		*buffer = linalg.New(rows, cols)
	}
	return buffer.Slice(0, rows, 0, cols), func() { scratch.Put(buffer) }
}
