package bench

import (
	"context"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/internal/score"
)

// An experiment is one of a paper's, with the number of designs that it takes by default.
type experiment struct {
	name    string
	designs int
	run     func(ctx context.Context, r repeater) error
}

var experiments = []experiment{
	{"interaction", 10, interaction}, {"extrapolation", 1, extrapolation}, {"coverage", 50, coverage}, {"functions", 5, functions},
}

// Experiments returns the names that [Papers] takes.
func Experiments() (names []string) {
	for _, e := range experiments {
		names = append(names, e.name)
	}
	return names
}

// Papers repeats the named experiments, on so many designs or, with 0, on each one's own number.
func Papers(ctx context.Context, w io.Writer, names []string, designs int) error {
	out := newReport(w, "experiment", "case", "model", "measure", "median", "mean", "least", "most")
	for _, e := range experiments {
		if designs > 0 {
			e.designs = designs
		}
		if !slices.Contains(names, e.name) {
			continue
		} else if err := e.run(ctx, repeater{out, e}); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
	}
	return nil
}

type repeater struct {
	out report
	experiment
}

// repeat measures once for each design, whose seeds start at 1, and reports a row for each name.
func (r repeater) repeat(ctx context.Context, problem, model string, names []string, measure func(seed int) ([]float64, error)) error {
	results := make([][]float64, r.designs)
	err := parallel.For(ctx, r.designs, func(i int) (err error) {
		results[i], err = measure(i + 1)
		return err
	})
	for k := 0; err == nil && k < len(names); k++ {
		values := array.Column(results, k)
		err = r.out.row(r.name, problem, model, names[k], median(values), stat.Mean(values, nil), slices.Min(values), slices.Max(values))
	}
	return err
}

// fitHypercube fits a model to a maximin hypercube on a test function.
func fitHypercube(ctx context.Context, problem, model string, runs, seed int) (*trial, error) {
	t, err := newTrial(ctx, problem, seed, fmt.Sprintf("model.kind = %q\ndesign.initial = %d\nstop.runs = %[2]d\n", model, runs))
	if err != nil {
		return nil, err
	}
	return t, t.complete(ctx)
}

// coverage is that of Marmin and others' running example, after 20 runs.
func coverage(ctx context.Context, r repeater) error {
	for _, model := range []string{"gp", "wami"} {
		err := r.repeat(ctx, "ridge, 20 runs", model, []string{"coverage"}, func(seed int) ([]float64, error) {
			t, err := fitHypercube(ctx, "ridge", model, 20, seed)
			if err != nil {
				return nil, err
			}
			surrogate, _, err := t.fit(ctx)
			if err != nil {
				return nil, err
			}
			inputs, truth := t.fresh(1600)
			prediction, err := surrogate.Predict(ctx, inputs)
			if err != nil {
				return nil, err
			}
			return []float64{score.Coverage(array.Column(truth, 0), array.Column(prediction.Mean, 0), variancesOf(prediction, 0), 0.95)}, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func variancesOf(prediction emulator.Response, column int) []float64 {
	return each(prediction.Deviation, func(row []float64) float64 { return square(row[column]) })
}

// functions compares the deep models on Chang and Sung's eight, at the sizes of their table 1.
func functions(ctx context.Context, r repeater) error {
	for _, problem := range []struct {
		name string
		runs int
	}{{"forrester", 9}, {"convolved", 10}, {"damped-wave", 15}, {"perdikaris", 12}, {"branin", 30}, {"mop2", 30}, {"currin", 30}, {"park", 60}} {
		for _, model := range []string{"deepicm", "deepcv", "dgp", "auto"} {
			err := r.repeat(ctx, problem.name, model, jointMeasures, func(seed int) ([]float64, error) {
				t, err := fitHypercube(ctx, problem.name, model, problem.runs, seed)
				if err != nil {
					return nil, err
				}
				return t.jointScores(ctx)
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}
