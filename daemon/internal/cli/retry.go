package cli

import (
	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
)

func retryCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "retry [CAMPAIGN] [RUN...]",
		Short: "Queue failed runs again, at no cost to the budget",
		Long: `Queue failed runs again, at no cost to the budget. Without numbers, all failed runs are queued.
A cancelled or withdrawn run is queued only by its number. A reserved one is then left to the daemon.`,
		RunE: func(command *cobra.Command, args []string) error {
			path, numbers, err := campaignAndRuns(args)
			if err != nil {
				return err
			}
			response, err := ask(command.Context(), path, ledger.Request{Verb: ledger.Retry, Numbers: numbers})
			switch {
			case err != nil:
			case len(response.Numbers) == 0:
				say("No run has failed.")
			default:
				say("Queued %s again.%s", phrase.Runs(response.Numbers), daemonHint(response))
			}
			return err
		},
	}
}
