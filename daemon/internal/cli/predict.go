package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
	"github.com/codriver-sim/codriver/internal/table"
)

// predict holds at most batchRows at a time, and fewer if their fields would
// have more than batchValues.
const batchRows, batchValues = 4096, 1 << 20

const maxSamples = 10_000_000

type predictOptions struct {
	at                string
	outputs, statuses []string
	score, average    bool
	samples           int
}

func predictCommand() *cobra.Command {
	var options predictOptions
	var command *cobra.Command
	command = onCampaign(&cobra.Command{
		Use:   "predict [CAMPAIGN] --at FILE",
		Short: "Predict the outputs at the inputs in a CSV table",
		Long: `Predict the outputs at the inputs in a CSV table. NAME is the mean and NAME_sd the standard
deviation of the simulator's mean response, both in your units. p_fail is the chance that a run
there would fail. CAMPAIGN may be a file from export.

With --score, FILE also holds the true outputs, and a row for each output says how good the
predictions are.

A field has a row for each point and grid node. If FILE has a column for an axis, only that value
of the axis is predicted.

With --samples, the rows hold draws of the response that are joint over all points, outputs and nodes.
With --average in place of --at, it prints each output's mean over all inputs, the error bar of
that mean, and the output's variance over the inputs.`,
	}, func(ctx context.Context, path string) error {
		if options.average && (options.at != "" || options.score) {
			return usagef("--average covers all inputs, and takes no --at or --score")
		} else if options.at == "" && !options.average {
			return usagef("predict needs --at FILE, a CSV table with a column for each input")
		}
		if command.Flags().Changed("samples") && (options.samples < 1 || options.samples > maxSamples || options.score || options.average) {
			return usagef("--samples takes a number from 1 to %d, and no --score or --average", maxSamples)
		}
		return predict(ctx, path, options)
	})
	command.Flags().StringVar(&options.at, "at", "", "the table of inputs in `FILE`, or - for standard input")
	command.Flags().StringArrayVar(&options.outputs, "output", nil, "only the output `NAME`; may be repeated")
	command.Flags().BoolVar(&options.score, "score", false, "compare with the outputs in the table, instead of printing predictions")
	command.Flags().BoolVar(&options.average, "average", false, "print the mean and variance over all inputs")
	command.Flags().IntVar(&options.samples, "samples", 0, "print `N` joint draws of the response, instead of its mean and deviation")
	addStatusFlag(command, &options.statuses)
	return command
}

// A predictionSink takes predictions in batches, and prints a table.
type predictionSink interface {
	add(ctx context.Context, batch []rows.Row, prediction emulator.Response) error
	finish() error
}

func predict(ctx context.Context, path string, options predictOptions) error {
	v, err := openSource(ctx, path)
	if err != nil {
		return err
	}
	outputs, err := selectOutputs(v.OutputNames(), options.outputs)
	if err != nil {
		return fmt.Errorf("%w, leaving aside any with model = false", err)
	}
	if options.average {
		return writeAverages(ctx, v, outputs)
	}
	reader, err := rows.Open(v.Problem, options.at, options.score)
	if err != nil {
		return err
	}
	defer reader.Close()
	if reader.Words, err = rows.ParseStatusWords(options.statuses); err != nil {
		return usageError{err}
	}
	if options.samples > 0 {
		return writeSamples(ctx, v, reader, outputs, options)
	}
	// A mistake near the top of the table should not have to wait for a fit.
	batch, err := nextBatch(v.Problem, reader, options.score)
	if err != nil {
		return err
	}
	surrogate, err := v.surrogate(ctx)
	if err != nil {
		return err
	}

	var sink predictionSink = newScorer(options.at, surrogate, v.Problem, outputs)
	if !options.score {
		sink = newPredictionTable(v.Problem, outputs)
	}
	outside := 0
	for len(batch) > 0 && err == nil {
		// Reading a batch takes as long as predicting it, so the two overlap.
		current, read := batch, make(chan struct{})
		go func() {
			defer close(read)
			batch, err = nextBatch(v.Problem, reader, options.score)
		}()
		outside += countOutside(v.Problem, current)
		if err := predictBatch(ctx, surrogate, current, sink, options.at); err != nil {
			return err
		}
		<-read
	}
	warnOutside(v.Problem, outside)
	if err != nil && options.score {
		return err // the score of a part would pass for that of the table
	}
	return errors.Join(err, sink.finish())
}

func countOutside(p *problem.Problem, batch []rows.Row) (outside int) {
	for _, row := range batch {
		if !p.Within(row.Inputs) {
			outside++
		}
	}
	return outside
}

func warnOutside(p *problem.Problem, points int) {
	if points > 0 {
		say("Warning: %s outside the campaign's %s, where the surrogate can only extrapolate.", count(points, "point"), limitsOf(p))
	}
}

func predictBatch(ctx context.Context, surrogate *emulator.Emulator, batch []rows.Row, sink predictionSink, file string) error {
	inputs, places := splitRows(batch)
	prediction, err := surrogate.PredictAt(ctx, inputs, places)
	if errors.Is(err, emulator.ErrGridOnly) {
		at := slices.IndexFunc(places, func(place problem.Place) bool { return !surrogate.Problem().OnGrid(place) })
		return &table.Error{File: file, Line: batch[at].Line,
			Problem: err.Error() + `; ask for a node, or set model.kind to "separable", "lmc" or "nonseparable"`}
	} else if err != nil {
		return err
	}
	return sink.add(ctx, batch, prediction)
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
func nextBatch(p *problem.Problem, reader *rows.Reader, needOutputs bool) (batch []rows.Row, _ error) {
	for values, size := 0, p.Size(); len(batch) < batchRows && (values == 0 || values+size <= batchValues); {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if needOutputs && row.Outputs == nil {
			continue
		}
		// Rows for places of one field share its prediction.
		if row.At == nil || len(batch) == 0 || !maps.Equal(row.Inputs, batch[len(batch)-1].Inputs) {
			values += size
		} else {
			values += p.SizeAt(row.At)
		}
		batch = append(batch, row)
	}
	return batch, nil
}

type predictionTable struct {
	longForm
	out    *table.Writer
	inputs []string
}

func newPredictionTable(c *problem.Problem, outputs []int) *predictionTable {
	t := &predictionTable{longForm: newLongForm(c, outputs), inputs: c.InputNames()}
	t.out = table.NewWriter(os.Stdout, slices.Concat(t.inputs, t.header("", problem.DeviationSuffix), []string{problem.FailureColumn}))
	return t
}

func (t *predictionTable) add(_ context.Context, batch []rows.Row, prediction emulator.Response) error {
	for i, row := range batch {
		for cells := range t.rows(row.At, t.problem.Split(prediction.Mean[i], row.At), t.problem.Split(prediction.Deviation[i], row.At)) {
			addInputs(t.out, t.inputs, row.Inputs)
			t.out.Add(cells...)
			t.out.Add(prediction.Failure[i])
			t.out.EndRow()
		}
	}
	return nil
}

func (t *predictionTable) finish() error { return t.out.Flush() }
