package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/export"
	"github.com/codriver-sim/codriver/internal/durable"
)

func exportCommand() *cobra.Command {
	var file string
	command := onCampaign(&cobra.Command{
		Use:   "export [CAMPAIGN] -o FILE",
		Short: "Write the surrogate to one file, for use without the campaign",
		Long: `Write the surrogate to one file, such as blade.surrogate. predict, analyze and serve take that file
in place of the campaign, on any machine and in any later release, and so does the Go library.

The file holds the inputs and outputs of every done run. It holds nothing of how the simulator is run.`,
	}, func(ctx context.Context, path string) error {
		if export.Is(path) {
			return usagef("export takes a campaign, and %s is the name of an exported surrogate; write: codriver export CAMPAIGN -o FILE", path)
		}
		v, err := openView(ctx, path)
		if err != nil {
			return err
		}
		if err := checkTarget(file, v.Place); err != nil {
			return err
		}
		surrogate, err := v.surrogate(ctx)
		if err != nil {
			return err
		}
		data, err := export.Encode(ctx, surrogate)
		if err != nil {
			return err
		}
		if err := durable.ReplaceFile(file, data); err != nil {
			return fmt.Errorf("writing %s: %w", file, err)
		}
		say("Wrote the surrogate of %s to %s. predict, analyze and serve take it in place of the campaign.", count(len(surrogate.Runs()), "run"), file)
		return nil
	})
	command.Flags().StringVarP(&file, "out", "o", "", "write the surrogate to `FILE`")
	return command
}
