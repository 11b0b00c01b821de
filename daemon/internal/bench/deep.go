package bench

import (
	"context"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/internal/score"
)

const scorePoints = 500

// Deep repeats the experiments of the papers on deep GPs, over seeds: where ALC
// puts its runs, and what modelling outputs jointly gains.
func Deep(ctx context.Context, w io.Writer, seeds int) error {
	out := newReport(w, "problem", "model", "measure", "median", "least", "most")
	// summarise makes a campaign for each seed, and reports what measure says of them.
	summarise := func(problem, model string, first, budget int, names []string, measure func(*trial) ([]float64, error)) error {
		results := make([][]float64, seeds)
		err := parallel.For(ctx, seeds, func(seed int) error {
			t, err := newTrial(ctx, problem, seed+1, fmt.Sprintf("model.kind = %q\ndesign.initial = %d\nstop.runs = %d\n", model, first, budget))
			if err == nil {
				err = t.complete(ctx)
			}
			if err == nil {
				results[seed], err = measure(t)
			}
			return err
		})
		for k := 0; err == nil && k < len(names); k++ {
			values := each(results, func(result []float64) float64 { return result[k] })
			err = out.row(problem, model, names[k], median(values), slices.Min(values), slices.Max(values))
		}
		return err
	}

	// The busy regions are the fast wave, and the square that holds the peak and the trough.
	for _, problem := range []struct {
		name, region  string
		first, budget int
		busy          func([]float64) bool
	}{
		{"piecewise", "x below 0.33 (33% of the space)", 10, 35, func(x []float64) bool { return x[0] <= 0.33 }},
		{"peak", "x1 and x2 below 2 (44% of the space)", 10, 50, func(x []float64) bool { return x[0] <= 2 && x[1] <= 2 }},
	} {
		for _, model := range []string{"gp", "dgp"} {
			err := summarise(problem.name, model, problem.first, problem.budget, []string{"share of chosen runs with " + problem.region},
				func(t *trial) ([]float64, error) {
					share := 0.0
					for _, run := range t.stored.Runs[problem.first:] {
						if point, _ := t.campaign.Point(run.Inputs); problem.busy(point) {
							share += 1 / float64(problem.budget-problem.first)
						}
					}
					return []float64{share}, nil
				})
			if err != nil {
				return err
			}
		}
	}
	for _, model := range []string{"dgp", "deepicm"} {
		err := summarise("branin", model, 30, 40, jointMeasures,
			func(t *trial) ([]float64, error) { return t.jointScores(ctx) })
		if err != nil {
			return err
		}
	}
	return nil
}

var jointMeasures = []string{"RMSE", "CRPS", "joint log score", "coverage"}

// jointScores returns the jointMeasures. As with Chang and Sung, the log score is the median over
// points, and the others are means over the outputs.
func (t *trial) jointScores(ctx context.Context) ([]float64, error) {
	surrogate, _, err := t.fit(ctx)
	if err != nil {
		return nil, err
	} else if surrogate.Kind() != t.campaign.Model.Kind {
		return nil, fmt.Errorf("the fit fell back on %s", surrogate.Kind())
	}
	inputs, truth := t.fresh(scorePoints)
	prediction, err := surrogate.Predict(ctx, inputs)
	if err != nil {
		return nil, err
	}
	scores, outputs := make([]float64, len(jointMeasures)), []int{}
	for j := range t.function.Outputs {
		observed, means, variances := array.Column(truth, j), array.Column(prediction.Mean, j), variancesOf(prediction, j)
		own := []float64{score.RMSE(observed, means), score.CRPS(observed, means, variances), 0, score.Coverage(observed, means, variances, 0.95)}
		floats.AddScaled(scores, 1/float64(len(t.function.Outputs)), own)
		outputs = append(outputs, j)
	}
	joint, _, err := surrogate.JointScores(ctx, inputs, truth, outputs)
	if err != nil {
		return nil, err
	}
	scores[2] = median(joint)
	return scores, nil
}
