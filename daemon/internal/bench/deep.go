package bench

import (
	"context"
	"fmt"
	"io"
	"slices"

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
		err := summarise("branin", model, 30, 40, []string{"RMSE", "CRPS", "joint log score"},
			func(t *trial) ([]float64, error) { return t.jointScores(ctx) })
		if err != nil {
			return err
		}
	}
	return nil
}

// jointScores returns the RMSE and the CRPS, each averaged over the outputs, and
// the median over points of the joint log score, as Chang and Sung take them.
func (t *trial) jointScores(ctx context.Context) ([]float64, error) {
	surrogate, _, err := t.fit(ctx)
	if err != nil {
		return nil, err
	}
	inputs, truth := t.fresh(scorePoints)
	means, covariances, err := surrogate.PredictJoint(ctx, inputs)
	if err != nil {
		return nil, err
	}
	var rmse, crps float64
	outputs := len(t.function.Outputs)
	for j := range outputs {
		var observed, mean, variance []float64
		for i := range truth {
			observed, mean, variance = append(observed, truth[i][j]), append(mean, means[i][j]), append(variance, covariances[i].At(j, j))
		}
		rmse += score.RMSE(observed, mean) / float64(outputs)
		crps += score.CRPS(observed, mean, variance) / float64(outputs)
	}
	joint := make([]float64, len(truth))
	for i := range truth {
		if joint[i], err = score.Log(truth[i], means[i], covariances[i]); err != nil {
			return nil, err
		}
	}
	return []float64{rmse, crps, median(joint)}, nil
}
