package planner

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/rs/zerolog"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/state"
)

func expectNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, and should be within %v of %v", what, got, tolerance, want)
	}
}

// The quantiles are from the closed forms. The beta is Beta(2, 1), and the Weibull has shape 2 and scale 1.
func TestDistributionsHaveTheirMomentsAndQuantiles(t *testing.T) {
	const z90 = 1.2815515655446004
	gumbelScale, logVariance := 2*math.Sqrt(6)/math.Pi, math.Log(1.25)
	rayleighMean, rayleighSD := math.Sqrt(math.Pi)/2, math.Sqrt(1-math.Pi/4)
	for keys, want := range map[string][3]float64{
		"distribution = 'normal', mean = 100, sd = 10":                                        {100, 10, 100 + 10*z90},
		"distribution = 'normal', mean = 0, sd = 1, min = 0":                                  {math.Sqrt(2 / math.Pi), math.Sqrt(1 - 2/math.Pi), 1.6448536269514722},
		"distribution = 'lognormal', mean = 2, sd = 1":                                        {2, 1, 2 * math.Exp(z90*math.Sqrt(logVariance)-logVariance/2)},
		"distribution = 'gumbel', mean = 5, sd = 2":                                           {5, 2, 5 - gumbelScale*(0.5772156649+math.Log(-math.Log(0.9)))},
		fmt.Sprintf("distribution = 'weibull', mean = %v, sd = %v", rayleighMean, rayleighSD): {rayleighMean, rayleighSD, math.Sqrt(math.Log(10))},
		"distribution = 'triangular', min = 0, mode = 1, max = 4":                             {5.0 / 3, math.Sqrt(13.0 / 18), 4 - math.Sqrt(1.2)},
		"distribution = 'beta', min = 1, max = 4, mean = 3, sd = 0.7071067811865476":          {3, math.Sqrt(0.5), 1 + 3*math.Sqrt(0.9)},
		"min = 0, max = 1.1, step = 0.25":                                                     {0.5, math.Sqrt(0.125), 1},
	} {
		p := plannerOf(t, "input = [{ name = 'x', "+keys+" }]")
		values := slices.Sorted(slices.Values(array.Column(p.space.Sample(1<<14, 1), 0)))
		mean, sd := stat.MeanStdDev(values, nil)
		expectNear(t, keys+": the mean", mean, want[0], want[1]/500)
		expectNear(t, keys+": the sd", sd, want[1], want[1]/200)
		expectNear(t, keys+": the 90% quantile", stat.Quantile(0.9, stat.Empirical, values, nil), want[2], want[1]/500)
	}
}

func readInputs(t *testing.T, text string) (*Planner, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, campaign.FileName), []byte("output = [{ name = 'y' }]\n"+text), 0o666); err != nil {
		t.Fatal(err)
	}
	c, err := campaign.Read(dir)
	if err != nil {
		return nil, err
	}
	return New(c, zerolog.Nop())
}

func plannerOf(t *testing.T, text string) *Planner {
	t.Helper()
	p, err := readInputs(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

const cube = "input = [{ name = 'a', min = 0, max = 1 }, { name = 'b', min = 0, max = 1 }, { name = 'c', min = 0, max = 1 }]\n"

func TestCorrelationIsSpearmans(t *testing.T) {
	points := plannerOf(t, cube+"correlation = [{ inputs = ['c', 'a'], value = -0.6 }]").space.Sample(1<<14, 1)
	// Uniform values are their own ranks.
	expectNear(t, "a with c", stat.Correlation(array.Column(points, 0), array.Column(points, 2), nil), -0.6, 0.003)
	expectNear(t, "a with b", stat.Correlation(array.Column(points, 0), array.Column(points, 1), nil), 0, 0.003)
}

func TestImpossibleInputsAreRefused(t *testing.T) {
	t.Parallel()
	one := func(keys string) string {
		return "input = [{ name = 'a', min = 0, max = 1 }, { name = 'x', " + keys + " }]\n"
	}
	for text, want := range map[string]string{
		one("distribution = 'normal', mean = 1"):                                                            "needs mean, sd",
		one("distribution = 'normal', mean = 1, sd = 0"):                                                    "a number above 0",
		one("distribution = 'normal', mean = 1, sd = 1, min = 9"):                                           "less than a millionth",
		one("distribution = 'normal', mean = 1, sd = 1, step = 1"):                                          "give it a min",
		one("distribution = 'lognormal', mean = -1, sd = 1"):                                                "not of its logarithm",
		one("distribution = 'beta', min = 0, max = 1, mean = 0.5, sd = 0.6"):                                "sd must be between",
		one("distribution = 'triangular', min = 0, max = 1, mode = 2"):                                      "mode must be from min to max",
		one("min = 0, max = 1, mean = 0.5"):                                                                 "no meaning for a uniform",
		one("min = 0, max = 1, step = 2"):                                                                   "larger than its range",
		one("formula = 'x + 1'"):                                                                            "only the formulas above it",
		one("formula = 'a', min = 0"):                                                                       "no meaning beside formula",
		one("formula = 'sqrt(a - 2)'"):                                                                      "every formula is defined",
		one("levels = [1, 2], cost = [2, 1]"):                                                               "that rise",
		one("levels = [1, 2]") + "design.criterion = 'alm'":                                                 "cannot weigh",
		cube + "constraints = ['a + b']":                                                                    "is no condition",
		cube + "constraints = ['a + b == 1']":                                                               "give one input a formula",
		cube + "constraints = ['a > 0.6', 'c < 0.5', 'a + b < 0.5']":                                        `["a > 0.6" "a + b < 0.5"] together`,
		cube + "correlation = [{ inputs = ['a', 'z'], value = 0.5 }]":                                       `"z" is not one`,
		cube + "correlation = [{ inputs = ['a', 'b'], value = 1 }]":                                         "below 1",
		cube + "correlation = [{ inputs = ['a', 'b'], value = 0.9 }, { inputs = ['b', 'c'], value = 0.9 }]": "not positive definite",
	} {
		if _, err := readInputs(t, text); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "campaign.toml:") {
			t.Errorf("%s\ngave %v, and should say %q with its line", text, err, want)
		}
	}
}

// A region is a campaign's inputs, with a check of a run's values that does not use them.
type region struct {
	name, text string
	share      float64
	holds      func(v []float64) bool
	mean       float64 // of the first input
}

func regions() []region {
	square := func(x float64) float64 { return x * x }
	parts := ""
	for _, name := range "abcd" {
		parts += fmt.Sprintf("{ name = '%c', min = 0, max = 1 }, ", name)
	}
	return []region{
		{"a ball of a thousandth", cube + "constraints = ['(a - 0.3)^2 + (b - 0.5)^2 + (c - 0.5)^2 <= 0.062035^2']\n", 0.001,
			func(v []float64) bool { return square(v[0]-0.3)+square(v[1]-0.5)+square(v[2]-0.5) <= square(0.062035) }, 0.3},
		{"two corners", cube + "constraints = ['(a < 0.1 and b < 0.05) or (a > 0.9 and b > 0.9)']\n", 0.015,
			func(v []float64) bool { return (v[0] < 0.1 && v[1] < 0.05) || (v[0] > 0.9 && v[1] > 0.9) }, 0.65},
		{"a mixture of five", "input = [" + parts + "{ name = 'e', formula = '1 - a - b - c - d' }]\nconstraints = ['e >= 0']\n", 1.0 / 24,
			func(v []float64) bool { return slices.Min(v) >= 0 && math.Abs(floats.Sum(v)-1) < 1e-12 }, 0.2},
	}
}

func inOrder(p *Planner, values map[string]any) (numbers []float64) {
	for _, name := range p.campaign.InputNames() {
		numbers = append(numbers, values[name].(float64))
	}
	return numbers
}

func TestReferencePointsAreUniformOnWhatIsFeasible(t *testing.T) {
	t.Parallel()
	for _, r := range regions() {
		p := plannerOf(t, r.text)
		points := p.space.Sample(8192, 3)
		mean, sd := stat.MeanStdDev(array.Column(points, 0), nil)
		expectNear(t, r.name+": the share", p.campaign.FeasibleShare(), r.share, r.share/6)
		expectNear(t, r.name+": the mean", mean, r.mean, sd/12)
		// In a ball it is the radius over √5, and a part of five has the variance 4/150.
		if want, ok := map[float64]float64{0.3: 0.062035 / math.Sqrt(5), 0.2: math.Sqrt(4.0 / 150)}[r.mean]; ok {
			expectNear(t, r.name+": the sd", sd, want, want/20)
		}
	}
}

func TestNoRunIsInfeasible(t *testing.T) {
	for _, r := range regions() {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			for seed, criterion := range []string{"alc", "imse", "alm", "space-filling", "gnv", "ignv", "ignv-plugin"} {
				kind := []string{"maximin", "maxpro", "sobol"}[seed%3]
				p := plannerOf(t, fmt.Sprintf("%sseed = %d\nmodel.kind = 'gp'\ndesign = { initial = 6, initial_kind = %q, criterion = %q, candidates = 64 }", r.text, seed, kind, criterion))
				var stored state.Snapshot
				for _, count := range []int{6, 1, 3} {
					decision, err := p.Suggest(t.Context(), stored, count)
					if err != nil || len(decision.Inputs) != count || (count < 6 && decision.Origin != criterion) {
						t.Fatalf("%s: %+v, %v", criterion, decision, err)
					}
					for _, values := range decision.Inputs {
						v := inOrder(p, values)
						if !r.holds(v) {
							t.Errorf("%s chose %v", criterion, values)
						}
						outputs := map[string]state.Value{"y": field.Scalar(math.Sin(9*v[0]) + v[1]*v[2])}
						stored.Runs = append(stored.Runs, state.Run{Number: len(stored.Runs) + 1, Status: state.Done, Inputs: values, Outputs: outputs})
					}
				}
			}
		})
	}
}

// Forrester's pair: six full runs alone leave an error of over 0.4.
func TestCheapLevelPaysWithinTheBudget(t *testing.T) {
	t.Parallel()
	p := plannerOf(t, "stop.cost = 6\nmodel.kind = 'gp'\ninput = [{ name = 'mesh', levels = [8, 64], cost = [1, 8] }, { name = 'x', min = 0, max = 1 }]")
	fine := func(x float64) float64 { return (6*x - 2) * (6*x - 2) * math.Sin(12*x-4) }
	var stored state.Snapshot
	spent := 0.0
	for {
		decision, err := p.Next(t.Context(), stored)
		if err != nil {
			t.Fatal(err)
		} else if len(decision.Inputs) == 0 {
			break
		}
		values := decision.Inputs[0]
		x, mesh := values["x"].(float64), values["mesh"].(float64)
		y := map[float64]float64{8: fine(x)/2 + 10*x - 10, 64: fine(x)}[mesh]
		stored.Runs = append(stored.Runs, state.Run{Number: len(stored.Runs) + 1, Status: state.Done, Inputs: values, Outputs: map[string]state.Value{"y": field.Scalar(y)}})
		spent += mesh / 64
	}
	expectNear(t, "the cost", spent, 6, 0)
	e, _, err := fitRuns(t, p, stored)
	if err != nil {
		t.Fatal(err)
	}
	points, truth := p.space.Sample(200, 1), []float64{}
	for _, point := range points {
		truth = append(truth, fine(point[1]))
	}
	prediction, err := e.PredictPoints(t.Context(), points)
	if err != nil {
		t.Fatal(err)
	}
	expectNear(t, "the error", emulator.RelativeError(array.Column(prediction.Mean, 0), truth), 0, 0.15)
}

func TestCostsAreLearntFromTimes(t *testing.T) {
	p := plannerOf(t, "input = [{ name = 'mesh', levels = ['a', 'b', 'c'] }, { name = 'x', min = 0, max = 1 }]")
	var runs []state.Run
	for i, seconds := range []float64{1, 2, 900, 40} {
		runs = append(runs, state.Run{Status: state.Done, Inputs: map[string]any{"mesh": "aaab"[i : i+1]}, Attempts: []state.Attempt{{Seconds: seconds}}})
	}
	want := []campaign.Level{{Level: "a", Runs: 3, Cost: 2.0 / 320, Spent: 6.0 / 320}, {Level: "b", Runs: 1, Cost: 0.125, Spent: 0.125}, {Level: "c", Cost: 1}}
	if diff := cmp.Diff(want, p.campaign.Spending(runs), cmpopts.EquateApprox(1e-12, 0)); diff != "" {
		t.Error(diff)
	}
}

func TestAFormulaMayHaveBeenRounded(t *testing.T) {
	c := plannerOf(t, "input = [{ name = 'a', min = 0, max = 1e5 }, { name = 'b', formula = 'a' }]").campaign
	for pair, want := range map[[2]float64]bool{
		{12.4, 12}: false, {12345, 12000}: false, {0.04, 0}: false, {0.334, 0.333}: false, {12.4, 15}: true, {0.5, 0.25}: true, {3e-7, 5.5e-7}: true,
	} {
		if _, strays := c.Strays(map[string]any{"a": pair[0], "b": pair[1]}); strays != want {
			t.Errorf("%v as %v strays: %v", pair[0], pair[1], strays)
		}
	}
}
