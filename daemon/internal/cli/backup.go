package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/state"
)

func backupCommand() *cobra.Command {
	var file string
	command := onCampaign(&cobra.Command{
		Use:   "backup [CAMPAIGN] -o FILE",
		Short: "Copy the store, also while the daemon runs",
		Long: `Copy the store, also while the daemon runs. The copy holds every run's inputs and outputs.
To go back to it, stop the daemon and copy it over state.db. Later runs come back from their folders.`,
	}, func(ctx context.Context, path string) error {
		client, err := connect(ctx, path)
		if err != nil {
			return err
		}
		if err := checkTarget(file, client.Place); err != nil {
			return err
		}
		response, err := client.Ask(ctx, ledger.Request{Verb: ledger.Snapshot})
		if err != nil {
			return err
		}
		if err := state.Write(file, *response.Snapshot); err != nil {
			return fmt.Errorf("writing %s: %w", file, err)
		}
		say("Wrote %s to %s.", count(len(response.Snapshot.Runs), "run"), file)
		return nil
	})
	command.Flags().StringVarP(&file, "out", "o", "", "write the copy to `FILE`")
	return command
}

// checkTarget refuses an -o that is missing, or would destroy something of the campaign's.
func checkTarget(file string, place campaign.Place) error {
	if file == "" {
		return usagef("name the file to write, with -o FILE")
	}
	if dir, err := os.Stat(filepath.Dir(file)); err != nil || !dir.IsDir() {
		return usagef("there is no folder %s to write in; make it first", filepath.Dir(file))
	}
	target, err := os.Stat(file)
	if err == nil && !target.Mode().IsRegular() {
		return usagef("%s is no ordinary file; name one", file)
	}
	for _, own := range []string{place.StoreFile(), place.File} {
		if info, ownErr := os.Stat(own); err == nil && ownErr == nil && os.SameFile(target, info) {
			return usagef("%s is the campaign's own %s; name another file", file, filepath.Base(own))
		}
	}
	return nil
}
