package cli

import (
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
)

func retryCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "retry [CAMPAIGN] [RUN...]",
		Short: "Queue failed runs again, at no cost to the budget",
		Long: `Queue failed runs again, at no cost to the budget. Without numbers, all failed runs are queued.
A cancelled run is queued only by its number.`,
		RunE: func(command *cobra.Command, args []string) error {
			path, request := ".", ledger.Request{Verb: ledger.Retry}
			for i, arg := range args {
				number, err := strconv.Atoi(arg)
				if _, statErr := os.Stat(arg); i == 0 && (err != nil || statErr == nil) {
					path = arg
				} else if err != nil {
					return usagef("%q is not a run's number; codriver runs lists them", arg)
				} else {
					request.Numbers = append(request.Numbers, number)
				}
			}
			response, err := ask(command.Context(), path, request)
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
