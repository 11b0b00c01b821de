package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/decimal"
	"github.com/codriver-sim/codriver/plugins"
)

func checkCommand() *cobra.Command {
	var try bool
	command := onCampaign(&cobra.Command{
		Use:   "check [CAMPAIGN]",
		Short: "Validate a campaign, and with --try make one trial run",
	}, func(ctx context.Context, path string) error {
		ctx, stop := untilSignal(ctx)
		defer stop()
		c, plan, err := check(ctx, path)
		if err != nil {
			return err
		}
		summarise(c, plan)
		if try {
			return trial(ctx, c)
		}
		return nil
	})
	command.Flags().BoolVar(&try, "try", false, "run the simulator once, near the middle of the bounds, and show what was sent and read")
	return command
}

func check(ctx context.Context, path string) (*campaign.Campaign, *planner.Planner, error) {
	c, err := campaign.Read(path)
	if err != nil {
		return nil, nil, err
	}
	asking, missing := campaign.AskAlways, c.CheckProgram()
	if missing != nil && c.Executor.Kind != plugins.Local {
		say("Warning: %v\nThat is fine if the workers run elsewhere.", missing)
		asking, missing = campaign.AskOnce, nil
	}
	if err := errors.Join(c.CheckFiles(), missing); err != nil {
		return nil, nil, err
	}
	if err := c.Complete(ctx, asking); err != nil {
		return nil, nil, err
	}
	if err := c.ReadTemplates(); err != nil {
		return nil, nil, err
	}
	if err := plugins.Probe(ctx, c.Job(plugins.ID{}, c.Middle())); err != nil && c.Executor.Kind == plugins.Local {
		return nil, nil, fmt.Errorf("%w: %w", campaign.ErrSimulator, err)
	} else if err != nil {
		say("Warning: %v\nThat is fine if the workers run elsewhere.", err)
	}
	v, err := viewOf(ctx, c)
	if err != nil {
		return nil, nil, err
	}
	for _, drift := range c.Drifts(v.stored.Runs) {
		say("Warning: %s", phrase.Drift(drift.Parts, drift.Runs))
	}
	for _, warning := range c.Warnings() {
		say("Warning: %s", warning)
	}
	if err := c.Runnable(); err != nil {
		say("Note: import, suggest and predict work, and run does not yet:\n%v", err)
	}
	plan, err := planner.New(c, newConsole(false).log)
	return c, plan, err
}

func summarise(c *campaign.Campaign, plan *planner.Planner) {
	fmt.Printf("%s is valid.\n", c.File)
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, input := range c.Inputs {
		fmt.Fprintf(w, "  input\t%s\t%s\n", input.Name, describeInput(input))
	}
	for _, output := range c.Outputs {
		text := qualify(output.Unit, len(output.Axes) > 0, "over "+strings.Join(output.AxisNames, " × "))
		text = qualify(qualify(text, output.Formula != "", "computed as "+output.Formula), output.Unmodelled, "only recorded")
		fmt.Fprintf(w, "  output\t%s\t%s\n", output.Name, qualify(text, output.Log, "modelled by its logarithm"))
	}
	for _, axis := range c.Axes {
		text := fmt.Sprintf("%d values from %.6g to %.6g %s", len(axis.Values), axis.Values[0], axis.Values[len(axis.Values)-1], axis.Unit)
		if axis.Points != nil {
			text = qualify(fmt.Sprintf("%d points in %s", len(axis.Values), strings.Join(axis.Points.Names, ", ")), axis.Unit != "", axis.Unit)
		}
		text = qualify(strings.TrimSpace(text), axis.Log, "on a log scale")
		fmt.Fprintf(w, "  axis\t%s\t%s\n", axis.Name, qualify(text, axis.Time, "time"))
	}
	for _, correlation := range c.Correlations {
		fmt.Fprintf(w, "  correlation\t%s\t%v\n", strings.Join(correlation.Inputs, ", "), correlation.Value)
	}
	_ = w.Flush()
	if share := c.FeasibleShare(); len(c.Constraints) > 0 || share < 1 {
		fmt.Printf("About %s of the inputs' range is feasible, under %s.\n", phrase.Percent(share), count(len(c.Constraints), "constraint"))
	}
	design := fmt.Sprintf("%s of a %s design", count(plan.InitialRuns(), "run"), c.Design.InitialKind)
	if c.Design.Table != "" {
		design = count(plan.InitialRuns(), "space-filling run") + " from the table of candidates"
	}
	chooser := c.Design.Criterion.String()
	if c.Goal.Key != "" && c.Design.Criterion != designs.SpaceFilling {
		chooser = "for the goal " + goal.Of(c).String()
	}
	if design += ", then " + chooser; c.Design.Criterion != designs.SpaceFilling {
		design += " on the model " + c.Model.Kind
	}
	fmt.Printf("First %s; %d at a time, by the %s executor.\n", design, c.Executor.Parallel, c.Executor.Kind)
}

func describeInput(input problem.Input) string {
	switch {
	case input.Fixed != nil:
		return strings.TrimSpace("held at " + decimal.FormatValue(input.Fixed) + " " + input.Unit)
	case input.Formula != "":
		return qualify(input.Unit, true, "computed as "+input.Formula)
	case input.Choices != nil:
		choices := make([]string, len(input.Choices))
		for i, choice := range input.Choices {
			choices[i] = decimal.FormatValue(choice)
		}
		if input.Fidelity && input.Costs == nil {
			return "levels " + strings.Join(choices, ", ") + ", whose costs are learnt from the runs' times"
		} else if input.Fidelity {
			return fmt.Sprintf("levels %s, which cost %s", strings.Join(choices, ", "), strings.ReplaceAll(strings.Trim(fmt.Sprint(input.Costs), "[]"), " ", ", "))
		}
		return "one of " + abridge(choices, phrase.MostListed)
	}
	text := strings.TrimSpace(decimal.Format(input.Min) + " to " + decimal.Format(input.Max) + " " + input.Unit)
	if d := input.Distribution; d != nil && d.SD > 0 {
		text = fmt.Sprintf("%s with mean %s and sd %s; runs from %s", d.Kind, decimal.Format(d.Mean), decimal.Format(d.SD), text)
	} else if d != nil {
		text = fmt.Sprintf("%s with mode %s, from %s", d.Kind, decimal.Format(d.Mode), text)
	}
	text = qualify(text, input.Step > 0, "in steps of "+decimal.Format(input.Step))
	return qualify(qualify(text, input.Integer, "whole numbers"), input.Log, "on a log scale")
}

func qualify(text string, condition bool, more string) string {
	if condition {
		return strings.TrimPrefix(text+", "+more, ", ")
	}
	return text
}
