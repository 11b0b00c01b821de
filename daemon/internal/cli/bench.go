package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/bench"
)

func benchCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "bench",
		Short: "Measure codriver on this machine",
		Args:  cobra.NoArgs,
		RunE:  func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	add := func(name, short string, measure func(context.Context) error) *cobra.Command {
		sub := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(command *cobra.Command, _ []string) error {
			ctx, stop := untilSignal(command.Context())
			defer stop()
			return measure(ctx)
		}}
		command.AddCommand(sub)
		return sub
	}

	add("overhead", "The daemon's cost per run, per gp decision and while idle", func(ctx context.Context) error {
		return bench.Overhead(ctx, os.Stdout)
	})

	var deepSeeds int
	add("deep", "Where deep GPs put their runs, and what deepicm gains over dgp", func(ctx context.Context) error {
		if deepSeeds < 1 {
			return usagef("--seeds must be at least 1")
		}
		return bench.Deep(ctx, os.Stdout, deepSeeds)
	}).Flags().IntVar(&deepSeeds, "seeds", 10, "how many campaigns for each row")

	var speed bench.SpeedOptions
	flags := add("speed", "The time of a deep GP's decision on three workloads", func(ctx context.Context) error {
		if speed.Cores < 1 || speed.Repeats < 1 {
			return usagef("--cores and --repeats must be at least 1")
		}
		return bench.Speed(ctx, os.Stdout, speed)
	}).Flags()
	flags.IntVar(&speed.Cores, "cores", 1, "how many cores to use")
	flags.IntVar(&speed.Repeats, "repeats", 5, "take the median of so many seeds")
	flags.BoolVar(&speed.Peer, "deepgp", false, "also time the R package deepgp, which must be installed")
	return command
}
