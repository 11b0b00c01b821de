// Package goal turns an emulator into the scorer of the next run, and says when no
// more runs are needed. Each goal is a file.
package goal

import (
	"context"
	"fmt"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/designs"
)

// A Goal is the question that a campaign is run for.
type Goal interface {
	// String names it as the origin of the runs that it chooses.
	fmt.Stringer
	// Steers reports whether it needs an emulator to choose runs. If not, they fill the space.
	Steers() bool
	// Aim gives a request the scorer of the next run, and what that needs of the emulator.
	Aim(ctx context.Context, request *designs.Request, e *emulator.Emulator)
	// Judges reports whether so many done runs could be enough, and so are worth a fit.
	Judges(done int) bool
	// Progress returns a quick answer, which may be nil, and whether the emulator is good enough.
	Progress(ctx context.Context, e *emulator.Emulator) (answer *Answer, reached bool)
	// Answer returns the best answer that the emulator gives, or nil if that is the emulator itself.
	Answer(ctx context.Context, e *emulator.Emulator) (*Answer, error)
	// Spread returns where a point of the initial design should be.
	Spread(point []float64) []float64
}

// Of returns the goal of a campaign.
func Of(c *campaign.Campaign) Goal {
	switch {
	case c.Goal.Objectives != nil:
		return asked{accuracy{c}, optimum{}}
	case c.Goal.Event != nil:
		return asked{accuracy{c}, probability{}}
	case c.Goal.Measurements != nil:
		return asked{accuracy{c}, match{}}
	}
	return accuracy{c}
}
