package bench

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"

	"github.com/rs/zerolog"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/score"
	"github.com/codriver-sim/codriver/internal/testfunc"
)

// A simulation returns the values of all a campaign's outputs in turn.
type simulation func(point []float64) []float64

// newFileTrial starts the campaign of a file, with other files beside it.
func newFileTrial(ctx context.Context, file string, files map[string]string, seed int) (*trial, error) {
	s, err := newSandbox(fmt.Sprintf("seed = %d\n%s", seed, file))
	if err != nil {
		return nil, err
	}
	defer s.remove()
	for name, text := range files {
		if err := s.write(name, []byte(text)); err != nil {
			return nil, err
		}
	}
	t := &trial{}
	if t.campaign, err = campaign.Load(ctx, s.dir, campaign.AskOnce); err == nil {
		t.planner, err = planner.New(t.campaign, zerolog.Nop())
	}
	return t, err
}

// play runs a campaign in memory, until its budget is spent or its goal is reached.
func play(ctx context.Context, file string, seed int, simulate simulation) (*trial, error) {
	t, err := newFileTrial(ctx, file, nil, seed)
	if err != nil {
		return nil, err
	}
	return t, t.playTo(ctx, cmp.Or(t.campaign.Stop.Runs, math.MaxInt), simulate)
}

func (t *trial) playTo(ctx context.Context, runs int, simulate simulation) error {
	for len(t.stored.Runs) < runs {
		decision, err := t.planner.Next(ctx, t.stored)
		if err != nil || len(decision.Inputs) == 0 {
			t.stored.Fits.Cache = decision.Fit
			return err
		}
		t.stored.Fits.Chain = cmp.Or(decision.Fit, t.stored.Fits.Chain)
		point, _ := t.campaign.Point(decision.Inputs[0])
		values := simulate(point)
		if len(values) != t.campaign.Size() {
			return cmp.Or(ctx.Err(), fmt.Errorf("the simulator failed at %v", point))
		}
		t.add(point, values)
	}
	return nil
}

// A judge holds the truth at the points on which campaigns are scored.
type judge struct{ points, truth [][]float64 }

func newJudge(t *trial, count int, simulate simulation) (j judge) {
	space, _ := t.campaign.Space() // loading has checked the inputs
	for _, point := range space.Sample(count, freshSeed) {
		j.points, j.truth = append(j.points, point), append(j.truth, simulate(point))
	}
	return j
}

// mark returns the geometric mean over the outputs of the RMSE over the spread, counting an error
// below floor as that, and the mean coverage of 95% intervals.
func (j judge) mark(ctx context.Context, t *trial, floor float64) (m mark, _ error) {
	surrogate, _, err := t.fit(ctx)
	if err != nil {
		return m, err
	}
	inputs := len(t.campaign.Varying())
	var points [][]float64
	for _, point := range j.points {
		points = append(points, point[:inputs]) // without the level, if this campaign has none
	}
	prediction, err := surrogate.PredictPoints(ctx, points)
	if err != nil {
		return m, err
	}
	var errs, estimates []float64
	for _, output := range t.campaign.Outputs {
		missed, spread := 0.0, 0.0
		for node := output.First; node < output.First+output.Shape.Size(); node++ {
			truth, means := array.Column(j.truth, node), array.Column(prediction.Mean, node)
			missed, spread = missed+math.Pow(score.RMSE(truth, means), 2), spread+stat.Variance(truth, nil)
			m.coverage += score.Coverage(truth, means, variancesOf(prediction, node), 0.95) / float64(t.campaign.Size())
		}
		errs, estimates = append(errs, max(math.Sqrt(missed/spread), floor)), append(estimates, surrogate.Errors[output.Name])
	}
	m.error, m.estimate = stat.GeometricMean(errs, nil), stat.GeometricMean(estimates, nil)
	return m, nil
}

// compare plays two campaigns for each seed, and scores both on the first one's inputs. It returns
// the geometric means of their errors, and the first one's mean coverage and estimate.
func compare(ctx context.Context, files [2]string, simulations [2]simulation, seeds, fresh int, floor float64) (ours, plain mark, _ error) {
	var j judge
	var marks [2][]mark
	for seed := range seeds {
		for k, file := range files {
			t, err := play(ctx, file, seed+1, simulations[k])
			if err != nil {
				return ours, plain, err
			} else if j.points == nil {
				j = newJudge(t, fresh, simulations[0])
			}
			if ctx.Err() != nil {
				return ours, plain, ctx.Err()
			}
			m, err := j.mark(ctx, t, floor)
			if err != nil {
				return ours, plain, err
			}
			marks[k] = append(marks[k], m)
		}
	}
	mean := func(marks []mark) mark {
		return mark{
			error:    stat.GeometricMean(each(marks, func(m mark) float64 { return m.error }), nil),
			estimate: stat.GeometricMean(each(marks, func(m mark) float64 { return m.estimate }), nil),
			coverage: stat.Mean(each(marks, func(m mark) float64 { return m.coverage }), nil),
		}
	}
	return mean(marks[0]), mean(marks[1]), nil
}

// Distributions compares campaigns whose inputs are concentrated with uniform ones over the same
// ranges. Both are scored under the distributions.
func Distributions(ctx context.Context, w io.Writer, seeds int) error {
	out := newReport(w, "problem", "runs", "error", "uniform_error", "ratio", "coverage", "estimate")
	for _, name := range []string{"ishigami", "borehole", "wing-weight"} {
		function, _ := testfunc.Lookup(name)
		runs := 20 + 3*len(function.Inputs)
		files := [2]string{}
		for k, in := range function.Inputs {
			uniform := fmt.Sprintf("[[input]]\nname = %q\nmin = %v\nmax = %v\n", in.Name, in.Min, in.Max)
			width := in.Max - in.Min
			kind := []string{"normal", "gumbel", "beta"}[k%3]
			files[0] += fmt.Sprintf("%sdistribution = %q\nmean = %v\nsd = %v\n", uniform, kind, in.Min+width*(0.35+0.1*float64(k%4)), width/10)
			files[1] += uniform
		}
		for k := range files {
			files[k] = fmt.Sprintf("stop.runs = %d\noutput = [{ name = 'y' }]\n%s", runs, files[k])
		}
		ours, plain, err := compare(ctx, files, [2]simulation{function.Eval, function.Eval}, seeds, 2000, 0)
		if err == nil {
			err = out.row(name, runs, ours.error, plain.error, ours.error/plain.error, ours.coverage, ours.estimate)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
