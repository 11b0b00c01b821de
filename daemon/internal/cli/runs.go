package cli

import (
	"cmp"
	"math"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/state"
)

// A listedRun is what "codriver runs --json" prints, so its keys are a promise.
type listedRun struct {
	Run      int                `json:"run"`
	Status   state.Status       `json:"status"`
	Inputs   map[string]any     `json:"inputs"`
	Outputs  map[string]float64 `json:"outputs"`
	Started  *string            `json:"started"`
	Seconds  *float64           `json:"seconds"`
	Attempts int                `json:"attempts"`
	Reason   string             `json:"reason"`
	Origin   string             `json:"origin"`
	Estimate *state.Estimate    `json:"estimate,omitempty"`
}

func runsCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "runs [CAMPAIGN]",
		Short: "Print every run as a CSV table",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			v, err := openView(command.Context(), campaignArg(args))
			if err != nil {
				return err
			}
			runs := make([]listedRun, len(v.stored.Runs))
			for i, run := range v.stored.Runs {
				runs[i] = listRun(run)
			}
			if asJSON {
				return writeJSON(runs)
			}
			return writeRuns(runs, v.InputNames(), v.OutputNames())
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

func listRun(run state.Run) listedRun {
	listed := listedRun{
		Run: run.Number, Status: run.Status, Inputs: run.Inputs, Outputs: run.Outputs,
		Attempts: len(run.Attempts), Reason: run.Reason, Origin: run.Origin, Estimate: run.Estimate,
	}
	if len(run.Attempts) == 0 {
		return listed
	}
	// The times are those of the attempt that gave the outputs, or else of the last.
	decisive := slices.IndexFunc(run.Attempts, func(a state.Attempt) bool { return a.Outcome == state.Success && a.Outputs == nil })
	attempt := run.Attempts[cmp.Or(decisive+1, len(run.Attempts))-1]
	if !attempt.Started.IsZero() && run.Status != state.Queued {
		listed.Started = new(attempt.Started.UTC().Format(time.RFC3339))
		if attempt.Outcome != "" {
			listed.Seconds = new(math.Round(attempt.Seconds*1000) / 1000)
		}
	}
	return listed
}

func writeRuns(runs []listedRun, inputs, outputs []string) error {
	out := table.NewWriter(os.Stdout, slices.Concat([]string{"run", "status"}, inputs, outputs, []string{"started", "seconds", "attempts", "reason"}))
	for _, run := range runs {
		out.Add(run.Run, string(run.Status))
		addInputs(out, inputs, run.Inputs)
		for _, name := range outputs {
			if value, ok := run.Outputs[name]; ok {
				out.Add(value)
			} else {
				out.Add(nil)
			}
		}
		out.Add(optional(run.Started), optional(run.Seconds), run.Attempts, run.Reason)
		out.EndRow()
	}
	return out.Flush()
}

func addInputs(out *table.Writer, names []string, values map[string]any) {
	for _, name := range names {
		out.Add(values[name])
	}
}

func optional[T any](value *T) any {
	if value == nil {
		return nil
	}
	return *value
}
