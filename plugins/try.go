package plugins

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/plugins/internal/bridge"
	"github.com/codriver-sim/codriver/plugins/internal/command"
	"github.com/codriver-sim/codriver/plugins/internal/extract"
	"github.com/codriver-sim/codriver/plugins/internal/goplugin"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
	"github.com/codriver-sim/codriver/plugins/internal/umbridge"
	"github.com/codriver-sim/codriver/plugins/internal/worker"
	"github.com/codriver-sim/codriver/sdk"
)

// A Trial is a run made outside the campaign, to show what a simulator is sent
// and what it gives.
type Trial struct {
	Dir     string
	Command []string // empty unless the campaign gives one
	Inputs  string   // the content of inputs.json
	Files   []string // what the folder holds afterwards
	Stdout  string   // the last lines
	Result  Result   // with Stderr also after a success
	// Readings tell where each output with a Source was found, or why it was not.
	Readings []extract.Reading
	// Ends has the last lines of those files, if the run failed.
	Ends map[string]string
}

// Try runs the job in this process, in a hidden folder under runsDir that
// replaces that of the last trial.
func Try(ctx context.Context, campaignDir, runsDir string, job Job) (Trial, error) {
	w := &worker.Worker{CampaignDir: campaignDir, RunsDir: filepath.Join(runsDir, ".try"), Log: zerolog.Nop()}
	defer w.Close()
	job.Simulator.Clean = false
	if job.Executor == Local {
		job.Simulator.Env = worker.WithSlot(job.Simulator.Env, 0)
	}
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
	var files []string
	entries, _ := os.ReadDir(folder.Path()) // it was just there
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".") {
			files = append(files, entry.Name())
		}
	}
	line := slices.Concat(command.Line(job), job.Simulator.Plugin, job.Simulator.Bridge)
	readings, ends := command.Read(folder, job), map[string]string{}
	for _, reading := range readings {
		if result.Outcome != rundir.Success && !rundir.Reserved(reading.File) {
			ends[reading.File] = folder.Tail(reading.File)
		}
	}
	return Trial{
		Files: files, Readings: readings, Ends: ends,
		Dir: folder.Path(), Command: line, Inputs: strings.TrimSpace(string(rundir.InputsJSON(job))),
		Stdout: folder.Tail(rundir.StdoutFile), Result: *result,
	}, nil
}

// Probe returns what can be told to be wrong with a simulator without a run:
// that there is no MATLAB, or that a server's model does not fit the job.
func Probe(ctx context.Context, job Job) (err error) {
	if _, ownPath := job.Simulator.Env["PATH"]; job.Simulator.Matlab != "" && !ownPath {
		_, err = bridge.FindMatlab()
	} else if job.Simulator.UMBridge != nil {
		err = umbridge.Probe(ctx, job)
	}
	return err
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
		description.Axes = append(description.Axes, sdk.Axis{
			Name: axis.GetName(), Unit: axis.GetUnit(), Values: axis.GetValues(), Time: axis.GetTime(), Coordinates: axis.GetCoordinates(),
		})
	}
	return description, err
}
