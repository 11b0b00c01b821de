package cli

import (
	"context"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/export"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
)

// A source is where a surrogate comes from: a campaign, or a file that export wrote.
type source struct {
	*problem.Problem
	surrogate func(context.Context) (*emulator.Emulator, error) // may have to fit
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
	return source{loaded.Problem(), func(context.Context) (*emulator.Emulator, error) { return loaded, nil }}, nil
}

func openSurrogate(ctx context.Context, path string) (*emulator.Emulator, error) {
	from, err := openSource(ctx, path)
	if err != nil {
		return nil, err
	}
	return from.surrogate(ctx)
}
