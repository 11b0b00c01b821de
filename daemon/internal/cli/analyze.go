package cli

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/codriver-sim/codriver/daemon/internal/analysis"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
)

func analyzeCommand() *cobra.Command {
	var asJSON bool
	command := onCampaign(&cobra.Command{
		Use:   "analyze [CAMPAIGN]",
		Short: "Say how good the surrogate is, which inputs matter, and how the outputs spread",
		Long: `Say how good the surrogate is, which inputs matter, and how the outputs spread. CAMPAIGN may be a
file from export. All is over the inputs' distributions and constraints, and at the last level.

--json adds each run's cross-validated prediction, histograms, main-effect curves with bands, and
the results at each node of a field.`,
	}, func(ctx context.Context, path string) error {
		surrogate, err := openSurrogate(ctx, path)
		if err != nil {
			return err
		}
		result, err := analysis.Analyze(ctx, surrogate)
		if err != nil {
			return err
		}
		if asJSON {
			return writeJSON(result)
		}
		return writeAnalysis(os.Stdout, surrogate, result)
	})
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

func writeAnalysis(to io.Writer, surrogate *emulator.Emulator, result *analysis.Result) error {
	c := surrogate.Problem()
	w := tabwriter.NewWriter(to, 0, 0, 3, ' ', 0)
	varies := false
	for _, output := range c.Outputs {
		o := result.Outputs[output.Name]
		fmt.Fprintf(w, "%s: %s\n", output.Name, o.Verdict)
		if !o.Constant {
			writeSpread(w, output, o)
			writeIndices(w, result.Ranked(o), o)
			varies = true
		} else if o.Nodes == nil {
			fmt.Fprintf(w, "  value\t%s\n", strings.TrimSpace(fmt.Sprint(o.Mean, " ", output.Unit)))
		}
		fmt.Fprintln(w)
	}
	if varies && result.Dependence != "" {
		fmt.Fprintf(w, "There are no Sobol indices, which need independent inputs, since these have %s. The shares are Shapley\n", result.Dependence)
		fmt.Fprintln(w, "effects: they add up to 100%, and inputs that move together share the credit. In brackets are their 95% intervals.")
	} else if varies {
		fmt.Fprintln(w, `"Alone" and "in total" are the first-order and total Sobol indices: the share of the variance that an`)
		fmt.Fprintln(w, "input explains by itself, and with its interactions. In brackets are their 95% intervals.")
	}
	if result.StandIn {
		fmt.Fprintf(w, "The model %s predicts too slowly for this, so all but the errors come from a gp of the same runs.\n", surrogate.Kind())
	}
	if result.Covered == 0 {
		fmt.Fprintf(w, "%s failed, and a run seems more likely to fail than to work at any input. The figures cover all inputs.\n", count(result.Failed, "run"))
	} else if result.Covered < 1 {
		fmt.Fprintf(w, "%s failed. The spread covers the %.3g%% of the input ranges where the simulator is thought to work.\n", count(result.Failed, "run"), 100*result.Covered)
		fmt.Fprintln(w, "The indices and effects cover the whole ranges, so they extrapolate into the rest.")
	}
	return w.Flush()
}

func writeSpread(w io.Writer, output problem.Output, o *analysis.Output) {
	unit, nodes := strings.TrimRight(" "+output.Unit, " "), ""
	if o.Nodes != nil {
		nodes = fmt.Sprintf(", on average over %d nodes", len(o.Nodes.Mean))
	}
	fmt.Fprintf(w, "  spread\tmean %s%s, standard deviation %.3g%s%s\n", phrase.Beside(o.Mean, o.SD), unit, o.SD, unit, nodes)
	q := o.Quantiles
	width := q.P75 - q.P25
	fmt.Fprintf(w, "  \tmedian %s%s, and 90%% of values from %s to %s%s\n", phrase.Beside(q.P50, width), unit, phrase.Beside(q.P05, width), phrase.Beside(q.P95, width), unit)
	if v := o.Validation; v != nil {
		fmt.Fprintf(w, "  cross-validation\tRMSE %.3g%s, or %s of the runs' spread; %.0f%% of values within their 95%% intervals\n",
			v.RMSE, unit, analysis.Percent(v.Error), 100*v.Coverage)
	}
	fmt.Fprintln(w)
}

// writeIndices lists the inputs that matter, and counts the rest if they are many.
func writeIndices(w io.Writer, ranked []string, o *analysis.Output) {
	const alwaysListed, negligible = 10, 0.01
	listed := len(ranked)
	for listed > alwaysListed && o.Influence(ranked[listed-1]).Total < negligible {
		listed--
	}
	share := func(estimate float64, interval [2]float64) string {
		return fmt.Sprintf("%5.1f%% (%.1f to %.1f)", 100*estimate, 100*interval[0], 100*interval[1])
	}
	heading := " alone\t in total"
	if o.Shapley != nil {
		heading = " share"
	}
	fmt.Fprintf(w, "  input\t%s\tmain effect, from min to max\n", heading)
	for _, name := range ranked[:listed] {
		index := o.Influence(name)
		shares := share(index.Total, index.TotalInterval)
		if o.Shapley == nil {
			shares = share(index.First, index.FirstInterval) + "\t" + shares
		}
		fmt.Fprintf(w, "  %s\t%s\t%s\n", name, shares, sketch(o, name))
	}
	if listed < len(ranked) {
		fmt.Fprintf(w, "  and %d more, each below 1%% in total\n", len(ranked)-listed)
	}
}

// sketch draws an input's main effect in bars, on a scale that all inputs share.
// Choices have no order, so it names the lowest and the highest.
func sketch(o *analysis.Output, input string) string {
	effect := o.Effects[input]
	if _, isText := effect.Values[0].(string); isText {
		at := func(mean float64) any { return effect.Values[slices.Index(effect.Mean, mean)] }
		return fmt.Sprintf("lowest with %s, highest with %s", at(slices.Min(effect.Mean)), at(slices.Max(effect.Mean)))
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, other := range o.Effects {
		low, high = min(low, slices.Min(other.Mean)), max(high, slices.Max(other.Mean))
	}
	bars := []rune("▁▂▃▄▅▆▇█")
	var text strings.Builder
	for _, mean := range effect.Mean {
		height := 0.0
		if scale := max(high/2-low/2, o.SD/2); scale > 0 { // halves cannot overflow
			height = (mean/2 - low/2) / scale
		}
		text.WriteRune(bars[int(math.Round(height*float64(len(bars)-1)))])
	}
	return text.String()
}
