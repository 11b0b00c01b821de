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
	// Reached reports whether the emulator answers the question well enough.
	Reached(ctx context.Context, e *emulator.Emulator) bool
}

// Of returns the goal of a campaign.
func Of(c *campaign.Campaign) Goal { return accuracy{c} }
