package cli

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	pages "github.com/codriver-sim/codriver/daemon/internal/report"
	"github.com/codriver-sim/codriver/internal/durable"
)

func reportCommand() *cobra.Command {
	var file string
	command := onCampaign(&cobra.Command{
		Use:   "report [CAMPAIGN] -o FILE",
		Short: "Write one HTML file that shows how good the surrogate is, and what it has learnt",
		Long: `Write one HTML file that shows how good the surrogate is, and what it has learnt. It opens in any
browser, needs no network, and can be written at any time, also while the daemon runs.`,
	}, func(ctx context.Context, path string) error {
		v, err := openView(ctx, path)
		if err != nil {
			return err
		}
		if err := checkTarget(file, v.Place); err != nil {
			return err
		}
		findings, err := pages.Study(ctx, v.Campaign, v.stored.Runs, v.surrogate)
		if err != nil {
			return err
		}
		var page bytes.Buffer
		if err := findings.Write(ctx, &page, v.status, time.Now()); err != nil {
			return err
		}
		if err := durable.ReplaceFile(file, page.Bytes()); err != nil {
			return fmt.Errorf("writing %s: %w", file, err)
		}
		say("Wrote a report on %s to %s.", count(len(v.stored.Runs), "run"), file)
		return nil
	})
	command.Flags().StringVarP(&file, "out", "o", "", "write the report to `FILE`")
	return command
}
