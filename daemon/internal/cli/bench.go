package cli

import (
	"context"
	"os"
	"slices"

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

	var accuracy bench.AccuracyOptions
	accuracyFlags(&accuracy, add("accuracy", "The error of whole campaigns, against a one-shot hypercube", func(ctx context.Context) error {
		if err := accuracy.Check(); err != nil {
			return usagef("%v", err)
		}
		return bench.Accuracy(ctx, os.Stdout, accuracy)
	}))

	command.AddCommand(studiesCommand())

	var gridSeed int
	add("grids", "Whether the estimate and the intervals hold after importing a grid or a sweep", func(ctx context.Context) error {
		return bench.Grids(ctx, os.Stdout, gridSeed)
	}).Flags().IntVar(&gridSeed, "seed", 1, "the seed of the fits")

	var decisionRepeats int
	add("decision", "The time of a default decision, cold and for a batch", func(ctx context.Context) error {
		if decisionRepeats < 1 {
			return usagef("--repeats must be at least 1")
		}
		return bench.Decision(ctx, os.Stdout, decisionRepeats)
	}).Flags().IntVar(&decisionRepeats, "repeats", 3, "take the median of so many seeds")

	var slots bench.SlotsOptions
	slotsFlags(&slots, add("slots", "How busy a campaign keeps its slots, and what that costs in accuracy", func(ctx context.Context) error {
		if min(slots.Slots, slots.Seeds) < 1 || slots.Runs < 2 || slots.Seconds <= 0 {
			return usagef("--slots and --seeds must be at least 1, --runs at least 2, and --seconds above 0")
		}
		return bench.Slots(ctx, os.Stdout, slots)
	}))
	var predictRepeats int
	add("predict", "The time and memory of predicting 100,000 and 1,000,000 points with a gp", func(ctx context.Context) error {
		if predictRepeats < 1 {
			return usagef("--repeats must be at least 1")
		}
		return bench.Predict(ctx, os.Stdout, predictRepeats)
	}).Flags().IntVar(&predictRepeats, "repeats", 3, "take the median of so many processes")

	add("scale", "Start-up, status and memory with 10,000 runs stored and 500 in flight", func(ctx context.Context) error {
		return bench.Scale(ctx, os.Stdout)
	})

	var deepSeeds int
	add("deep", "Where deep GPs put their runs, and what deepicm gains over dgp", func(ctx context.Context) error {
		if deepSeeds < 1 {
			return usagef("--seeds must be at least 1")
		}
		return bench.Deep(ctx, os.Stdout, deepSeeds)
	}).Flags().IntVar(&deepSeeds, "seeds", 10, "how many campaigns for each row")

	var experiments []string
	var designs int
	paperFlags := add("papers", "The experiments of the papers behind the models", func(ctx context.Context) error {
		if at := slices.IndexFunc(experiments, func(name string) bool { return !slices.Contains(bench.Experiments(), name) }); at >= 0 {
			return usagef("there is no experiment %q; see --help", experiments[at])
		}
		return bench.Papers(ctx, os.Stdout, experiments, designs)
	}).Flags()
	paperFlags.StringSliceVar(&experiments, "experiments", bench.Experiments(), "those to repeat, separated by commas")
	paperFlags.IntVar(&designs, "seeds", 0, "how many designs for each row, if not each experiment's own number")
	add("mesh", "The error, time and memory of fields on scattered nodes", func(ctx context.Context) error {
		return bench.Mesh(ctx, os.Stdout)
	})

	var seeds int
	add("distributions", "What following the inputs' distributions gains over a uniform campaign", func(ctx context.Context) error {
		return bench.Distributions(ctx, os.Stdout, max(seeds, 1))
	}).Flags().IntVar(&seeds, "seeds", 5, "how many campaigns for each row")
	var groups []string
	levelFlags := add("levels", "What a cheap level gains, and what a useless one costs", func(ctx context.Context) error {
		return bench.Levels(ctx, os.Stdout, groups, max(seeds, 1))
	}).Flags()
	levelFlags.IntVar(&seeds, "seeds", 5, "how many campaigns for each row")
	levelFlags.StringSliceVar(&groups, "groups", []string{"formulas", "solvers", "noise", "unrelated"}, "the problems, separated by commas")
	var goals bench.GoalsOptions
	goalFlags := add("goals", "How good the answers to goals are, on problems where the truth is known", func(ctx context.Context) error {
		goals.Seeds = max(goals.Seeds, 1)
		return bench.Goals(ctx, os.Stdout, goals)
	}).Flags()
	goalFlags.IntVar(&goals.Seeds, "seeds", 20, "how many campaigns for each row")
	goalFlags.StringSliceVar(&goals.Groups, "groups", []string{"optimum", "probability", "precision", "match"}, "the goals, separated by commas")
	goalFlags.StringSliceVar(&goals.Problems, "problems", nil, "only these, separated by commas")
	var fields bench.FieldsOptions
	fieldFlags := add("fields", "The error of the field models on the ode and darcy examples", func(ctx context.Context) error {
		if err := fields.Check(); err != nil {
			return usagef("%v", err)
		}
		return bench.Fields(ctx, os.Stdout, fields)
	}).Flags()
	fieldFlags.StringSliceVar(&fields.Cases, "cases", nil, "ode-100, ode-300, ode-active or darcy, separated by commas (default: all)")
	fieldFlags.StringSliceVar(&fields.Models, "models", nil, "values of model.kind, separated by commas (default: those of each case)")
	fieldFlags.IntVar(&fields.Seeds, "seeds", 5, "how many campaigns for each row")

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

func studiesCommand() *cobra.Command {
	var o bench.StudiesOptions
	command := &cobra.Command{
		Use:   "studies FOLDER...",
		Short: "The error and coverage on real simulators or tables of their runs, against a hypercube",
		Long: `Run every campaign in or below the folders, with the defaults and as a hypercube with gp, and score
both on fresh runs. A folder's test.csv is used for those if it has one. If it also has a train.csv,
that is fitted, and nothing is run. The folders themselves are not changed.`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			ctx, stop := untilSignal(command.Context())
			defer stop()
			o.Folders = args
			if err := o.Check(); err != nil {
				return usageError{err}
			}
			return bench.Studies(ctx, os.Stdout, o)
		},
	}
	flags := command.Flags()
	flags.IntVar(&o.Seeds, "seeds", 3, "how many campaigns for each study")
	flags.IntVar(&o.FirstSeed, "first-seed", 1, "the seed of the first campaign")
	flags.IntVar(&o.Fresh, "fresh", 300, "how many fresh runs to make for a study without a test.csv")
	flags.StringVar(&o.Work, "work", "", "keep the campaigns in `DIR`, and go on from those that are there")
	return command
}

func slotsFlags(o *bench.SlotsOptions, command *cobra.Command) {
	flags := command.Flags()
	flags.IntVar(&o.Slots, "slots", 64, "executor.parallel")
	flags.IntVar(&o.Runs, "runs", 320, "stop.runs")
	flags.Float64Var(&o.Seconds, "seconds", 20, "the mean time of a run; each takes up to a quarter more or less")
	flags.IntVar(&o.Seeds, "seeds", 1, "how many campaigns for each row")
	flags.StringSliceVar(&o.Modes, "modes", []string{"default", "space-filling"}, "default, space-filling or waited, separated by commas")
}

func accuracyFlags(o *bench.AccuracyOptions, command *cobra.Command) {
	flags := command.Flags()
	flags.StringSliceVar(&o.Problems, "problems", nil, "test functions, separated by commas (default: the whole suite)")
	flags.IntVar(&o.Seeds, "seeds", 10, "how many campaigns for each problem")
	flags.IntVar(&o.FirstSeed, "first-seed", 1, "the seed of the first campaign")
	flags.StringVar(&o.Model, "model", "", "model.kind, if not the default")
	flags.StringVar(&o.Criterion, "criterion", "", "design.criterion, if not the default")
	flags.IntVar(&o.Eta, "eta", 0, "design.eta, for a gradient criterion")
	flags.IntVar(&o.Initial, "initial", 0, "design.initial, if not the default")
	flags.Float64Var(&o.Budget, "budget", 1, "a factor on each problem's number of runs")
	flags.IntVar(&o.Parallel, "parallel", 1, "how many runs are in flight at once")
	flags.StringVar(&o.Failing, "failing", "", "make a quarter of the input space fail: slab, corner, wedge, disc, or mixed for each in turn")
	flags.Float64SliceVar(&o.StopErrors, "stop-error", nil, "values of stop.error at which to compare the true error")
	flags.StringVar(&o.Curves, "curves", "", "write learning curves to this file, and find the runs that a hypercube needs")
}
