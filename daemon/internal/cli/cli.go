// Package cli is the codriver command, with a file for each subcommand.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/control"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/export"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/daemon/internal/settings"
	"github.com/codriver-sim/codriver/internal/table"
)

// The exit codes.
const (
	exitDone     = 0
	exitFault    = 1
	exitBadInput = 2
	exitHalted   = 3
)

// A usageError is a command line that makes no sense.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// errReported wraps an error that the user has already been shown.
type errReported struct{ error }

func (e errReported) Unwrap() error { return e.error }

// Main runs the command line, and returns the exit code.
func Main(args []string) int {
	if served, err := serveInternal(args); served {
		return report(err)
	}
	root := Root()
	root.SetArgs(args)
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	command, err := root.ExecuteC()
	if err != nil && !started {
		err = usagef("%w\nSee: %s --help", err, command.CommandPath())
	}
	return report(err)
}

// Root returns the tree of commands.
func Root() *cobra.Command {
	root := &cobra.Command{
		Use:   "codriver",
		Short: "Drive an expensive simulator, and build a surrogate of it from few runs",
		Long: `codriver runs your simulator, refits a Gaussian-process surrogate after each run, and picks the
next input where a run teaches the most. Killing it loses nothing.

  codriver init demo      write a campaign to start from
  codriver run demo       run it, or resume it
  codriver status demo    see how far it has come

CAMPAIGN is a folder with a campaign.toml, or that file, and defaults to the current folder.`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Set up:", []*cobra.Command{initCommand(), checkCommand(), importCommand()}},
		{"Run:", []*cobra.Command{runCommand(), statusCommand(), pauseCommand(), resumeCommand(), stopCommand(), retryCommand(), withdrawCommand(), workerCommand()}},
		{"Use the results:", []*cobra.Command{answerCommand(), runsCommand(), analyzeCommand(), reportCommand(), predictCommand(), suggestCommand(), exportCommand(), serveCommand()}},
		{"Keep it safe:", []*cobra.Command{backupCommand(), repairCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(benchCommand(), versionCommand())
	return root
}

func report(err error) int {
	if err != nil && !errors.As(err, new(errReported)) {
		fmt.Fprintln(os.Stderr, "codriver:", err)
	}
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, campaign.ErrSimulator):
		return exitHalted
	case errors.As(err, new(usageError)), errors.As(err, new(*settings.Error)), errors.As(err, new(*table.Error)), errors.As(err, new(*export.Error)),
		errors.As(err, new(ledger.RequestError)), errors.Is(err, control.ErrRunning), errors.Is(err, emulator.ErrTooFewRuns):
		return exitBadInput
	}
	return exitFault
}

// untilSignal returns a context that a signal ends. A second one kills.
func untilSignal(ctx context.Context) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(ctx, signals...)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// onCampaign completes a command whose one argument is a campaign, which may be left out.
func onCampaign(command *cobra.Command, run func(ctx context.Context, path string) error) *cobra.Command {
	command.Args = cobra.MaximumNArgs(1)
	command.RunE = func(_ *cobra.Command, args []string) error { return run(command.Context(), campaignArg(args)) }
	return command
}

// campaignArg returns the optional first argument.
func campaignArg(args []string) string {
	if len(args) == 0 {
		return "."
	}
	return args[0]
}

// connect returns a client that reads the campaign file only if it must.
func connect(ctx context.Context, path string) (control.Client, error) {
	place, err := campaign.Locate(path)
	load := sync.OnceValues(func() (*campaign.Campaign, error) { return campaign.Load(ctx, path, campaign.AskOnce) })
	return control.Client{Place: place, Load: load}, err
}

// ask puts one request to a campaign.
func ask(ctx context.Context, path string, request ledger.Request) (ledger.Response, error) {
	client, err := connect(ctx, path)
	if err != nil {
		return ledger.Response{}, err
	}
	return client.Ask(ctx, request)
}

// say tells the user something, apart from a command's result.
func say(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }
