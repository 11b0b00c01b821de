package goal

import (
	"context"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
)

// accuracy is the goal of a surrogate that is good everywhere. Its progress is the
// emulator's estimated errors, and its answer is the emulator itself.
type accuracy struct{ *campaign.Campaign }

// FewestForEstimate is the number of done runs from which stop.error trusts the
// estimate. Fewer can all have missed what matters.
func FewestForEstimate(p *problem.Problem) int { return max(10, 2*len(p.Varying())+4) }

func (a accuracy) String() string { return a.Design.Criterion.String() }

func (a accuracy) Steers() bool { return a.Design.Criterion != designs.SpaceFilling }

func (a accuracy) Aim(ctx context.Context, request *designs.Request, e *emulator.Emulator) {
	request.Posterior, request.Combination = e.Design()
	if slices.Contains([]designs.Criterion{designs.ALC, designs.IMSE, designs.ALM}, a.Design.Criterion) {
		request.Posterior = e.Steering(ctx)
	}
	request.NewScorer, request.Eta = a.Design.Criterion.NewScorer, a.Design.Eta
}

func (a accuracy) Judges(done int) bool {
	return a.Stop.Error > 0 && done >= FewestForEstimate(&a.Problem)
}

func (accuracy) Spread(point []float64) []float64 { return point }

func (accuracy) Answer(context.Context, *emulator.Emulator) (*Answer, error) { return nil, nil }

func (a accuracy) Progress(ctx context.Context, e *emulator.Emulator) (*Answer, bool) {
	return nil, a.reached(ctx, e)
}

func (a accuracy) reached(ctx context.Context, e *emulator.Emulator) bool {
	if !a.Judges(len(e.Runs())) || !e.Varied() {
		return false
	}
	tolerated := e.WithinTolerance(ctx)
	for j, output := range e.Problem().Outputs {
		if estimate, ok := e.Errors[output.Name]; !tolerated[j] && (!ok || estimate > a.Stop.Error) {
			return false
		}
	}
	return true
}
