package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/examples"
	"github.com/codriver-sim/codriver/sdk"
	"github.com/codriver-sim/codriver/state"
)

// A fieldCase is an experiment of Konomi and Lin, on a built-in simulator with its
// default options.
type fieldCase struct {
	name, builtin string
	runs, fresh   int
	hypercube     bool // all runs are one maximin hypercube; otherwise the defaults choose them
	models        []string
}

var fieldCases = []fieldCase{
	{name: "ode-100", builtin: "ode", runs: 100, fresh: 4000, hypercube: true, models: []string{"lmc", "separable", "gp", "auto"}},
	{name: "ode-300", builtin: "ode", runs: 300, fresh: 4000, hypercube: true, models: []string{"lmc", "separable", "gp"}},
	{name: "ode-active", builtin: "ode", runs: 100, fresh: 4000, models: []string{"auto"}},
	{name: "darcy", builtin: "darcy", runs: 110, fresh: 200, hypercube: true, models: []string{"lmc", "separable", "gp", "auto"}},
}

// FieldsOptions choose what [Fields] measures. Empty lists stand for the defaults.
type FieldsOptions struct {
	Cases, Models []string
	Seeds         int
}

// Check returns what is wrong with the options, or nil.
func (o FieldsOptions) Check() error {
	for _, name := range o.Cases {
		if !slices.ContainsFunc(fieldCases, func(c fieldCase) bool { return c.name == name }) {
			return fmt.Errorf("there is no case %q; see --help", name)
		}
	}
	if o.Seeds < 1 {
		return errors.New("--seeds must be at least 1")
	}
	return nil
}

// Fields reports each model's mean squared error on fresh runs, in the simulator's
// units and averaged over the grid. Figures are medians over seeds. Times are those
// of a whole campaign's decisions and its last fit, and memory is the most that the
// process has held so far.
func Fields(ctx context.Context, w io.Writer, o FieldsOptions) error {
	out := newReport(w, "case", "model", "summed_mse", "least", "most", "by_output", "plain_mean", "coverage", "seconds", "cpu_seconds", "megabytes")
	for _, c := range fieldCases {
		if len(o.Cases) > 0 && !slices.Contains(o.Cases, c.name) {
			continue
		}
		if len(o.Models) > 0 {
			c.models = o.Models
		}
		for _, model := range c.models {
			results := make([]fieldResult, o.Seeds)
			for seed := range results {
				var err error
				if results[seed], err = c.measure(ctx, model, seed+1); err != nil {
					return fmt.Errorf("%s under %s: %w", c.name, model, err)
				}
			}
			if err := out.row(append([]any{c.name, model}, fieldCells(results)...)...); err != nil {
				return err
			}
		}
	}
	return nil
}

// A fieldResult is what one campaign reached.
type fieldResult struct {
	errors    []float64 // mean squares, by output
	plainMean float64   // their sum, for the mean of the runs at each node
	coverage  float64   // of 95% intervals

	seconds, cpuSeconds float64
}

func fieldCells(results []fieldResult) []any {
	var byOutput []float64
	for j := range results[0].errors {
		byOutput = append(byOutput, median(each(results, func(r fieldResult) float64 { return r.errors[j] })))
	}
	sums := each(results, func(r fieldResult) float64 { return floats.Sum(r.errors) })
	return []any{
		median(sums), slices.Min(sums), slices.Max(sums), fmt.Sprintf("%.3g", byOutput),
		median(each(results, func(r fieldResult) float64 { return r.plainMean })),
		median(each(results, func(r fieldResult) float64 { return r.coverage })),
		median(each(results, func(r fieldResult) float64 { return r.seconds })),
		median(each(results, func(r fieldResult) float64 { return r.cpuSeconds })),
		peakMegabytes(ownUsage()),
	}
}

func ownUsage() *syscall.Rusage {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only on a bad argument
	return &usage
}

// timed adds the time that the work takes to the result.
func (r *fieldResult) timed(work func() error) error {
	cpu := func() float64 {
		usage := ownUsage()
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
	}
	began, before := time.Now(), cpu()
	err := work()
	r.seconds, r.cpuSeconds = r.seconds+time.Since(began).Seconds(), r.cpuSeconds+cpu()-before
	return err
}

func (c fieldCase) measure(ctx context.Context, model string, seed int) (r fieldResult, err error) {
	settings := fmt.Sprintf("model.kind = %q\nstop.runs = %d\n", model, c.runs)
	if c.hypercube {
		settings += fmt.Sprintf("design.initial = %d\ndesign.initial_kind = \"maximin\"\n", c.runs)
	}
	t, err := newBuiltinTrial(ctx, c.builtin, seed, settings)
	if err != nil {
		return r, err
	}
	plainMean := make([]float64, t.campaign.Size())
	for i := range c.runs {
		if err := r.timed(func() error { _, err := t.start(ctx); return err }); err != nil {
			return r, err
		}
		run := &t.stored.Runs[i]
		var row []float64
		if run.Outputs, row, err = c.simulate(ctx, t, run.Inputs); err != nil {
			return r, err
		}
		run.Status = state.Done
		floats.AddScaled(plainMean, 1/float64(c.runs), row)
	}
	var surrogate *emulator.Emulator
	var fresh *state.Fit
	err = r.timed(func() (err error) {
		surrogate, fresh, err = t.fit(ctx)
		return err
	})
	if err != nil {
		return r, err
	}
	if kind, _, _ := strings.Cut(fresh.Model, " "); kind != model {
		return r, fmt.Errorf("the fit fell back on %s", kind)
	}
	err = c.score(ctx, t, surrogate, plainMean, &r)
	return r, err
}

// simulate returns a run's outputs as they are stored, and as a row of a prediction.
func (c fieldCase) simulate(ctx context.Context, t *trial, inputs map[string]any) (stored map[string]state.Value, row []float64, err error) {
	simulator, _ := examples.Builtin(c.builtin)
	outputs, err := simulator.Evaluate(ctx, &sdk.Run{Inputs: inputs})
	if err != nil {
		return nil, nil, err
	}
	stored = map[string]state.Value{}
	for _, output := range t.campaign.Outputs {
		values := outputs[output.Name].Values
		stored[output.Name], row = state.Value{Grid: output.Grid, Numbers: values}, append(row, values...)
	}
	return stored, row, nil
}

// score compares the surrogate with runs at uniformly random inputs, which are the
// same for every seed and model.
func (c fieldCase) score(ctx context.Context, t *trial, surrogate *emulator.Emulator, plainMean []float64, r *fieldResult) error {
	random := rand.New(rand.NewPCG(1, 1))
	inputs := make([]map[string]any, c.fresh)
	for i := range inputs {
		inputs[i] = map[string]any{}
		for _, input := range t.campaign.Inputs {
			inputs[i][input.Name] = input.Min + (input.Max-input.Min)*random.Float64()
		}
	}
	prediction, err := surrogate.Predict(ctx, inputs)
	if err != nil {
		return err
	}
	r.errors = make([]float64, len(t.campaign.Outputs))
	for i := range inputs {
		_, truth, err := c.simulate(ctx, t, inputs[i])
		if err != nil {
			return err
		}
		k := 0
		for j, output := range t.campaign.Outputs {
			share := 1 / float64(c.fresh*output.Shape.Size())
			for range output.Shape.Size() {
				miss, plainMiss := prediction.Mean[i][k]-truth[k], plainMean[k]-truth[k]
				r.errors[j] += share * miss * miss
				r.plainMean += share * plainMiss * plainMiss
				if math.Abs(miss) <= 1.96*prediction.Deviation[i][k] {
					r.coverage += share / float64(len(r.errors))
				}
				k++
			}
		}
	}
	return nil
}
