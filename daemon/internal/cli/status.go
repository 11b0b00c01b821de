package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
)

func statusCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "status [CAMPAIGN]",
		Short: "Show progress, estimated error, time left, what is running and why runs failed",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			response, err := ask(command.Context(), campaignArg(args), ledger.Request{Verb: ledger.Status})
			if err != nil {
				return err
			}
			if asJSON {
				return writeJSON(response.Status)
			}
			writeStatus(os.Stdout, response.Status, time.Now())
			return nil
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

func writeJSON(value any) error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// mostListed bounds each list in the status.
const mostListed = 10

func writeStatus(w io.Writer, status loop.Status, now time.Time) {
	section := func(label string, lines ...string) {
		if len(lines) > mostListed {
			lines = append(lines[:mostListed], fmt.Sprintf("and %d more", len(lines)-mostListed))
		}
		for _, line := range lines {
			fmt.Fprintf(w, "%-10s%s\n", label, strings.ReplaceAll(line, "\n", "\n"+strings.Repeat(" ", 10)))
			label = ""
		}
	}
	section("state", describeState(status))
	section("runs", describeCounts(status))
	if len(status.Error) > 0 {
		section("error", fmt.Sprintf("%s (estimated RMSE over the output's spread, at %s)", listErrors(status), count(status.ErrorRuns, "run")))
	}
	section("model", describeWeights(status.Weights)...)
	elapsed := roughly(status.SecondsElapsed) + " so far"
	if status.SecondsLeft != nil {
		elapsed += ", about " + roughly(*status.SecondsLeft) + " left"
	}
	section("time", elapsed)

	var open []string
	for _, attempt := range status.Open {
		open = append(open, describeOpen(attempt, now))
	}
	section("under way", open...)
	section("waiting", describeFailures(status.Waiting)...)
	section("failed", describeFailures(status.Failures)...)
}

func describeFailures(failures []loop.Failure) (lines []string) {
	for _, failure := range failures {
		lines = append(lines, listRuns(failure.Runs)+": "+failure.Reason)
	}
	return lines
}

func describeState(status loop.Status) string {
	text := string(status.State)
	switch {
	case status.State == loop.Halted:
		return text + ", because " + status.Reason + "\n" + haltAdvice
	case status.Reason != "":
		return text + ": " + status.Reason
	case status.State == loop.Stopped:
		return text + "; codriver run starts the daemon"
	case status.State == loop.Paused && !status.Daemon:
		return text + ", with no daemon; go on with codriver resume and codriver run"
	case status.State == loop.Paused:
		return text + "; codriver resume lets it go on"
	}
	return text
}

func describeCounts(status loop.Status) string {
	runs := status.Runs
	text := fmt.Sprintf("%d done, %d failed, %d running, %d queued", runs.Done, runs.Failed, runs.Running, runs.Queued)
	if runs.Cancelled > 0 {
		text += fmt.Sprintf(", %d cancelled", runs.Cancelled)
	}
	if status.Budget > 0 {
		text += fmt.Sprintf("; the budget is %d", status.Budget)
	}
	return text
}

func describeOpen(attempt loop.OpenAttempt, now time.Time) string {
	text := fmt.Sprintf("run %d in %s: ", attempt.Run, attempt.Folder)
	if attempt.Started.IsZero() {
		return text + cmp.Or(attempt.Message, "waiting for a worker")
	}
	text += roughly(max(0, now.Sub(attempt.Started).Seconds()))
	if attempt.Worker != "" {
		text += " on " + attempt.Worker
	}
	if attempt.Fraction > 0 {
		text += ", at " + percent(attempt.Fraction)
	}
	if attempt.Message != "" {
		text += ": " + attempt.Message
	}
	return text
}

// describeWeights names the members that matter to each output, heaviest first.
func describeWeights(weights map[string]map[string]float64) (lines []string) {
	for _, output := range slices.Sorted(maps.Keys(weights)) {
		members, parts := slices.Sorted(maps.Keys(weights[output])), []string{}
		slices.SortStableFunc(members, func(a, b string) int { return cmp.Compare(weights[output][b], weights[output][a]) })
		for _, member := range members {
			if weight := weights[output][member]; weight >= 0.02 {
				parts = append(parts, fmt.Sprintf("%s %.0f%%", member, 100*weight))
			}
		}
		lines = append(lines, output+": "+strings.Join(parts, ", "))
	}
	return lines
}

func listErrors(status loop.Status) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(status.Error)) {
		parts = append(parts, name+" "+percent(status.Error[name]))
	}
	return abridge(parts, mostListed)
}

func listRuns(numbers []int) string {
	if len(numbers) == 1 {
		return "run " + strconv.Itoa(numbers[0])
	}
	parts := make([]string, len(numbers))
	for i, number := range numbers {
		parts[i] = strconv.Itoa(number)
	}
	return "runs " + abridge(parts, mostListed)
}
