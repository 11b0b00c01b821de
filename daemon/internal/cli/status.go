package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
)

func statusCommand() *cobra.Command {
	var asJSON bool
	command := onCampaign(&cobra.Command{
		Use:   "status [CAMPAIGN]",
		Short: "Show progress, estimated error, time left, what is running and why runs failed",
	}, func(ctx context.Context, path string) error {
		response, err := ask(ctx, path, ledger.Request{Verb: ledger.Status})
		if err != nil {
			return err
		}
		if asJSON {
			return writeJSON(response.Status)
		}
		writeStatus(os.Stdout, response.Status, time.Now())
		return nil
	})
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

func writeJSON(value any) error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

func writeStatus(w io.Writer, status loop.Status, now time.Time) {
	section := func(label string, lines ...string) {
		if len(lines) > phrase.MostListed {
			lines = append(lines[:phrase.MostListed], fmt.Sprintf("and %d more", len(lines)-phrase.MostListed))
		}
		for _, line := range lines {
			fmt.Fprintf(w, "%-10s%s\n", label, strings.ReplaceAll(line, "\n", "\n"+strings.Repeat(" ", 10)))
			label = ""
		}
	}
	if status.Answer != "" {
		section("answer", status.Answer)
	}
	section("state", phrase.State(status))
	section("runs", phrase.Counts(status))
	section("cost", phrase.Spending(status)...)
	if len(status.Error) > 0 {
		section("error", fmt.Sprintf("%s (estimated RMSE over the output's spread, at %s)", listErrors(status), count(status.ErrorRuns, "run")))
	}
	section("model", phrase.Weights(status.Weights)...)
	section("time", phrase.Time(status))

	section("busy", phrase.Work(status, now)...)
	var open []string
	for _, attempt := range status.Open {
		open = append(open, phrase.Open(attempt, now))
	}
	section("under way", open...)
	section("waiting", describeFailures(status.Waiting)...)
	section("failed", describeFailures(status.Failures)...)
	section("warning", describeFailures(status.Warnings)...)
}

func describeFailures(failures []loop.Failure) (lines []string) {
	for _, failure := range failures {
		lines = append(lines, phrase.Runs(failure.Runs)+": "+failure.Reason)
	}
	return lines
}

func listErrors(status loop.Status) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(status.Error)) {
		parts = append(parts, name+" "+phrase.Estimate(status.Error[name]))
	}
	return abridge(parts, phrase.MostListed)
}
