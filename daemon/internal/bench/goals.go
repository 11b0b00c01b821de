package bench

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/goal"
)

// A goalCase is a campaign with a goal whose answer is known.
type goalCase struct {
	name, file string
	simulate   simulation
	measure    string
	// score is lower for a better answer.
	score func(*goal.Answer) float64
}

func outputsNamed(names ...string) (text string) {
	for _, name := range names {
		text += fmt.Sprintf("[[output]]\nname = %q\n", name)
	}
	return text
}

// onCube returns a campaign file with inputs from 0 to 1, and the outputs y and then others.
func onCube(keys string, inputs int, others ...string) string {
	return keys + "\n" + unitInputs(inputs) + outputsNamed(others...)
}

func square(x float64) float64 { return x * x }

func hartmann6(x []float64) (sum float64) {
	sizes := []float64{1, 1.2, 3, 3.2}
	rates := [][]float64{{10, 3, 17, 3.5, 1.7, 8}, {0.05, 10, 17, 0.1, 8, 14}, {3, 3.5, 1.7, 10, 17, 8}, {17, 8, 0.05, 10, 0.1, 14}}
	centres := [][]float64{
		{1312, 1696, 5569, 124, 8283, 5886}, {2329, 4135, 8307, 3736, 1004, 9991},
		{2348, 1451, 3522, 2883, 3047, 6650}, {4047, 8828, 8732, 5743, 1091, 381},
	}
	for i, size := range sizes {
		exponent := 0.0
		for k, value := range x {
			exponent += rates[i][k] * square(value-centres[i][k]/1e4)
		}
		sum -= size * math.Exp(-exponent)
	}
	return sum
}

func optimumCases() []goalCase {
	regret := func(least float64) func(*goal.Answer) float64 {
		return func(a *goal.Answer) float64 {
			if len(a.Best) == 0 {
				return math.MaxFloat64
			}
			return a.Best[0].Outputs["y"] - least
		}
	}
	branin, currin := onUnitCube("branin", 2), onUnitCube("currin", 0)
	const minimize = "goal.minimize = ['y']\nstop.runs = "
	return []goalCase{
		{"branin", onCube(minimize+"30", 2), func(x []float64) []float64 { return []float64{branin(x)} }, "regret", regret(0.397887)},
		{"hartmann6", onCube(minimize+"70", 6), func(x []float64) []float64 { return []float64{hartmann6(x)} }, "regret", regret(-3.32237)},
		{"gramacy", onCube(minimize+"40\ngoal.require = ['wave <= 0', 'disc <= 1.5']", 2, "wave", "disc"), func(x []float64) []float64 {
			return []float64{x[0] + x[1], 1.5 - x[0] - 2*x[1] - math.Sin(2*math.Pi*(x[0]*x[0]-2*x[1]))/2, x[0]*x[0] + x[1]*x[1]}
		}, "best", regret(0)},
		{
			"branin-currin", onCube("goal.minimize = ['y', 'z']\nstop.runs = 50", 2, "z"), func(x []float64) []float64 { return []float64{branin(x), currin(x)} },
			"hypervolume short of 59.36", func(a *goal.Answer) float64 {
				volume, top := 0.0, 6.0
				for _, d := range a.Best {
					if y, z := d.Outputs["y"], d.Outputs["z"]; y < 18 && z < top {
						volume, top = volume+(18-y)*(top-z), z
					}
				}
				return 59.36 - volume
			},
		},
	}
}

// probabilityCases are those of Echard, Gayton and Lemaire (2011), and a rarer oscillator. With precise,
// they go on until stop.precision = 0.05 holds, and score an interval that misses the truth as 1 more.
func probabilityCases(precise bool) (cases []goalCase) {
	add := func(name string, runs int, truth float64, margin func([]float64) float64, meansAndSDs ...float64) {
		file, measure := fmt.Sprintf("goal.probability = 'y <= 0'\nstop.runs = %d\n", runs), "relative error"
		if precise {
			file, measure = "goal.probability = 'y <= 0'\nstop = { runs = 200, precision = 0.05 }\n", "relative error, plus 1 if outside the interval"
		}
		for k := 0; k < len(meansAndSDs); k += 2 {
			file += fmt.Sprintf("[[input]]\nname = 'x%d'\ndistribution = 'normal'\nmean = %v\nsd = %v\n", k/2+1, meansAndSDs[k], meansAndSDs[k+1])
		}
		cases = append(cases, goalCase{name, file + outputsNamed("y"), func(x []float64) []float64 { return []float64{margin(x)} }, measure, func(a *goal.Answer) float64 {
			if precise && (truth < a.Interval[0] || truth > a.Interval[1]) {
				return 1 + math.Abs(a.Chance/truth-1)
			}
			return math.Abs(a.Chance/truth - 1)
		}})
	}
	branches := func(k float64) func([]float64) float64 {
		return func(x []float64) float64 {
			return min(3+0.1*(x[0]-x[1])*(x[0]-x[1])-math.Abs(x[0]+x[1])/math.Sqrt2, k/math.Sqrt2-math.Abs(x[0]-x[1]))
		}
	}
	oscillator := func(x []float64) float64 {
		squared := (x[1] + x[2]) / x[0]
		return 3*x[3] - math.Abs(2*x[4]*math.Sin(math.Sqrt(squared)*x[5]/2)/(x[0]*squared))
	}
	add("branches-6", 60, 4.4573e-3, branches(6), 0, 1, 0, 1)
	add("branches-7", 60, 2.2228e-3, branches(7), 0, 1, 0, 1)
	add("oscillator", 40, 2.86e-2, oscillator, 1, 0.05, 1, 0.1, 0.1, 0.01, 0.5, 0.05, 1, 0.2, 1, 0.2)
	add("rare-oscillator", 65, 9.09e-6, oscillator, 1, 0.05, 1, 0.1, 0.1, 0.01, 0.5, 0.05, 0.6, 0.1, 1, 0.2)
	return cases
}

// GoalsOptions are the flags of bench goals.
type GoalsOptions struct {
	Groups, Problems []string
	Seeds            int
}

func (o GoalsOptions) wants(problem string) bool {
	return o.Problems == nil || slices.Contains(o.Problems, problem)
}

// Goals plays campaigns with goals, and prints the median and the worst of their answers' scores.
func Goals(ctx context.Context, w io.Writer, o GoalsOptions) error {
	out := newReport(w, "group", "problem", "runs", "measure", "median", "worst", "each_seed")
	groups := map[string][]goalCase{"optimum": optimumCases(), "probability": probabilityCases(false), "precision": probabilityCases(true)}
	for _, group := range o.Groups {
		if group == "match" {
			if err := matches(ctx, out, o); err != nil {
				return err
			}
		} else if groups[group] == nil {
			return fmt.Errorf("there is no group %q; see --help", group)
		}
		for _, c := range slices.DeleteFunc(groups[group], func(c goalCase) bool { return !o.wants(c.name) }) {
			var scores, runs []float64
			for seed := range o.Seeds {
				t, err := play(ctx, c.file, seed+1, c.simulate)
				if err != nil {
					return err
				}
				answer, err := t.answer(ctx)
				if err != nil {
					return err
				}
				scores, runs = append(scores, c.score(answer)), append(runs, float64(answer.Runs))
			}
			if err := out.scores(group, c.name, median(runs), c.measure, scores); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r report) scores(group, problem string, runs any, measure string, scores []float64) error {
	return r.row(group, problem, runs, measure, median(scores), slices.Max(scores), strings.Trim(fmt.Sprintf("%.3g", scores), "[]"))
}

func (t *trial) answer(ctx context.Context) (*goal.Answer, error) {
	surrogate, _, err := t.fit(ctx)
	if err != nil {
		return nil, err
	}
	return goal.Of(t.campaign).Answer(ctx, surrogate)
}
