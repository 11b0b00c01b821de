package bench

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/internal/score"
	"github.com/codriver-sim/codriver/state"
)

const (
	freshPoints = 2000
	curveStep   = 5 // runs between the points of a learning curve
)

// hypercubeFactors are the sizes of the hypercubes on a learning curve, over the budget.
var hypercubeFactors = []float64{0.4, 0.7, 1, 1.5, 2, 3, 4}

// A grade is a surrogate measured against the truth. Errors of several outputs
// are combined by their root mean square.
type grade struct {
	runs            int
	error, estimate float64
	worst           float64 // the largest error of an output
	coverage        float64 // of 95% intervals
}

// An outcome is one campaign, and the hypercubes that it is compared with.
type outcome struct {
	curve, hypercube []grade
	equalRuns        int // the place of the hypercube with the campaign's budget

	stops          []float64 // the worst error over stop.error, for each that was met
	chosen, failed int       // of the runs after the initial ones
}

func (o outcome) final() grade { return o.curve[len(o.curve)-1] }

func (o AccuracyOptions) settings(runs int) string {
	settings := fmt.Sprintf("stop.runs = %d\nexecutor.parallel = %d\n", runs, o.Parallel)
	for key, value := range map[string]any{"model.kind": o.Model, "design.criterion": o.Criterion, "design.eta": o.Eta, "design.initial": o.Initial} {
		if value != "" && value != 0 {
			settings += fmt.Sprintf("%s = %#v\n", key, value)
		}
	}
	return settings
}

// measure runs one campaign and its hypercubes.
func (o AccuracyOptions) measure(ctx context.Context, p budgeted, seed int) (result outcome, err error) {
	t, err := newTrial(ctx, p.name, seed, o.settings(p.runs))
	if err != nil {
		return result, err
	}
	t.fails = failingQuarter(o.Failing, seed)
	g := newGrader(t)
	targets := slices.Sorted(slices.Values(o.StopErrors))
	t.onFit = func(fit *state.Fit) error {
		met, err := t.meets(ctx, fit, targets)
		onCurve := o.Curves != "" && t.ended()%curveStep == 0
		if err != nil || len(met) == 0 && !onCurve {
			return err
		}
		now, err := g.grade(ctx, t)
		if onCurve {
			result.curve = append(result.curve, now)
		}
		for _, target := range met {
			result.stops = append(result.stops, now.worst/target)
		}
		targets = targets[:len(targets)-len(met)]
		return err
	}
	final, err := g.complete(ctx, t)
	if err != nil {
		return result, err
	}
	result.curve = append(result.curve, final)
	for _, run := range t.stored.Runs[min(t.planner.InitialRuns(), p.runs):] {
		if result.chosen++; run.Status == state.Failed {
			result.failed++
		}
	}

	factors := []float64{1}
	if o.Curves != "" {
		factors = hypercubeFactors
	}
	result.equalRuns = slices.Index(factors, 1)
	for _, factor := range factors {
		const oneShot = "model.kind = 'gp'\ndesign.criterion = 'space-filling'\ndesign.initial_kind = 'maximin'\nstop.runs = %d\ndesign.initial = %[1]d\n"
		hypercube, err := newTrial(ctx, p.name, seed, fmt.Sprintf(oneShot, max(int(factor*float64(p.runs)), 4)))
		if err != nil {
			return result, err
		}
		hypercube.fails = t.fails
		final, err := g.complete(ctx, hypercube)
		if err != nil {
			return result, err
		}
		result.hypercube = append(result.hypercube, final)
	}
	return result, nil
}

// ended returns the number of runs that are done or have failed.
func (t *trial) ended() (count int) {
	for _, run := range t.stored.Runs {
		if run.Status != state.Running {
			count++
		}
	}
	return count
}

// meets returns those of the rising targets at which a campaign would have
// stopped at this fit. Until it stops, stop.error changes none of its choices, so
// one campaign stands for all targets. The planner has the last word on each.
func (t *trial) meets(ctx context.Context, fit *state.Fit, targets []float64) ([]float64, error) {
	defer func() { t.campaign.Stop.Error = 0 }()
	largest := 0.0
	for _, estimate := range fit.Errors {
		largest = max(largest, estimate)
	}
	for first, _ := slices.BinarySearch(targets, largest); first < len(targets); first++ {
		t.campaign.Stop.Error = targets[first]
		if decision, err := t.planner.Next(ctx, t.stored); err != nil || decision.Accurate {
			return targets[first:], err
		}
	}
	return nil, nil
}

// A grader holds fresh inputs and the truth there.
type grader struct {
	inputs []map[string]any
	truth  [][]float64
}

func newGrader(t *trial) (g grader) {
	g.inputs, g.truth = t.fresh(freshPoints)
	return g
}

// complete runs a campaign to its budget, and grades it.
func (g grader) complete(ctx context.Context, t *trial) (grade, error) {
	if err := t.complete(ctx); err != nil {
		return grade{}, err
	}
	return g.grade(ctx, t)
}

// grade measures the surrogate that predict would use now.
func (g grader) grade(ctx context.Context, t *trial) (grade, error) {
	surrogate, _, err := t.fit(ctx)
	if err != nil {
		return grade{}, err
	}
	prediction, err := surrogate.Predict(ctx, g.inputs)
	if err != nil {
		return grade{}, err
	}
	result, outputs := grade{runs: t.ended()}, float64(len(t.function.Outputs))
	for j, name := range t.function.Outputs {
		truth := each(g.truth, func(row []float64) float64 { return row[j] })
		means := each(prediction.Mean, func(row []float64) float64 { return row[j] })
		variances := each(prediction.Deviation, func(row []float64) float64 { return row[j] * row[j] })
		relative := emulator.RelativeError(means, truth)
		result.worst = max(result.worst, relative)
		result.error = math.Hypot(result.error, relative/math.Sqrt(outputs))
		result.estimate = math.Hypot(result.estimate, surrogate.Errors[name]/math.Sqrt(outputs))
		result.coverage += score.Coverage(truth, means, variances, 0.95) / outputs
	}
	return result, nil
}

var failingShapes = []string{"slab", "corner", "wedge", "disc"}

// mixedShapes gives each seed the next of the shapes.
const mixedShapes = "mixed"

// failingQuarter returns a region of the first two inputs that holds a quarter
// of the unit cube, or nil for no shape. With one input it is a stretch at the
// end, or for a disc in the middle.
func failingQuarter(shape string, seed int) func(unit []float64) bool {
	switch shape {
	case "":
		return nil
	case mixedShapes:
		shape = failingShapes[uint(seed)%uint(len(failingShapes))]
	}
	return func(x []float64) bool {
		switch {
		case shape == "disc" && len(x) == 1:
			return math.Abs(x[0]-0.6) < 0.125
		case shape == "slab" || len(x) == 1:
			return x[0] > 0.75
		case shape == "corner":
			return x[0] > 0.5 && x[1] < 0.5
		case shape == "wedge":
			return x[1]-x[0] > 1-math.Sqrt2/2
		}
		return math.Hypot(x[0]-0.6, x[1]-0.55) < 0.5/math.SqrtPi
	}
}
