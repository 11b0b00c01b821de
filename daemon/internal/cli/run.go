package cli

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon"
	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
)

func runCommand() *cobra.Command {
	var (
		verbose, stay bool
		address       string
	)
	command := onCampaign(&cobra.Command{
		Use:   "run [CAMPAIGN]",
		Short: "Start or resume a campaign, and run it until a stop rule holds",
		Long: `Start or resume a campaign, and run it until a stop rule holds.

A signal, a crash or a lost terminal ends only the daemon. Simulations under way go on, and the
next "codriver run" picks up their results. Edits of campaign.toml apply as soon as they are saved.`,
	}, func(ctx context.Context, path string) error {
		ctx, stop := untilSignal(ctx)
		defer stop()
		console := newConsole(verbose)
		options := daemon.Options{Stay: stay, Log: console.log, Address: address}
		if address != "" {
			var err error
			if options.Listener, err = listen(address); err != nil {
				return err
			}
			defer options.Listener.Close()
		}
		if console.terminal {
			options.Progress = console.show
		}
		status, err := daemon.Run(ctx, path, options)
		console.hide()
		if ctx.Err() != nil && errors.Is(err, campaign.ErrSimulator) {
			status.State, err = loop.Stopped, nil // while the plugin was starting
		}
		if err != nil {
			return err
		}
		return farewell(console, status)
	})
	command.Flags().BoolVarP(&verbose, "verbose", "v", false, "also log each fit, with its time and estimated errors")
	command.Flags().BoolVar(&stay, "stay", false, "at a stop rule, wait for a raised limit instead of exiting")
	command.Flags().StringVar(&address, "listen", "", "serve the dashboard, /metrics and /healthz at `ADDR`; "+addressHelp)
	return command
}

func farewell(console *console, status loop.Status) error {
	if status.State == loop.Halted {
		if console.terminal {
			say("codriver: halted, because %s\n\n%s", status.Reason, phrase.HaltAdvice)
		} else {
			console.log.Error().Str("reason", status.Reason).Msg("halted. " + phrase.HaltAdvice)
		}
		return errReported{campaign.ErrSimulator}
	}
	message := []string{"stopped"}
	if status.State == loop.Finished {
		message = []string{"finished: " + status.Reason}
	}
	if open := len(status.Open); open > 0 {
		message = append(message, count(open, "simulation")+" left running, for codriver run to pick up or codriver stop --cancel to end")
	}
	event := console.log.Info().Int("done", status.Runs.Done).Int("failed", status.Runs.Failed)
	if len(status.Error) > 0 && console.terminal {
		message = append(message, "estimated error: "+listErrors(status))
	} else if len(status.Error) > 0 {
		event.Interface("errors", status.Error)
	}
	event.Msg(strings.Join(message, "; "))
	return nil
}
