package ensemble

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

// All members here are one fit, and differ only in their residuals.
func TestWeightsFollowTheRule(t *testing.T) {
	data := modeltest.Sample(40, 2, 1, front)
	team, posterior := teamOf(t, data), fit(t, gp.Model{}, data, nil)
	team.reference = modeltest.Points(100, 2, 3)
	prediction, err := posterior.Predict(t.Context(), team.reference)
	if err != nil {
		t.Fatal(err)
	}
	deviation := math.Sqrt(stat.Mean(slices.Concat(prediction.Variance...), nil))
	member := func(miss, claimed float64) fitted {
		residuals := slices.Repeat([]residual{{Error: miss * deviation, Deviation: claimed * deviation}}, 100)
		return fitted{memberState{Residuals: residuals}, posterior}
	}
	fits := []fitted{member(10, 1), member(1, 1), member(2, 2), member(2, 1), member(10, 10)}
	if err := team.weigh(t.Context(), fits, rand.New(rand.NewPCG(1, 1))); err != nil {
		t.Fatal(err)
	}
	ratio := func(i int) (weight, inflation float64) {
		return fits[i].Weight / fits[1].Weight, fits[i].Inflation / fits[1].Inflation
	}
	if weight, inflation := ratio(2); math.Abs(weight-0.25) > 1e-6 || math.Abs(inflation-1) > 1e-6 {
		t.Errorf("twice the errors, as foretold, give the weight %v and the inflation %v", weight, inflation)
	}
	if weight, inflation := ratio(3); math.Abs(4*weight*inflation-1) > 1e-6 || inflation < 3 || inflation > 4 {
		t.Errorf("twice the errors, not foretold, give the weight %v and the inflation %v", weight, inflation)
	}
	if fits[4].Weight != 0 || fits[0].Weight == 0 || fits[0].Weight > 0.01 {
		t.Errorf("ten times the errors leave a member the weight %v, and gp %v", fits[4].Weight, fits[0].Weight)
	}
	// This one foretold its errors, and has since come to claim a hundredth of them.
	fits = []fitted{member(1, 1), member(100, 100)}
	if err := team.weigh(t.Context(), fits, rand.New(rand.NewPCG(1, 1))); err != nil || fits[1].Inflation < 1e4*leastShare*ownShare {
		t.Errorf("its inflation is %v: %v", fits[1].Inflation, err)
	}
}

func TestBlindness(t *testing.T) {
	var grid, sweep, choices [][]float64
	for i := range 25 {
		grid = append(grid, []float64{float64(i/5) / 4, float64(i%5) / 4})
		sweep = append(sweep, [][]float64{{float64(i) / 25, 0.5}, {0.5, float64(i) / 25}}[i%2])
		choices = append(choices, []float64{float64(i) / 25, float64(i % 2)})
	}
	scattered := modeltest.Points(25, 2, 1)
	for name, c := range map[string]struct {
		runs, probes [][]float64
		least, most  float64
	}{
		"a grid":                  {grid, scattered, 1, 1},
		"a sweep":                 {sweep, scattered, 0.85, 1},
		"a grid and three more":   {slices.Concat(grid, modeltest.Points(3, 2, 2)), scattered, 0.6, 0.7},
		"a grid and ten more":     {slices.Concat(grid, modeltest.Points(10, 2, 2)), scattered, 0, 0},
		"scattered runs":          {modeltest.Points(9, 2, 2), scattered, 0, 0},
		"a grid of whole numbers": {grid, grid, 0, 0},
		"one input and a choice":  {choices, [][]float64{{0.33, 0}, {0.77, 1}}, 0, 0},
	} {
		if got := blindness(array.Transposed(array.Columns(c.runs)), c.probes); got < c.least || got > c.most {
			t.Errorf("%s: %v", name, got)
		}
	}
}

// The output is a smooth function as a remeshed solver would give it.
func TestRoughnessIsInTheIntervalsAndIsNoNoise(t *testing.T) {
	const roughness = 0.03
	f := func(x []float64) []float64 {
		return []float64{math.Sin(3*x[0]) + x[1] + roughness*math.Sqrt2*math.Sin(1e4*x[0]+2e4*x[1]*x[1])}
	}
	posterior := fit(t, Model{}, modeltest.Sample(50, 2, 1, f), nil)
	if rmse, coverage := grade(t, posterior, f, 0); rmse > 1.25*roughness || coverage < 0.9 || posterior.Noise()[0] > 1e-6 {
		t.Errorf("error %.3g, coverage %.2f, noise %.3g", rmse, coverage, posterior.Noise()[0])
	}
}

func TestIdleInputsAreLeftOut(t *testing.T) {
	f := func(x []float64) []float64 { return []float64{math.Sin(3*x[4]*x[17]) + max(x[2], x[29])} }
	data := modeltest.Sample(70, 30, 1, f)
	posterior := fit(t, Model{}, data, nil)
	members := membersOf(t, posterior)
	seen := members[len(members)-1].Inputs
	if len(seen) > 8 || slices.ContainsFunc([]int{2, 4, 17, 29}, func(k int) bool { return !slices.Contains(seen, k) }) {
		t.Errorf("the members see the inputs %v", seen)
	}
	restored, err := Model{}.Restore(t.Context(), data, posterior.State())
	if err != nil {
		t.Fatal(err)
	}
	var errors []float64
	for _, p := range []*surrogates.Posterior{posterior, restored, fit(t, gp.Model{}, data, nil)} {
		rmse, _ := grade(t, p, f, 0)
		errors = append(errors, rmse)
	}
	if errors[0] != errors[1] || errors[0] > 0.7*errors[2] {
		t.Errorf("the errors as fitted, as restored and of gp are %v", errors)
	}
}
