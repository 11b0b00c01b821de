package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/internal/table"
)

func answerCommand() *cobra.Command {
	var asJSON bool
	var samples int
	var command *cobra.Command
	command = onCampaign(&cobra.Command{
		Use:   "answer [CAMPAIGN]",
		Short: "Print the answer to the campaign's goal, and how sure it is",
		Long: `Print the answer to the campaign's [goal]: the best run or the Pareto set, the probability of an
event, or the inputs that match measurements. It uses every run so far, whatever chose them.`,
	}, func(ctx context.Context, path string) error {
		v, err := openView(ctx, path)
		if err != nil {
			return err
		}
		sampling := command.Flags().Changed("samples")
		if v.Goal.Key == "" {
			return v.ErrorAt("goal", "the campaign has no goal; add a [goal] with minimize, maximize, probability or match")
		} else if sampling && (samples < 1 || samples > maxSamples || asJSON || v.Goal.Measurements == nil) {
			return usagef("--samples is for a goal with match. It takes a number from 1 to %d, and no --json", maxSamples)
		}
		surrogate, err := v.surrogate(ctx)
		if err != nil {
			return err
		}
		answer, err := goal.Of(v.Campaign).Answer(ctx, surrogate)
		switch {
		case err != nil:
			return err
		case asJSON:
			return writeJSON(answer)
		case sampling:
			return writePosterior(v.Campaign, answer, samples)
		}
		return writeAnswer(v.Campaign, answer)
	})
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	command.Flags().IntVar(&samples, "samples", 0, "print `N` inputs that are drawn from the posterior of a match, as a CSV table")
	return command
}

func writeAnswer(c *campaign.Campaign, answer *goal.Answer) error {
	fmt.Println(answer.Sentence)
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if answer.Optimum != nil && len(answer.Best) > 0 {
		outputs := slices.DeleteFunc(c.OutputNames(), func(name string) bool { _, ok := answer.Best[0].Outputs[name]; return !ok })
		fmt.Fprintf(w, "\n  run\t%s\n", strings.Join(slices.Concat(c.InputNames(), outputs), "\t"))
		for _, design := range answer.Best {
			fmt.Fprintf(w, "  %d", design.Run)
			for _, name := range c.InputNames() {
				fmt.Fprintf(w, "\t%s", decimal.FormatValue(design.Inputs[name]))
			}
			for _, name := range outputs {
				fmt.Fprintf(w, "\t%.6g", design.Outputs[name])
			}
			fmt.Fprintln(w)
		}
	}
	if answer.Match != nil {
		fmt.Fprintln(w, "\n  input\tmean\tsd\t95% interval")
		for _, name := range c.InputNames() {
			if e := answer.Inputs[name]; e.Moments != nil {
				fmt.Fprintf(w, "  %s\t%s\t%.2g\t%s to %s\n", name, phrase.Beside(e.Mean, e.SD), e.SD, phrase.Beside(e.Interval[0], e.SD), phrase.Beside(e.Interval[1], e.SD))
			}
		}
	}
	precision := "not known yet"
	if answer.Precision != nil {
		precision = fmt.Sprintf("%.2g", *answer.Precision)
	}
	fmt.Fprintf(w, "\nAfter %s, the precision that stop.precision reads is %s.\n%s\n", count(answer.Runs, "run"), precision, strings.Join(answer.Warnings, "\n"))
	return w.Flush()
}

func writePosterior(c *campaign.Campaign, answer *goal.Answer, samples int) error {
	if !answer.Fits {
		say("Warning: %s", answer.Sentence)
	}
	names := c.InputNames()
	out := table.NewWriter(os.Stdout, names)
	err := answer.Sample(samples, func(point []float64) {
		addInputs(out, names, c.Values(point))
		out.EndRow()
	})
	return errors.Join(err, out.Flush())
}
