package ensemble

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/shaped"
)

const (
	// screenedInputs is the number of inputs above which some are likely to be idle, and
	// members with a parameter or more for each are likely to find patterns in those.
	screenedInputs = 20

	// An input is taken for idle if its relevance is below this share of the sum. Its slope
	// is then 3% of the output's, which is about the error that so many inputs leave.
	idleShare = 1e-3
)

// screen returns the inputs that matter, as the member that takes any number of them
// finds. It returns nil if that is more than half, and leaving out the rest gains little.
func (m Model) screen(ctx context.Context, t team, earlier []memberState, random *rand.Rand) []int {
	if t.Inputs.Cols <= screenedInputs || len(t.Output) < fewestRuns || t.Constant() {
		return nil
	}
	options := surrogates.FitOptions{Seed: random.Uint64()}
	if at := find(earlier, wide); at >= 0 {
		options.Warm = earlier[at].State
	}
	var relevance []float64
	err := guard(func() error {
		posterior, err := m.named(wide, t.noisy, nil).Fit(ctx, t.Data(), options)
		if err == nil {
			relevance = shaped.Relevance(posterior)
		}
		return err
	})
	if err != nil {
		return nil // the members then see every input
	}
	var active []int
	for k, value := range relevance {
		if value >= idleShare*floats.Sum(relevance) {
			active = append(active, k)
		}
	}
	if 2*len(active) > t.Inputs.Cols {
		return nil
	}
	return slices.Clip(active)
}
