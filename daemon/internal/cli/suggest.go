package cli

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/internal/table"
)

func suggestCommand() *cobra.Command {
	const most = 10_000
	var (
		wanted     int
		candidates string
	)
	command := &cobra.Command{
		Use:   "suggest [CAMPAIGN]",
		Short: "Print the next inputs as a CSV table, without running them",
		Long: `Print the next inputs as a CSV table, without running them. Each allows for the runs under way,
and for the rows above it. Run them any way you like, and add the results with "codriver import".`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			ctx := command.Context()
			if wanted < 1 || wanted > most {
				return usagef("-n is %d, and should be from 1 to %d", wanted, most)
			}
			v, err := openView(ctx, campaignArg(args))
			if err != nil {
				return err
			}
			if err := v.ReadTemplates(); err != nil {
				return err
			}
			if candidates != "" {
				v.Design.Table = candidates
			}
			plan, err := planner.New(v.Campaign, newConsole(false).log)
			if err != nil {
				return err
			}
			decision, err := plan.Suggest(ctx, v.stored, wanted)
			if err != nil {
				return err
			}
			out := table.NewWriter(os.Stdout, v.InputNames())
			for _, values := range decision.Inputs {
				addInputs(out, v.InputNames(), values)
				out.EndRow()
			}
			if err := out.Flush(); err != nil {
				return err
			}
			if len(decision.Inputs) < wanted {
				say("Only %s left to run; all others have been used.", count(len(decision.Inputs), "input"))
			}
			v.cache(ctx, decision.Fit)
			return nil
		},
	}
	command.Flags().IntVarP(&wanted, "count", "n", 1, "how many inputs")
	command.Flags().StringVar(&candidates, "candidates", "", "choose among the rows of the table in `FILE`")
	return command
}
