package goal

import (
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
func FewestForEstimate(p *problem.Problem) int { return max(10, 2*len(p.Inputs)+4) }

func (a accuracy) String() string { return a.Design.Criterion.String() }

func (a accuracy) Steers() bool { return a.Design.Criterion != designs.SpaceFilling }

func (a accuracy) Aim(request *designs.Request, e *emulator.Emulator) {
	request.Posterior, request.Combination = e.Design()
	request.NewScorer, request.Eta = a.Design.Criterion.NewScorer, a.Design.Eta
}

func (a accuracy) Judges(done int) bool {
	return a.Stop.Error > 0 && done >= FewestForEstimate(&a.Problem)
}

func (a accuracy) Reached(e *emulator.Emulator) bool {
	for _, output := range e.Problem().Outputs {
		if estimate, ok := e.Errors[output.Name]; !ok || estimate > a.Stop.Error {
			return false
		}
	}
	return a.Judges(len(e.Runs()))
}
