package cli

import (
	"cmp"
	"context"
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
	Run      int             `json:"run"`
	Status   state.Status    `json:"status"`
	Inputs   map[string]any  `json:"inputs"`
	Outputs  map[string]any  `json:"outputs"`
	Started  *string         `json:"started"`
	Seconds  *float64        `json:"seconds"`
	Attempts int             `json:"attempts"`
	Reason   string          `json:"reason"`
	Origin   string          `json:"origin"`
	Estimate *state.Estimate `json:"estimate,omitempty"`
}

func runsCommand() *cobra.Command {
	var (
		asJSON, long bool
		wanted       []string
	)
	command := onCampaign(&cobra.Command{
		Use:   "runs [CAMPAIGN]",
		Short: "Print every run as a CSV table",
		Long: `Print every run as a CSV table. Fields are left out, unless --long or --output asks for them.
The table then has a row for each run and grid node, and "codriver import" reads it back.`,
	}, func(ctx context.Context, path string) error {
		v, err := openView(ctx, path)
		if err != nil {
			return err
		}
		outputs, err := selectOutputs(v.OutputNames(), wanted)
		if err != nil {
			return err
		}
		if !long && len(wanted) == 0 {
			outputs = slices.DeleteFunc(outputs, func(j int) bool { return len(v.Outputs[j].Axes) > 0 })
		}
		for i, run := range v.stored.Runs {
			v.stored.Runs[i] = v.WithFormulas(run)
		}
		if !asJSON {
			return writeRuns(v, outputs)
		}
		runs := make([]listedRun, len(v.stored.Runs))
		for i, run := range v.stored.Runs {
			if runs[i] = listRun(run); run.Outputs != nil {
				runs[i].Outputs = map[string]any{}
				for _, j := range outputs {
					runs[i].Outputs[v.Outputs[j].Name] = nest(run.Outputs[v.Outputs[j].Name].Numbers, v.Outputs[j].Shape)
				}
			}
		}
		return writeJSON(runs)
	})
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	command.Flags().BoolVar(&long, "long", false, "include fields")
	command.Flags().StringArrayVar(&wanted, "output", nil, "only the output `NAME`, scalar or field; may be repeated")
	return command
}

// nest returns a number, or arrays nested as in outputs.json.
func nest(numbers []float64, shape []int) any {
	if len(shape) == 0 {
		return numbers[0]
	}
	var parts []any
	for part := range slices.Chunk(numbers, len(numbers)/shape[0]) {
		parts = append(parts, nest(part, shape[1:]))
	}
	return parts
}

func listRun(run state.Run) listedRun {
	listed := listedRun{
		Run: run.Number, Status: run.Status, Inputs: run.Inputs,
		Attempts: len(run.Attempts), Reason: run.Reason, Origin: run.Origin, Estimate: run.Estimate,
	}
	if len(run.Attempts) == 0 {
		return listed
	}
	// The times are those of the attempt that gave the outputs, or else of the last.
	attempts := run.Attempts[min(run.Voided, len(run.Attempts)-1):]
	decisive := slices.IndexFunc(attempts, func(a state.Attempt) bool { return a.Outcome == state.Success && a.Outputs == nil })
	attempt := attempts[cmp.Or(decisive+1, len(attempts))-1]
	if !attempt.Started.IsZero() && run.Status != state.Queued {
		listed.Started = new(attempt.Started.UTC().Format(time.RFC3339))
		if attempt.Outcome != "" {
			listed.Seconds = new(math.Round(attempt.Seconds*1000) / 1000)
		}
	}
	return listed
}

func writeRuns(v *view, outputs []int) error {
	long := newLongForm(&v.Problem, outputs)
	inputs := v.InputNames()
	out := table.NewWriter(os.Stdout, slices.Concat([]string{"run", "status"}, inputs, long.header(""), []string{"started", "seconds", "attempts", "reason"}))
	for _, run := range v.stored.Runs {
		listed := listRun(run)
		write := func(cells []any) {
			out.Add(run.Number, string(run.Status))
			addInputs(out, inputs, run.Inputs)
			out.Add(cells...)
			out.Add(optional(listed.Started), optional(listed.Seconds), listed.Attempts, run.Reason)
			out.EndRow()
		}
		if run.Outputs == nil {
			write(make([]any, len(long.header(""))))
			continue
		}
		values := make([][]float64, len(v.Outputs))
		for _, j := range outputs {
			values[j] = run.Outputs[v.Outputs[j].Name].Numbers
		}
		for cells := range long.rows(nil, values) {
			write(cells)
		}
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
