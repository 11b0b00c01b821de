package plugins

import (
	"context"
	"os"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/plugins/internal/bridge"
	"github.com/codriver-sim/codriver/plugins/internal/goplugin"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/local"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
	"github.com/codriver-sim/codriver/plugins/internal/slurm"
	"github.com/codriver-sim/codriver/plugins/internal/worker"
)

// The arguments with which this package starts the running program again.
const (
	// GuardCommand stands for [Guard].
	GuardCommand = guardian.Subcommand
	// BridgeCommand is followed by the arguments for [Bridge].
	BridgeCommand = bridge.Subcommand
	// BuiltinCommand is followed by the name of a simulator for [sdk.Serve].
	BuiltinCommand = goplugin.BuiltinSubcommand
	// ServeFlag is a flag of the worker command. Its value is the RunsDir of
	// a worker with ServeDaemon set.
	ServeFlag = local.ServeFlag
	// AttemptFlag is another. Its value is the worker's Attempt.
	AttemptFlag = slurm.AttemptFlag
)

// Guard is the process that stands between a worker and its simulator.
func Guard() error { return guardian.Main() }

// Bridge is the plugin that serves a C++, Python or MATLAB simulator.
func Bridge(args []string) error { return bridge.Main(args) }

// WorkConfig places and tunes a worker. Paths are absolute.
type WorkConfig struct {
	CampaignDir, RunsDir string
	Log                  zerolog.Logger
	// ServeDaemon makes the worker take attempts from the daemon on its
	// standard input, instead of looking for them.
	ServeDaemon bool
	// Attempt, if not empty, is the folder of the one attempt to run instead.
	Attempt string
	// IdleExit ends a worker that has found nothing for so long, unless zero.
	IdleExit time.Duration
}

// Work claims and runs waiting run folders. When the context ends, it ends the
// simulator and marks its attempt as lost.
func Work(ctx context.Context, config WorkConfig) error {
	w := &worker.Worker{CampaignDir: config.CampaignDir, RunsDir: config.RunsDir, Log: config.Log}
	defer w.Close()
	if id, ok := rundir.ParseID(config.Attempt); ok {
		return w.One(ctx, id)
	} else if config.ServeDaemon {
		w.Serve(ctx, os.Stdin)
		return nil
	}
	return w.Scan(ctx, config.IdleExit)
}
