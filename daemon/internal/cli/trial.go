package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// trial makes one run that is not stored, and shows what was sent and read.
func trial(ctx context.Context, c *campaign.Campaign) error {
	if !c.Simulator.HasAdapter() {
		return usagef("there is no simulator to try; give a command, or another adapter, under [simulator]")
	}
	for _, warning := range c.UnusedWarnings() {
		say("Warning: %s", warning)
	}
	job := c.Job(plugins.ID{Run: 1, Attempt: 1}, c.TrialValues())
	job.Created = time.Now()
	tried, err := plugins.Try(ctx, c.Dir, c.RunsDir, job)
	if err != nil {
		return err
	}
	run := state.Run{Inputs: job.Values(), Outputs: tried.Result.Outputs}
	fmt.Printf("\nTrial run, which is not stored:\n")
	showField("folder", tried.Dir)
	showField("command", quoteArgs(tried.Command))
	showField("sent", tried.Inputs)
	showField("files", abridge(tried.Files, 30))
	showField("stdout", tried.Stdout)
	showField("stderr", tried.Result.Stderr)
	for _, file := range slices.Sorted(maps.Keys(tried.Ends)) {
		if end := tried.Ends[file]; end != "" {
			showField("end of", file+":\n"+end)
		}
	}
	showField("read", listOutputs(c, c.WithFormulas(run)))
	showField("from", listReadings(tried))
	showField("seconds", fmt.Sprintf("%.3f", tried.Result.Seconds))
	if tried.Result.Warning != "" {
		say("Warning: %s", tried.Result.Warning)
	}
	if run.Outputs == nil {
		return fmt.Errorf("%w: %s", campaign.ErrSimulator, tried.Result.Reason)
	}
	if err := c.Accept(run); err != nil {
		return fmt.Errorf("%w: %w", campaign.ErrSimulator, err)
	}
	return nil
}

func showField(label, text string) {
	if text != "" {
		fmt.Printf("  %-9s%s\n", label, strings.ReplaceAll(text, "\n", "\n"+strings.Repeat(" ", 11)))
	}
}

func listOutputs(c *campaign.Campaign, run state.Run) string {
	var lines []string
	for _, output := range c.Outputs {
		if value, ok := run.Outputs[output.Name]; ok {
			lines = append(lines, strings.TrimSpace(output.Name+" = "+decimal.FormatValue(value.Summary())+" "+output.Unit))
		}
	}
	return strings.Join(lines, "\n")
}

// listReadings shows the line that each output came from, and each fault for which the
// run's reason had no room.
func listReadings(tried plugins.Trial) string {
	var lines []string
	for _, reading := range tried.Readings {
		if reading.Err == nil {
			lines = append(lines, fmt.Sprintf("%s: %s:%d, %s:\n  %.200s", reading.Output, reading.File, reading.Line, reading.Account, strings.TrimSpace(reading.Text)))
		} else if fault := reading.Err.Error(); !strings.Contains(tried.Result.Reason, fault) && !slices.Contains(lines, fault) {
			lines = append(lines, fault)
		}
	}
	return strings.Join(lines, "\n")
}

// quoteArgs shows where each argument starts and ends.
func quoteArgs(args []string) string {
	shown := make([]string, len(args))
	for i, arg := range args {
		if shown[i] = arg; arg == "" || strings.ContainsAny(arg, " \t\n\"'") {
			shown[i] = strconv.Quote(arg)
		}
	}
	return strings.Join(shown, " ")
}
