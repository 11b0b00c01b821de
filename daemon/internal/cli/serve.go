package cli

import (
	"context"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/loopback"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/daemon/internal/serve"
	"github.com/codriver-sim/codriver/internal/decimal"
)

func serveCommand() *cobra.Command {
	var address string
	command := onCampaign(&cobra.Command{
		Use:   "serve [CAMPAIGN]",
		Short: "Serve the surrogate as a UM-Bridge model, for Python, MATLAB, R, Julia and C++",
		Long: `Serve the surrogate as a UM-Bridge 1.0 model, until a signal. CAMPAIGN may be a file from export.

The model "forward" gives the mean of each output, and can stand in for the simulator. The model
"uncertainty" also gives their standard deviations and the chance that a run fails. Both serve the
surrogate as it was at the start.`,
	}, func(ctx context.Context, path string) error {
		from, err := openSource(ctx, path)
		if err != nil {
			return err
		}
		// A port that is taken should not have to wait for a fit.
		listener, err := listen(address)
		if err != nil {
			return err
		}
		defer listener.Close()
		surrogate, err := from.surrogate(ctx)
		if err != nil {
			return err
		}
		ctx, stop := untilSignal(ctx)
		defer stop()
		explainServer(surrogate, "http://"+listener.Addr().String())
		if !loopback.Is(listener.Addr().String()) {
			say("Warning: UM-Bridge has no passwords, so anyone who can reach this address can use the surrogate.")
		}
		return serve.Serve(ctx, listener, surrogate, func() {
			say("Warning: a call was outside the campaign's bounds, where the surrogate can only extrapolate. This is said once.")
		})
	})
	command.Flags().StringVar(&address, "listen", "127.0.0.1:4242", "answer at `ADDR`; "+addressHelp)
	return command
}

// explainServer says what goes in and comes out, with calls that can be pasted.
func explainServer(surrogate *emulator.Emulator, url string) {
	c := surrogate.Problem()
	say("Serving the surrogate of %s over UM-Bridge at %s\n", count(len(surrogate.Runs()), "run"), url)
	w := tabwriter.NewWriter(os.Stderr, 0, 0, 2, ' ', 0)
	example, middle := make([]string, len(c.Inputs)), c.Middle()
	for i, input := range c.Inputs {
		description := describeInput(input)
		example[i] = decimal.FormatValue(middle[input.Name])
		if texts := serve.Texts(input); texts != nil {
			description, example[i] = numberTexts(texts), "0"
		}
		fmt.Fprintf(w, "  input[0][%d]\t%s\t%s\n", i, input.Name, description)
	}
	for _, output := range c.Outputs {
		fmt.Fprintf(w, "  output[0][%s]\t%s\t%s\n", describeSpan(output), output.Name, describeLayout(output))
	}
	_ = w.Flush()
	gradients := "Both have gradients."
	if !surrogate.Differentiable() {
		gradients = "Neither has gradients."
	}
	say(`
The model %[1]q gives these means. %[2]q adds their standard deviations in output[1],
and the chance that a run fails in output[2]. %[3]s

  import umbridge
  umbridge.HTTPModel(%[4]q, %[1]q)([[%[5]s]])

  curl %[4]s/Evaluate -d '{"name": %[2]q, "input": [[%[5]s]]}'

Ctrl-C stops it.`, serve.Forward, serve.Uncertainty, gradients, url, strings.Join(example, ", "))
}

func numberTexts(texts []any) string {
	parts := make([]string, len(texts))
	for position, text := range texts {
		parts[position] = fmt.Sprintf("%d for %s", position, text)
	}
	return strings.Join(parts, ", ")
}

// describeSpan writes an output's positions as Python would slice them.
func describeSpan(output problem.Output) string {
	if len(output.Axes) == 0 {
		return fmt.Sprint(output.First)
	}
	return fmt.Sprintf("%d:%d", output.First, output.First+output.Shape.Size())
}

func describeLayout(output problem.Output) string {
	axes := make([]string, len(output.Axes))
	for k, name := range output.AxisNames {
		axes[k] = fmt.Sprintf("%d of %s", output.Shape[k], name)
	}
	return qualify(qualify(output.Unit, len(axes) > 0, "over "+strings.Join(axes, " × ")), len(axes) > 1, "the last running fastest")
}
