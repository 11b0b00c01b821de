package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/rows"
	"github.com/codriver-sim/codriver/state"
)

func importCommand() *cobra.Command {
	var statuses []string
	command := &cobra.Command{
		Use:   "import [CAMPAIGN] FILE",
		Short: "Add finished runs from a table",
		Long: `Add finished runs from a table, as text or .xlsx, or from standard input if FILE is "-".

Columns are matched by name, and others are ignored. A row with an empty or NaN output is a failed
run. A column "status" may mark a row as failed, or as one to leave out, in the words of codriver or
of other tools. If any row is wrong, none is added; rows that the campaign has are not added again.
A row at inputs from "suggest --reserve" fills in that run. Imported runs count towards stop.runs.`,
		Args: cobra.RangeArgs(1, 2),
		RunE: func(command *cobra.Command, args []string) error {
			words, err := rows.ParseStatusWords(statuses)
			if err != nil {
				return usageError{err}
			}
			return importRuns(command.Context(), campaignArg(args[:len(args)-1]), args[len(args)-1], words)
		},
	}
	addStatusFlag(command, &statuses)
	return command
}

// limitsOf names what a problem's inputs must be within.
func limitsOf(p *problem.Problem) string {
	if p.Restricted() || slices.ContainsFunc(p.Inputs, func(in problem.Input) bool { return in.Step > 0 }) {
		return "bounds, steps, formulas or constraints"
	}
	return "bounds"
}

func addStatusFlag(command *cobra.Command, meanings *[]string) {
	command.Flags().StringArrayVar(meanings, "status", nil, "the `WORD=MEANING` of a status in the table: done, failed or skip; may be repeated")
}

func importRuns(ctx context.Context, path, file string, words rows.StatusWords) error {
	client, err := connect(ctx, path)
	if err != nil {
		return err
	}
	c, err := client.Load()
	if err != nil {
		return err
	}
	table, err := rows.Open(&c.Problem, file, true)
	if err != nil {
		return err
	}
	defer table.Close()
	table.Words = words
	all, err := table.All()
	if err != nil {
		return fmt.Errorf("%w\nNothing was imported", err)
	}

	request := ledger.Request{Verb: ledger.Import, Source: file}
	failed, outside := 0, 0
	var setup *state.Setup
	if units := c.Units(); units != nil {
		setup = &state.Setup{Units: units}
	}
	for _, row := range all {
		switch row.Status {
		case state.Cancelled:
			continue
		case state.Failed:
			failed++
		}
		row.Setup = setup
		if !c.Within(row.Inputs) || !c.OnSteps(row.Inputs) {
			outside++
		}
		request.Rows = append(request.Rows, row.Run)
	}
	response, err := client.Ask(ctx, request)
	if err != nil {
		return err
	}

	say("Imported %s from %s; the campaign now has %d done and %d failed.",
		count(len(response.Numbers), "run"), file, response.Status.Runs.Done, response.Status.Runs.Failed)
	for _, note := range []struct {
		rows int
		text string
	}{
		{len(request.Rows) - len(response.Numbers), "left out, as repeats"},
		{len(response.Filled), "filled in " + phrase.Spans(response.Filled) + ", which had been reserved"},
		{len(all) - len(request.Rows), "left out, as unfinished or cancelled"},
		{failed, "without a value for an output, or with the status failed, taken as failed"},
		{outside, "outside the " + limitsOf(&c.Problem) + ", kept as data"},
	} {
		if note.rows > 0 {
			say("  %s %s", count(note.rows, "row"), note.text)
		}
	}
	if failed > 0 && len(response.Numbers) < len(request.Rows) {
		say("  A failed row changes no run that is done; for that, use codriver withdraw --failed")
	}
	if in, at := c.Fidelity(); at >= 0 && !table.Has(in.Name) {
		say("  The table has no column %q, so its rows are taken to be at the last level, %v", in.Name, in.LastLevel())
	}
	if ignored := table.Ignored(); len(ignored) > 0 {
		say("  %s ignored: %s", count(len(ignored), "column"), abridge(ignored, phrase.MostListed))
	}
	return nil
}
