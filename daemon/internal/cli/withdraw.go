package cli

import (
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
)

func withdrawCommand() *cobra.Command {
	var failed bool
	command := &cobra.Command{
		Use:   "withdraw [CAMPAIGN] RUN...",
		Short: "Take runs out of the data, and keep their files",
		Long: `Take runs out of the data, and keep their files. RUN is a number, or a range such as 3-10.

A withdrawn run is cancelled, and gives its share of the budget back. With --failed it is a failed
run instead: it stays spent, and teaches the model where not to go. Either way, "codriver retry"
with its number runs it again. A failed or a reserved run can be withdrawn too.`,
		RunE: func(command *cobra.Command, args []string) error {
			path, numbers, err := campaignAndRuns(args)
			if err != nil {
				return err
			} else if numbers == nil {
				return usagef("withdraw needs the numbers of runs; codriver runs lists them")
			}
			response, err := ask(command.Context(), path, ledger.Request{Verb: ledger.Withdraw, Numbers: numbers, Failed: failed})
			switch {
			case err != nil:
			case len(response.Numbers) == 0:
				say("Nothing was changed, since that is so already.")
			default:
				say("Withdrew %s. The campaign now has %s.", phrase.Spans(response.Numbers), phrase.Counts(response.Status))
			}
			return err
		},
	}
	command.Flags().BoolVar(&failed, "failed", false, "mark the runs as failed, and not as cancelled")
	return command
}

// campaignAndRuns reads an optional campaign, and then runs by their numbers or ranges.
func campaignAndRuns(args []string) (path string, numbers []int, _ error) {
	const most = 1_000_000
	path = "."
	for i, arg := range args {
		from, to, isRange := strings.Cut(strings.TrimSuffix(arg, ","), "-")
		if !isRange {
			to = from
		}
		first, err := strconv.Atoi(from)
		last, lastErr := strconv.Atoi(to)
		valid := err == nil && lastErr == nil && first <= last && last-first < most-len(numbers)
		if _, statErr := os.Stat(arg); i == 0 && (!valid || statErr == nil) {
			path = arg
			continue
		} else if !valid {
			return "", nil, usagef("%q is not a run's number, or a range such as 3-10; codriver runs lists them", arg)
		}
		for step := range last - first + 1 {
			numbers = append(numbers, first+step)
		}
	}
	return path, numbers, nil
}
