package cli

import (
	"context"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/export"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
)

// A source is where a surrogate comes from: a campaign, or a file that export wrote.
type source struct {
	*campaign.Campaign
	surrogate func(context.Context) (*planner.Surrogate, error) // may have to fit
}

func openSource(ctx context.Context, path string) (source, error) {
	if !export.Is(path) {
		v, err := openView(ctx, path)
		if err != nil {
			return source{}, err
		}
		return source{v.Modelled(), v.surrogate}, nil
	}
	loaded, err := export.Load(ctx, path)
	if err != nil {
		return source{}, err
	}
	return source{loaded.Campaign(), func(context.Context) (*planner.Surrogate, error) { return loaded, nil }}, nil
}

func openSurrogate(ctx context.Context, path string) (*planner.Surrogate, error) {
	from, err := openSource(ctx, path)
	if err != nil {
		return nil, err
	}
	return from.surrogate(ctx)
}
