package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/plugins"
)

func workerCommand() *cobra.Command {
	var config plugins.WorkConfig
	command := onCampaign(&cobra.Command{
		Use:   "worker [CAMPAIGN]",
		Short: "Claim and run waiting run folders, on any machine that sees them",
		Long: `Claim and run waiting run folders, one at a time, on any machine that sees the campaign's folder.
Start as many as you like, for a campaign with kind = "directory" under [executor].

A signal ends the worker and its simulator, and the daemon has that run tried again.`,
	}, func(ctx context.Context, path string) error {
		ctx, stop := untilSignal(ctx)
		defer stop()
		config.Log, config.CampaignDir = newConsole(false).log, path
		if !config.ByExecutor() {
			c, err := campaign.Read(path)
			if err != nil {
				return err
			}
			if !c.Simulator.HasAdapter() {
				return usagef("%s has no simulator for a worker to run; give a command, or another adapter, under [simulator]", c.File)
			}
			config.CampaignDir, config.RunsDir = c.Dir, c.RunsDir
			config.Log.Info().Str("runs_dir", c.RunsDir).Msg("waiting for run folders")
		}
		return plugins.Work(ctx, config)
	})
	command.Flags().DurationVar(&config.IdleExit, "idle-exit", 0, "exit after finding nothing to run for `TIME`, such as 5m")
	for name, value := range config.ExecutorFlags() {
		command.Flags().StringVar(value, name, "", "")
		_ = command.Flags().MarkHidden(name)
	}
	return command
}
