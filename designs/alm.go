package designs

import (
	"context"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/internal/parallel"
)

// alm is c(x, x)^power at the candidate itself.
type alm struct{}

func newALM(_ context.Context, d *Decision) (Scorer, error) { return d.varianceSum(alm{}) }

func (alm) scoreTerm(ctx context.Context, s *termSum, t term, candidates [][]float64) (scaled, error) {
	t, err := t.given(s.pending)
	if err != nil {
		return scaled{}, err
	}
	values := make([]float64, len(candidates))
	err = parallel.Blocks(ctx, len(candidates), candidateBlock, func(from, to int) error {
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
