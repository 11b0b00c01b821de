package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/internal/table"
)

// batchSize is the number of rows that predict holds at a time.
const batchSize = 4096

type predictOptions struct {
	at      string
	outputs []string
	score   bool
}

func predictCommand() *cobra.Command {
	var options predictOptions
	command := &cobra.Command{
		Use:   "predict [CAMPAIGN] --at FILE",
		Short: "Predict the outputs at the inputs in a CSV table",
		Long: `Predict the outputs at the inputs in a CSV table. NAME is the mean and NAME_sd the standard
deviation of the simulator's mean response, both in your units. p_fail is the chance that a run
there would fail.

With --score, FILE also holds the true outputs, and a row for each output says how good the
predictions are.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if options.at == "" {
				return usagef("predict needs --at FILE, a CSV table with a column for each input")
			}
			return predict(command.Context(), campaignArg(args), options)
		},
	}
	command.Flags().StringVar(&options.at, "at", "", "the table of inputs in `FILE`, or - for standard input")
	command.Flags().StringArrayVar(&options.outputs, "output", nil, "only the output `NAME`; may be repeated")
	command.Flags().BoolVar(&options.score, "score", false, "compare with the outputs in the table, instead of printing predictions")
	return command
}

// A predictionSink takes predictions in batches, and prints a table.
type predictionSink interface {
	add(rows []campaign.Row, prediction planner.Prediction)
	finish() error
}

func predict(ctx context.Context, path string, options predictOptions) error {
	v, err := openView(ctx, path)
	if err != nil {
		return err
	}
	outputs, err := selectOutputs(v.OutputNames(), options.outputs)
	if err != nil {
		return err
	}
	rows, err := v.OpenRows(options.at, options.score)
	if err != nil {
		return err
	}
	defer rows.Close()
	// A mistake near the top of the table should not have to wait for a fit.
	batch, err := nextBatch(rows, options.score)
	if err != nil {
		return err
	}
	surrogate, err := v.surrogate(ctx)
	if err != nil {
		return err
	}

	var sink predictionSink = newScorer(options.at, surrogate, v.OutputNames(), outputs)
	if !options.score {
		sink = newPredictionTable(v.Campaign, outputs)
	}
	outside := 0
	for ; len(batch) > 0 && err == nil; batch, err = nextBatch(rows, options.score) {
		inputs := make([]map[string]any, len(batch))
		for i, row := range batch {
			if inputs[i] = row.Inputs; !v.Within(row.Inputs) {
				outside++
			}
		}
		prediction, err := surrogate.Predict(ctx, inputs)
		if err != nil {
			return err
		}
		sink.add(batch, prediction)
	}
	if outside > 0 {
		say("Warning: %s outside the campaign's bounds, where the surrogate can only extrapolate.", count(outside, "point"))
	}
	return errors.Join(err, sink.finish())
}

func (v *view) surrogate(ctx context.Context) (*planner.Surrogate, error) {
	v.Design.Table = "" // candidates play no part in a fit
	plan, err := planner.New(v.Campaign, newConsole(false).log)
	if err != nil {
		return nil, err
	}
	surrogate, err := plan.Surrogate(ctx, v.stored)
	if err == nil {
		v.cache(ctx, surrogate.Fresh)
	}
	return surrogate, err
}

// selectOutputs returns the positions of the wanted outputs, or of all.
func selectOutputs(names, wanted []string) ([]int, error) {
	if len(wanted) == 0 {
		wanted = names
	}
	positions := make([]int, len(wanted))
	for i, name := range wanted {
		if positions[i] = slices.Index(names, name); positions[i] < 0 {
			return nil, usagef("the campaign has no output %q; it has %s", name, strings.Join(names, ", "))
		}
	}
	return positions, nil
}

// nextBatch returns no rows at the end of the table.
func nextBatch(rows *campaign.Rows, needOutputs bool) (batch []campaign.Row, _ error) {
	for len(batch) < batchSize {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if !needOutputs || row.Outputs != nil {
			batch = append(batch, row)
		}
	}
	return batch, nil
}

type predictionTable struct {
	out     *table.Writer
	inputs  []string
	outputs []int
}

func newPredictionTable(c *campaign.Campaign, outputs []int) *predictionTable {
	header := c.InputNames()
	for _, j := range outputs {
		header = append(header, c.Outputs[j].Name, c.Outputs[j].Name+campaign.DeviationSuffix)
	}
	return &predictionTable{out: table.NewWriter(os.Stdout, append(header, campaign.FailureColumn)), inputs: c.InputNames(), outputs: outputs}
}

func (t *predictionTable) add(rows []campaign.Row, prediction planner.Prediction) {
	for i, row := range rows {
		addInputs(t.out, t.inputs, row.Inputs)
		for _, j := range t.outputs {
			t.out.Add(prediction.Mean[i][j], prediction.Deviation[i][j])
		}
		t.out.Add(prediction.Failure[i])
		t.out.EndRow()
	}
}

func (t *predictionTable) finish() error { return t.out.Flush() }
