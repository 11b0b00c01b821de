package cli

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/plugins"
)

// cancelWait bounds the wait for workers to end their simulators.
const cancelWait = 15 * time.Second

func pauseCommand() *cobra.Command {
	return onCampaign(&cobra.Command{
		Use:   "pause [CAMPAIGN]",
		Short: "Start no more runs until resume; those under way go on",
	}, func(ctx context.Context, path string) error {
		response, err := ask(ctx, path, ledger.Request{Verb: ledger.Pause})
		if err == nil {
			say("Paused, with %s under way. It stays so, also after a restart, until codriver resume.",
				count(len(response.Status.Open), "run"))
		}
		return err
	})
}

func resumeCommand() *cobra.Command {
	return onCampaign(&cobra.Command{
		Use:   "resume [CAMPAIGN]",
		Short: "Let a paused campaign go on",
	}, func(ctx context.Context, path string) error {
		response, err := ask(ctx, path, ledger.Request{Verb: ledger.Resume})
		if err == nil {
			say("Resumed.%s", daemonHint(response))
		}
		return err
	})
}

func daemonHint(response ledger.Response) string {
	if response.Daemon {
		return ""
	}
	return " No daemon is running; start one with codriver run."
}

func stopCommand() *cobra.Command {
	var cancel bool
	command := onCampaign(&cobra.Command{
		Use:   "stop [CAMPAIGN]",
		Short: "End the daemon, and leave simulations running unless --cancel is given",
	}, func(ctx context.Context, path string) error {
		response, err := ask(ctx, path, ledger.Request{Verb: ledger.Stop, Cancel: cancel})
		if err != nil {
			return err
		}
		message := "No daemon was running."
		if response.Daemon {
			message = "The daemon has stopped."
		}
		if host := response.Status.Host; host != "" {
			message = "The daemon on " + host + " has stopped."
		}
		if open := len(response.Status.Open); open > 0 {
			message += fmt.Sprintf(" %s left running, for codriver run to pick up or codriver stop --cancel to end.", count(open, "simulation"))
		}
		if cancel {
			message += fmt.Sprintf(" %s cancelled.", count(len(response.Cancelled), "run"))
		}
		if left := awaitEnd(path, response.Cancelled); len(left) > 0 {
			message += fmt.Sprintf(" The workers in %v have not ended their simulators yet.", left)
		}
		say("%s", message)
		return nil
	})
	command.Flags().BoolVar(&cancel, "cancel", false, "also end running simulations")
	return command
}

// awaitEnd waits for workers to end cancelled attempts, and returns those that
// they have not.
func awaitEnd(path string, cancelled []plugins.ID) []plugins.ID {
	c, err := campaign.Read(path)
	if err != nil {
		return nil // the workers do not need this command to watch them
	}
	executor := ledger.NewExecutor(c)
	defer executor.Close()
	for deadline := time.Now().Add(cancelWait); len(cancelled) > 0 && time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		cancelled = slices.DeleteFunc(cancelled, func(id plugins.ID) bool {
			seen, err := executor.Observe(id, time.Now())
			return err == nil && seen.Worker == ""
		})
	}
	return cancelled
}
