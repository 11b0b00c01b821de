package plugins

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/plugins/internal/command"
	"github.com/codriver-sim/codriver/plugins/internal/goplugin"
	"github.com/codriver-sim/codriver/plugins/internal/guardian"
	"github.com/codriver-sim/codriver/plugins/internal/local"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
	"github.com/codriver-sim/codriver/plugins/internal/worker"
	"github.com/codriver-sim/codriver/sdk"
)

// The arguments with which this package starts the running program again.
const (
	// GuardCommand is followed by the arguments for [Guard].
	GuardCommand = guardian.Subcommand
	// BuiltinCommand is followed by the name of a simulator for [sdk.Serve].
	BuiltinCommand = goplugin.BuiltinSubcommand
	// ServeFlag is a flag of the worker command. Its value is the RunsDir of
	// a worker with ServeDaemon set.
	ServeFlag = local.ServeFlag
)

// Guard is the process that stands between a worker and its simulator.
func Guard(args []string) error { return guardian.Main(args) }

// WorkConfig places and tunes a worker. Paths are absolute.
type WorkConfig struct {
	CampaignDir, RunsDir string
	Log                  zerolog.Logger
	// ServeDaemon makes the worker take attempts from the daemon on its
	// standard input, instead of looking for them.
	ServeDaemon bool
	// IdleExit ends a worker that has found nothing for so long, unless zero.
	IdleExit time.Duration
}

// Work claims and runs waiting run folders. When the context ends, it ends the
// simulator and marks its attempt as lost.
func Work(ctx context.Context, config WorkConfig) error {
	w := &worker.Worker{CampaignDir: config.CampaignDir, RunsDir: config.RunsDir, Log: config.Log}
	defer w.Close()
	if config.ServeDaemon {
		w.Serve(ctx, os.Stdin)
		return nil
	}
	return w.Scan(ctx, config.IdleExit)
}

// A Trial is a run made outside the campaign, to show what a simulator is sent
// and what it gives.
type Trial struct {
	Dir     string
	Command []string // empty for a plugin
	Inputs  string   // the content of inputs.json
	Stdout  string   // the last lines
	Result  Result   // with Stderr also after a success
}

// Try runs the job in this process, in a hidden folder under runsDir that
// replaces that of the last trial.
func Try(ctx context.Context, campaignDir, runsDir string, job Job) (Trial, error) {
	w := &worker.Worker{CampaignDir: campaignDir, RunsDir: filepath.Join(runsDir, ".try"), Log: zerolog.Nop()}
	defer w.Close()
	if err := os.RemoveAll(w.RunsDir); err != nil {
		return Trial{}, err
	}
	if err := rundir.Publish(campaignDir, w.RunsDir, job); err != nil {
		return Trial{}, err
	}
	folder, err := rundir.Open(w.RunsDir, job.ID)
	if err != nil {
		return Trial{}, err
	}
	defer folder.Close()
	result, err := w.Attempt(ctx, job.ID)
	if err != nil {
		return Trial{}, err
	} else if result == nil {
		return Trial{}, fmt.Errorf("another trial is using %s", folder.Path())
	}
	result.Stderr = folder.Tail(rundir.StderrFile)
	return Trial{
		Dir: folder.Path(), Command: command.Line(job), Inputs: strings.TrimSpace(string(job.InputsJSON())),
		Stdout: folder.Tail(rundir.StdoutFile), Result: *result,
	}, nil
}

// Describe starts a plugin and asks for its inputs and outputs. An error ends
// with the plugin's last lines of stderr.
func Describe(ctx context.Context, campaignDir string, simulator Simulator) (sdk.Description, error) {
	var stderr rundir.TailWriter
	response, err := goplugin.Describe(ctx, campaignDir, simulator, &stderr)
	if tail := stderr.String(); err != nil && tail != "" {
		err = fmt.Errorf("%w\nIts stderr ended with:\n%s", err, tail)
	}
	var description sdk.Description
	for _, in := range response.GetInputs() {
		description.Inputs = append(description.Inputs, sdk.Input{
			Name: in.GetName(), Unit: in.GetUnit(), Min: in.GetMin(), Max: in.GetMax(),
			Log: in.GetLog(), Integer: in.GetInteger(), Choices: in.GetChoices(),
		})
	}
	for _, out := range response.GetOutputs() {
		description.Outputs = append(description.Outputs, sdk.Output{Name: out.GetName(), Unit: out.GetUnit(), Log: out.GetLog(), Axes: out.GetAxes()})
	}
	for _, axis := range response.GetAxes() {
		description.Axes = append(description.Axes, sdk.Axis{Name: axis.GetName(), Unit: axis.GetUnit(), Values: axis.GetValues(), Time: axis.GetTime()})
	}
	return description, err
}
