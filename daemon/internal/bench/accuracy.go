package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/internal/testfunc"
)

// A budgeted problem is a test function with its budget of runs.
type budgeted struct {
	name string
	runs int
}

// suite is what is measured by default. Any other test function gets otherRuns.
var suite = []budgeted{
	{"piecewise", 35}, {"peak", 50}, {"ridge", 50}, {"borehole", 50},
	{"franke", 50}, {"ishigami", 70}, {"sobol-g", 70}, {"otl-circuit", 50}, {"wing-weight", 50},
	{"damped-wave", 20}, {"currin", 40}, {"branin", 40},
	{"flame", 50}, {"shock", 70}, {"resonance", 70}, {"column", 70},
}

const otherRuns = 50

// AccuracyOptions are the flags of bench accuracy. A zero Model, Criterion, Eta
// or Initial leaves that key of the campaign at its default.
type AccuracyOptions struct {
	Problems         []string
	Seeds, FirstSeed int

	Model, Criterion string
	Eta, Initial     int

	Budget     float64 // a factor on each problem's runs
	Parallel   int
	Failing    string // the shape of the failing quarter, if any
	StopErrors []float64
	Curves     string // the file for learning curves, if any
}

// Check reports options that make no sense. The campaign file checks its own keys.
func (o AccuracyOptions) Check() error {
	for _, name := range o.Problems {
		if _, ok := testfunc.Lookup(name); !ok {
			var names []string
			for _, f := range testfunc.All() {
				names = append(names, f.Name)
			}
			return fmt.Errorf("there is no problem %q; use %s", name, strings.Join(names, ", "))
		}
	}
	switch {
	case o.Seeds < 1 || o.Parallel < 1:
		return errors.New("--seeds and --parallel must be at least 1")
	case !(o.Budget >= 0.2 && o.Budget <= 100):
		return errors.New("--budget must be from 0.2 to 100")
	case o.Failing != "" && o.Failing != mixedShapes && !slices.Contains(failingShapes, o.Failing):
		return fmt.Errorf("--failing must be %s or %s", strings.Join(failingShapes, ", "), mixedShapes)
	case slices.ContainsFunc(o.StopErrors, func(target float64) bool { return !(target > 0) }):
		return errors.New("every --stop-error must be above 0")
	}
	return nil
}

func (o AccuracyOptions) problems() []budgeted {
	problems := slices.Clone(suite)
	if len(o.Problems) > 0 {
		problems = nil
		for _, name := range o.Problems {
			p := budgeted{name, otherRuns}
			if at := slices.IndexFunc(suite, func(p budgeted) bool { return p.name == name }); at >= 0 {
				p = suite[at]
			}
			problems = append(problems, p)
		}
	}
	for i := range problems {
		problems[i].runs = int(o.Budget * float64(problems[i].runs))
	}
	return problems
}

// Accuracy runs whole campaigns, and a one-shot hypercube with gp for each. It
// writes a row of medians over the seeds for each problem, and a last row, all,
// that sums them up. docs/performance.md defines the columns.
func Accuracy(ctx context.Context, w io.Writer, o AccuracyOptions) (err error) {
	var curves report
	if o.Curves != "" {
		file, failure := os.Create(o.Curves)
		if failure != nil {
			return failure
		}
		defer func() { err = cmp.Or(err, file.Close()) }()
		curves = newReport(file, "problem", "method", "runs", "error", "lower_quartile", "upper_quartile")
	}
	columns := o.columns()
	header := []string{"problem", "runs"}
	for _, c := range columns {
		header = append(header, c.name)
	}
	out := newReport(w, header...)
	var all [][]outcome
	for _, p := range o.problems() {
		outcomes := make([]outcome, o.Seeds)
		err := parallel.For(ctx, o.Seeds, func(i int) (err error) {
			outcomes[i], err = o.measure(ctx, p, o.FirstSeed+i)
			return err
		})
		if err == nil {
			err = out.row(cells(columns, [][]outcome{outcomes}, p.name, p.runs)...)
		}
		if err == nil && o.Curves != "" {
			err = writeCurves(curves, p.name, outcomes)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		all = append(all, outcomes)
	}
	return out.row(cells(columns, all, "all", nil)...)
}

// A column sums up the outcomes of one or more problems. NaN is an empty cell.
type column struct {
	name  string
	value func(problems [][]outcome) float64
}

func cells(columns []column, problems [][]outcome, first ...any) []any {
	for _, c := range columns {
		if value := c.value(problems); math.IsNaN(value) {
			first = append(first, nil)
		} else {
			first = append(first, value)
		}
	}
	return first
}

func (o AccuracyOptions) columns() []column {
	ours := overSeeds(func(o outcome) float64 { return o.final().error })
	theirs := overSeeds(func(o outcome) float64 { return o.hypercube[o.equalRuns].error })
	columns := []column{
		{"error", geometricMean(ours)},
		{"hypercube", geometricMean(theirs)},
		{"ratio", geometricMean(func(outcomes []outcome) float64 { return ours(outcomes) / theirs(outcomes) })},
		{"coverage", func(problems [][]outcome) float64 {
			return median(each(problems, overSeeds(func(o outcome) float64 { return o.final().coverage })))
		}},
		{"estimate_over_error", geometricMean(overSeeds(func(o outcome) float64 { return o.final().estimate / o.final().error }))},
	}
	if o.Curves != "" {
		columns = append(columns, column{"hypercube_runs_over_ours", geometricMean(runsNeeded)})
	}
	if o.Failing != "" {
		columns = append(columns, column{"failed", func(problems [][]outcome) float64 {
			failed, chosen := 0, 0
			for _, o := range slices.Concat(problems...) {
				failed, chosen = failed+o.failed, chosen+o.chosen
			}
			return float64(failed) / float64(chosen)
		}})
	}
	if len(o.StopErrors) > 0 {
		columns = append(columns,
			column{"stops", overStops(func(ratios []float64) float64 { return float64(len(ratios)) })},
			column{"stops_within_1.5", overStops(func(ratios []float64) float64 {
				within, _ := slices.BinarySearch(ratios, 1.5)
				return float64(within) / float64(len(ratios))
			})},
			column{"error_over_target", overStops(median)},
		)
	}
	return columns
}

func overSeeds(value func(outcome) float64) func([]outcome) float64 {
	return func(outcomes []outcome) float64 { return median(each(outcomes, value)) }
}

func geometricMean(value func([]outcome) float64) func([][]outcome) float64 {
	return func(problems [][]outcome) float64 { return stat.GeometricMean(each(problems, value), nil) }
}

// overStops pools the ratios of the true error to stop.error, in rising order.
func overStops(value func(ratios []float64) float64) func([][]outcome) float64 {
	return func(problems [][]outcome) float64 {
		var ratios []float64
		for _, o := range slices.Concat(problems...) {
			ratios = append(ratios, o.stops...)
		}
		if len(ratios) == 0 {
			return math.NaN()
		}
		slices.Sort(ratios)
		return value(ratios)
	}
}
