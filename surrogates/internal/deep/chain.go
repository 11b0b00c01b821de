package deep

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/nugget"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
)

// Where a cold chain starts. A Metropolis step can double or halve a parameter,
// so the first few dozen sweeps forget these.
const (
	FirstTheta  = 0.1
	FirstNugget = 0.01
)

// The rule for effort. The draws get storageBudget, counted in runs² for each.
const (
	MinSweeps     = 200
	WarmShare     = 4 // a continued chain is so many times shorter
	MinDraws      = 10
	MaxDraws      = 50
	storageBudget = 4e6
)

// ErrNotFinite reports a chain that cannot start or go on.
var ErrNotFinite = errors.New("the likelihood is not finite")

// Effort is the length of a chain and the number of samples kept, as the user set
// them. A zero follows from the size of the problem.
type Effort struct{ Sweeps, Draws int64 }

// Validate checks the effort, and the other settings that both models have.
func (e Effort) Validate(nodes int, nugget float64) error {
	switch {
	case nodes < 0 || e.Sweeps < 0 || e.Draws < 0:
		return fmt.Errorf("%d nodes, %d sweeps and %d draws: none may be negative", nodes, e.Sweeps, e.Draws)
	case e.Sweeps > 0 && e.Draws > e.Sweeps-e.Sweeps/2:
		return fmt.Errorf("cannot keep %d draws from the second half of %d sweeps: raise sweeps or lower draws", e.Draws, e.Sweeps)
	}
	return exact.CheckNugget(nugget)
}

// Resolve fills in the zeros, given how many sweeps a cold chain can afford.
func (e Effort) Resolve(affordable float64, runs int, continued bool) (sweeps, draws int) {
	sweeps = int(max(affordable, MinSweeps))
	if continued {
		sweeps /= WarmShare
	}
	sweeps = cmp.Or(int(e.Sweeps), max(sweeps, 2*int(e.Draws)))
	draws = int(min(max(storageBudget/(float64(runs)*float64(runs)), MinDraws), MaxDraws))
	return sweeps, cmp.Or(int(e.Draws), min(draws, sweeps-sweeps/2))
}

// Allows reports whether a chain could have kept so many samples. Each takes far
// more memory as a draw than in a state.
func (e Effort) Allows(samples int) bool { return samples <= cmp.Or(int(e.Draws), MaxDraws) }

// FixedNugget returns the nugget of a chain, or 0 if it is to be sampled. It is sampled
// also if two runs at almost the same input differ by more than a warp could follow, since
// interpolating both would inflate the scale a millionfold. Runs are columns.
func FixedNugget(setting float64, noisy bool, inputs linalg.Matrix, outputs ...[]float64) float64 {
	contradicts := func(y []float64) bool {
		_, consistent := sift.Distinct(inputs, y, sift.Limit{Near: 1e-3, Steepest: 500, Nugget: Jitter})
		return !consistent
	}
	if setting == 0 && !noisy && !slices.ContainsFunc(outputs, contradicts) {
		return Jitter
	}
	return setting
}

// Start sets a chain's nugget to the fixed one, if that is positive, and raises
// it until refresh finds the likelihood finite.
func Start(current *float64, fixed float64, refresh func() bool) error {
	_, err := nugget.Tenfold(1).Raise(cmp.Or(fixed, max(*current, Jitter)), func(nugget float64) error {
		*current = nugget
		if !refresh() {
			return fmt.Errorf("%w: %w", ErrNotFinite, linalg.ErrNotPositiveDefinite)
		}
		return nil
	})
	return err
}
