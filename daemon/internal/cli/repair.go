package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/control"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
)

func repairCommand() *cobra.Command {
	return onCampaign(&cobra.Command{
		Use:   "repair [CAMPAIGN]",
		Short: "Rebuild the store from the run folders, and keep the old file",
	}, func(ctx context.Context, path string) error {
		c, err := campaign.Load(ctx, path, campaign.AskOnce)
		if err != nil {
			return err
		}
		unlock, err := control.Lock(ctx, c, newConsole(false).log)
		if err != nil {
			return err
		}
		defer unlock()
		repaired, err := ledger.Repair(c, time.Minute)
		if err != nil {
			return err
		}
		say("Rebuilt %s: %s.", c.StoreFile(), phrase.Counts(repaired.Status))
		if repaired.Kept != "" {
			say("The old file, which gave %s, is kept as %s.", count(repaired.Salvaged, "run"), repaired.Kept)
		}
		if len(repaired.Missing) > 0 {
			say("Warning: no trace is left of %s. If you have a backup, copy it over the store.", phrase.Runs(repaired.Missing))
		}
		return nil
	})
}
