package cli

import (
	"context"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/control"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/state"
)

// A view is a campaign with its records as they were a moment ago. It holds no
// lock, so a long fit keeps nobody waiting.
type view struct {
	*campaign.Campaign
	stored state.Snapshot
	status loop.Status
	client control.Client
}

func openView(ctx context.Context, path string) (*view, error) {
	c, err := campaign.Load(ctx, path, campaign.AskOnce)
	if err != nil {
		return nil, err
	}
	return viewOf(ctx, c)
}

func viewOf(ctx context.Context, c *campaign.Campaign) (*view, error) {
	client := control.Client{Place: c.Place, Load: func() (*campaign.Campaign, error) { return c, nil }}
	response, err := client.Ask(ctx, ledger.Request{Verb: ledger.Snapshot})
	if err != nil {
		return nil, err
	}
	// A daemon knows the file only as it was when the daemon started.
	return &view{Campaign: c, stored: *response.Snapshot, status: response.Status, client: client}, c.Compatible(response.Snapshot.Runs)
}

// surrogate restores the stored fit, or makes a new one.
func (v *view) surrogate(ctx context.Context) (*emulator.Emulator, error) {
	surrogate, fresh, err := planner.Fit(showSlowWork(ctx), v.Campaign, v.stored, newConsole(false).log)
	v.cache(ctx, fresh)
	return surrogate, err
}

// cache stores a new fit, if there is one, for the next command. The campaign
// may be somebody else's, so a failure is not the command's.
func (v *view) cache(ctx context.Context, fit *state.Fit) {
	if fit != nil {
		_, _ = v.client.Ask(ctx, ledger.Request{Verb: ledger.CacheFit, Fit: fit})
	}
}
