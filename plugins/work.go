package plugins

import (
	"cmp"
	"context"
	"os"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/plugins/internal/bridge"
	"github.com/codriver-sim/codriver/plugins/internal/goplugin"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/local"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
	"github.com/codriver-sim/codriver/plugins/internal/scheduler"
	"github.com/codriver-sim/codriver/plugins/internal/worker"
	"github.com/codriver-sim/codriver/sdk"
)

// ServeInternal is the program, if its arguments are those with which this
// package starts it again: a guardian, the bridge, or a bundled simulator.
func ServeInternal(args []string, builtin func(name string) (sdk.Simulator, error)) (served bool, _ error) {
	switch {
	case len(args) == 1 && args[0] == guardian.Subcommand:
		return true, guardian.Main()
	case len(args) > 0 && args[0] == bridge.Subcommand:
		return true, bridge.Main(args[1:])
	case len(args) == 2 && args[0] == goplugin.BuiltinSubcommand:
		simulator, err := builtin(args[1])
		if err == nil {
			sdk.Serve(simulator)
		}
		return true, err
	}
	return false, nil
}

// WorkConfig places and tunes a worker. Paths are absolute.
type WorkConfig struct {
	CampaignDir, RunsDir string
	Log                  zerolog.Logger
	// IdleExit ends a worker that has found nothing for so long, unless zero.
	IdleExit time.Duration

	// An executor tells its worker where the runs are. The worker then runs the
	// one attempt, or else those that the daemon names on its standard input.
	executorRunsDir, attempt, slotDir string
}

// ExecutorFlags returns the flags that an executor gives the worker command,
// and where their values go.
func (c *WorkConfig) ExecutorFlags() map[string]*string {
	return map[string]*string{local.ServeFlag: &c.executorRunsDir, local.SlotFlag: &c.slotDir, scheduler.AttemptFlag: &c.attempt}
}

// ByExecutor reports whether an executor has started the worker, which then
// needs no RunsDir.
func (c *WorkConfig) ByExecutor() bool { return c.executorRunsDir != "" }

// Work claims and runs waiting run folders. When the context ends, it ends the
// simulator and marks its attempt as lost.
func Work(ctx context.Context, config WorkConfig) error {
	w := &worker.Worker{CampaignDir: config.CampaignDir, RunsDir: cmp.Or(config.executorRunsDir, config.RunsDir), SlotDir: config.slotDir, Log: config.Log}
	defer w.Close()
	if id, ok := rundir.ParseID(config.attempt); ok {
		w.Preempted = scheduler.Preempted
		return w.One(ctx, id)
	} else if config.ByExecutor() {
		w.Serve(ctx, os.Stdin)
		return nil
	}
	return w.Scan(ctx, config.IdleExit)
}
