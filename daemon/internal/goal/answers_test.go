package goal_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/goal"
	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
)

func answerOf(t *testing.T, file string, runs int, simulate plannertest.Simulator) *goal.Answer {
	t.Helper()
	fitted := plannertest.Run(t, "model = { kind = 'gp', kernel = 'gaussian' }\n"+file, runs, simulate)
	answer, err := goal.Of(fitted.Campaign).Answer(t.Context(), fitted.Emulator)
	if err != nil {
		t.Fatal(err)
	}
	return answer
}

const twoNormals = `output = [{ name = 'y' }, { name = 'z' }]
input = [{ name = 'a', distribution = 'normal', mean = 0, sd = 1 }, { name = 'b', distribution = 'normal', mean = 0, sd = 1 }]
`

func linear(x []float64) []float64 { return []float64{x[0] + x[1], 1000 * (x[0] - x[1])} }

func TestProbabilitiesOfLinearEvents(t *testing.T) {
	t.Parallel()
	tail := func(threshold float64) float64 { return distuv.UnitNormal.CDF(-threshold / math.Sqrt2) }
	for file, want := range map[string]float64{
		"goal.probability = 'y > 6.7'":                        tail(6.7), // 1.1e-6
		"goal.probability = 'abs(y) > 5 or not (z > -4500)'":  1 - (1-2*tail(5))*(1-tail(4.5)),
		"goal.probability = 'y > -1 and z > 0'":               tail(-1) / 2,
		"goal.probability = 'y > 4'\nconstraints = ['a > b']": tail(4),
	} {
		a := answerOf(t, file+"\n"+twoNormals, 40, linear)
		if math.Abs(a.Chance/want-1) > 0.03 || want < 0.995*a.Interval[0] || want > 1.005*a.Interval[1] {
			t.Errorf("%s: %s It should be %.4g.", file, a.Sentence, want)
		}
	}
}

func TestAnEventThatNoRunShowsHasNoPrecision(t *testing.T) {
	t.Parallel()
	a := answerOf(t, "goal.probability = 'y > 50'\n"+twoNormals, 20, linear)
	if a.Chance != 0 || a.Interval[1] <= 0 || a.Interval[1] > 1e-3 || a.Precision != nil {
		t.Errorf("%+v, with %+v", a, a.Probability)
	}
}

func measuring(t *testing.T, table string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "measured.csv")
	if err := os.WriteFile(path, []byte(table), 0o666); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("goal.match = %q\n", path)
}

// With y = a + b measured as 1 ± 0.3, the sum has the posterior variance 1/(1/2 + 1/0.09), and the difference its prior's.
func TestPosteriorOfALinearGaussianModel(t *testing.T) {
	t.Parallel()
	a := answerOf(t, measuring(t, "y,y_sd\n1,0.3\n")+twoNormals, 30, linear)
	variance := 1 / (0.5 + 1/0.09)
	if e := a.Inputs["a"]; !a.Fits || math.Abs(e.Mean-variance/0.09/2) > 0.04 || math.Abs(e.SD-math.Sqrt(variance+2)/2) > 0.03 {
		t.Errorf("%s %+v", a.Sentence, e.Moments)
	}
	var sums []float64
	if err := a.Sample(5000, func(point []float64) { sums = append(sums, point[0]+point[1]) }); err != nil {
		t.Fatal(err)
	}
	if len(sums) != 5000 || math.Abs(stat.Variance(sums, nil)/variance-1) > 0.08 || !strings.Contains(strings.Join(a.Warnings, " "), "a with b") {
		t.Errorf("%d samples have the variance %v, and should have %v; %q", len(sums), stat.Variance(sums, nil), variance, a.Warnings)
	}
}

func TestMatchSaysWhatItCannotTell(t *testing.T) {
	t.Parallel()
	first := func(x []float64) []float64 { return []float64{x[0], 2 * x[0]} }
	if a := answerOf(t, measuring(t, "y,y_sd\n1,0.1\n")+twoNormals, 20, first); !a.Fits || !slices.Equal(a.Unidentified, []string{"b"}) {
		t.Errorf("%s %q", a.Sentence, a.Unidentified)
	}
	if a := answerOf(t, measuring(t, "y;y_sd;z;z_sd\n1;0,1;-2;0,1\n")+twoNormals, 20, first); a.Fits || !strings.HasPrefix(a.Sentence, "No inputs fit") {
		t.Error(a.Sentence)
	}
}

func TestALuckyRunIsNotTheBest(t *testing.T) {
	t.Parallel()
	random, lucky := rand.New(rand.NewPCG(1, 1)), false
	file := "goal.minimize = ['y']\nsimulator.noisy = true\ninput = [{ name = 'x', min = 0, max = 1 }]\noutput = [{ name = 'y' }]"
	a := answerOf(t, file, 64, func(x []float64) []float64 {
		if !lucky && x[0] > 0.9 {
			lucky = true
			return []float64{-0.5}
		}
		return []float64{2*(x[0]-0.3)*(x[0]-0.3) + 0.1*random.NormFloat64()}
	})
	if x := a.Best[0].Inputs["x"].(float64); len(a.Best) != 1 || math.Abs(x-0.3) > 0.15 {
		t.Errorf("%+v", a.Best)
	}
}

func TestBadGoalsAreRefused(t *testing.T) {
	for file, want := range map[string]string{
		"goal = { minimize = ['y'], probability = 'y > 1' }":  "give just one",
		"goal.minimize = ['yy']":                              `did you mean "y"`,
		"goal = { minimize = ['y'], maximize = ['y'] }":       "twice",
		"goal.require = ['y < 1']":                            "goes with minimize",
		"goal.probability = 'y + 1'":                          "no single condition",
		"goal.probability = 'a > 1'":                          "belongs under constraints",
		"goal.probability = 'y > 1'\nconstraints = ['a > 3']": "meet the constraints",
		"stop.precision = 0.1":                                "add a [goal]",
		measuring(t, "y\n1\n"):                                `no column "y_sd"`,
		measuring(t, "y,y_sd\n1,0\n"):                         "measured.csv:2",
		measuring(t, "y,y_sd\nNaN,1\n"):                       "measured.csv:2",
		measuring(t, "a,y,y_sd\n1,1,1\n"):                     `for the input "a"`,
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, campaign.FileName), []byte(file+"\n"+twoNormals), 0o666); err != nil {
			t.Fatal(err)
		}
		if _, err := campaign.Read(dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngave %v, and should say %q", file, err, want)
		}
	}
}
