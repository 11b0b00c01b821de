package cli

import (
	"context"
	"crypto/rand"
	"os"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/internal/table"
	"github.com/codriver-sim/codriver/state"
)

type suggestOptions struct {
	wanted     int
	candidates string
	reserve    bool
}

func suggestCommand() *cobra.Command {
	const most = 10_000
	var options suggestOptions
	command := onCampaign(&cobra.Command{
		Use:   "suggest [CAMPAIGN]",
		Short: "Print the next inputs as a CSV table, without running them",
		Long: `Print the next inputs as a CSV table, without running them. Each allows for the runs under way,
and for the rows above it. Run them any way you like, and add the results with "codriver import".

With --reserve they are held as queued runs, so that asking again gives others. The daemon does not
run them. Importing their results fills them in, and "codriver withdraw" lets them go.`,
	}, func(ctx context.Context, path string) error {
		if options.wanted < 1 || options.wanted > most {
			return usagef("-n is %d, and should be from 1 to %d", options.wanted, most)
		}
		// Each time that this is overtaken, another request has got through.
		for {
			if overtaken, err := suggest(ctx, path, options); !overtaken {
				return err
			}
		}
	})
	command.Flags().IntVarP(&options.wanted, "count", "n", 1, "how many inputs")
	command.Flags().StringVar(&options.candidates, "candidates", "", "choose among the rows of the table in `FILE`")
	command.Flags().BoolVar(&options.reserve, "reserve", false, "hold the inputs as pending until their results are imported")
	return command
}

// suggest prints inputs, unless others have been reserved while it chose them.
func suggest(ctx context.Context, path string, options suggestOptions) (overtaken bool, _ error) {
	v, err := openView(ctx, path)
	if err != nil {
		return false, err
	}
	if err := v.ReadTemplates(); err != nil {
		return false, err
	}
	if options.candidates != "" {
		v.Design.Table = options.candidates
	}
	plan, err := planner.New(v.Campaign, newConsole(false).log)
	if err != nil {
		return false, err
	}
	decision, err := plan.Suggest(showSlowWork(ctx), v.stored, options.wanted)
	if err != nil {
		return false, err
	}
	defer v.cache(ctx, decision.Fit)
	if options.reserve && len(decision.Inputs) > 0 {
		numbers, err := v.reserve(ctx, decision)
		if err != nil || len(numbers) == 0 {
			return err == nil, err
		}
		say("Reserved %s.", phrase.Spans(numbers))
	}
	out := table.NewWriter(os.Stdout, v.InputNames())
	for _, values := range decision.Inputs {
		addInputs(out, v.InputNames(), values)
		out.EndRow()
	}
	if len(decision.Inputs) < options.wanted {
		say("Only %s left to run; all others have been used.", count(len(decision.Inputs), "input"))
	}
	return false, out.Flush()
}

func (v *view) reserve(ctx context.Context, decision planner.Decision) ([]int, error) {
	request := ledger.Request{Verb: ledger.Reserve, Source: rand.Text()[:10], Known: len(v.stored.Runs)}
	for _, values := range decision.Inputs {
		request.Rows = append(request.Rows, state.Run{Inputs: values, Origin: decision.Origin})
	}
	response, err := v.client.Ask(ctx, request)
	return response.Numbers, err
}
