package ensemble

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/internal/score"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

func TestConsistency(t *testing.T) { modeltest.Run(t, Model{}) }

func fit(t *testing.T, model surrogates.Model, data surrogates.Data, warm []byte) *surrogates.Posterior {
	t.Helper()
	posterior, err := model.Fit(t.Context(), data, surrogates.FitOptions{Seed: uint64(len(data.Inputs)), Warm: warm})
	if err != nil {
		t.Fatal(err)
	}
	return posterior
}

func teamOf(t *testing.T, data surrogates.Data) team {
	return Model{}.newTeam(t.Context(), sift.Split(data)[0], len(lineup), nil, rand.New(rand.NewPCG(1, 1)))
}

func membersOf(t *testing.T, posterior *surrogates.Posterior) []memberState {
	t.Helper()
	stored, ok := snapshot.Warm(format, posterior.State(), payload.consistent)
	if !ok {
		t.Fatal("the state cannot be read")
	}
	return stored.Outputs[0]
}

// grade returns the RMSE of an output on fresh points, and the coverage of 95% intervals.
func grade(t *testing.T, posterior *surrogates.Posterior, f func([]float64) []float64, output int) (rmse, coverage float64) {
	t.Helper()
	points := modeltest.Points(400, posterior.Inputs(), 9)
	prediction, err := posterior.Predict(t.Context(), points)
	if err != nil {
		t.Fatal(err)
	}
	var truth, means, variances []float64
	for i, point := range points {
		truth, means, variances = append(truth, f(point)[output]), append(means, prediction.Mean[i][output]), append(variances, prediction.Variance[i][output])
	}
	return score.RMSE(truth, means), score.Coverage(truth, means, variances, 0.95)
}

// frontAndWaves has an abrupt output and a smooth one.
func frontAndWaves(x []float64) []float64 {
	return []float64{math.Tanh(12*(x[0]-0.7*x[1]-0.1)) + 0.3*x[1], math.Sin(9*x[0]) + math.Cos(8*x[1])}
}

func front(x []float64) []float64 { return frontAndWaves(x)[:1] }

func TestEachOutputGetsItsOwnMembers(t *testing.T) {
	data := modeltest.Sample(45, 2, 1, frontAndWaves)
	ours, plain := fit(t, Model{}, data, nil), fit(t, gp.Model{}, data, nil)
	for output, weights := range Weights(ours) {
		got, coverage := grade(t, ours, frontAndWaves, output)
		if theirs, _ := grade(t, plain, frontAndWaves, output); !(got < theirs/2) || coverage < 0.8 {
			t.Errorf("output %d: error %.3g against gp's %.3g, coverage %.2f", output, got, theirs, coverage)
		}
		total, fronts := 0.0, 0.0
		for name, weight := range weights {
			if total += weight; strings.Contains(name, "front") {
				fronts += weight
			}
		}
		if math.Abs(total-1) > 1e-12 || output == 0 && fronts < 0.9 {
			t.Errorf("output %d has the weights %v", output, weights)
		}
	}
	if weights := Weights(plain); weights != nil {
		t.Errorf("gp has the weights %v", weights)
	}
}

// A member that had seen a run would interpolate it, and no member can predict
// these from the others.
func TestResidualsAreOfUnseenRuns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	all := modeltest.Sample(24, 2, 1, func([]float64) []float64 { return []float64{random.NormFloat64()} })
	cold := fit(t, Model{}, surrogates.Data{Inputs: all.Inputs[6:], Outputs: all.Outputs[6:]}, nil)
	for _, row := range all.Outputs {
		row[0] = 0.9*row[0] + 0.1 // standardised anew, with the new runs in front
	}
	warm := fit(t, Model{}, all, cold.State())
	for i, member := range membersOf(t, warm) {
		if len(member.Residuals) != 12 || !slices.Equal(member.Residuals[:6], membersOf(t, cold)[i].Residuals) {
			t.Fatalf("%s has %d residuals, or lost the earlier ones", member.Name, len(member.Residuals))
		}
		for residuals := range slices.Chunk(member.Residuals, 6) {
			if !slices.ContainsFunc(residuals, func(one residual) bool { return math.Abs(one.Error) > 0.3 }) {
				t.Errorf("%s predicted pure noise: %v", member.Name, residuals)
			}
		}
	}
}

func TestStateDoesNotGrowWithFits(t *testing.T) {
	data := modeltest.Sample(15, 2, 1, front)
	first := fit(t, Model{}, data, nil)
	last := first
	for range 8 {
		last = fit(t, Model{}, data, last.State())
	}
	if before, after := len(first.State()), len(last.State()); after > before*21/20 {
		t.Errorf("the state grew from %d to %d bytes", before, after)
	}
	fits := []fitted{{posterior: first}}
	team := teamOf(t, data)
	for range 20 {
		if err := team.addResiduals(t.Context(), fits, []int{0, 1, 2, 3, 4, 5, 6, 7}); err != nil {
			t.Fatal(err)
		}
	}
	if len(fits[0].Residuals) != keptResiduals {
		t.Errorf("%d residuals are kept", len(fits[0].Residuals))
	}
}

// broken is a model that does not fit.
type broken struct {
	surrogates.Model
	panics bool
}

func (b broken) Fit(context.Context, surrogates.Data, surrogates.FitOptions) (*surrogates.Posterior, error) {
	if b.panics {
		panic("broken")
	}
	return nil, errors.New("broken")
}

func TestMemberThatFailsIsDropped(t *testing.T) {
	team := teamOf(t, modeltest.Sample(15, 2, 1, front))
	team.members = []member{{name: "fails", model: broken{}}, {name: "panics", model: broken{panics: true}}, {name: "gp", model: gp.Model{}}}
	states, draws, err := team.fit(t.Context(), nil, nil, rand.New(rand.NewPCG(1, 1)))
	if err != nil || len(draws) != 1 || len(states) != 1 || states[0].Name != "gp" || states[0].Weight != 1 {
		t.Errorf("got %d draws of %d members: %v", len(draws), len(states), err)
	}
	team.members = team.members[:2]
	if _, _, err := team.fit(t.Context(), nil, nil, rand.New(rand.NewPCG(1, 1))); err == nil {
		t.Error("no error without a member that fits")
	}
}

func TestSizeRule(t *testing.T) {
	all := len(lineup) + 1
	for _, c := range []struct{ runs, inputs, outputs, want int }{
		{8, 2, 1, 1}, {9, 2, 1, all}, {100, 2, 3, all}, {100, 2, 20, 7}, {100, 2, 100, 7}, {100, 2, 1000, 2},
		{2000, 2, 1, 6}, {2000, 2, 3, 2}, {5000, 2, 1, 1}, {100, 50, 1, 2},
	} {
		data := modeltest.Sample(c.runs, c.inputs, 1, func(x []float64) []float64 { return x[:1] })
		team := team{Runs: sift.Split(data)[0]}
		if got := len(Model{}.members(team, mostMembers(c.runs, slices.Repeat([]float64{1}, c.outputs))[0], nil)); got != c.want {
			t.Errorf("%+v: %d members", c, got)
		}
	}
}

func TestMinorComponentsLeaveRoomForTheOthers(t *testing.T) {
	if got := mostMembers(100, []float64{0.9, 0.1, 1e-4, 0}); !slices.Equal(got, []int{36, 36, 2, 2}) {
		t.Errorf("with 100 runs: %v", got)
	}
	if got := mostMembers(1000, []float64{0.9, 0.1, 1e-4, 0}); !slices.Equal(got, []int{10, 10, 2, 2}) {
		t.Errorf("with 1,000 runs: %v", got)
	}
}

func TestEstimatesNoise(t *testing.T) {
	const deviation = 0.2
	random := rand.New(rand.NewPCG(1, 1))
	data := modeltest.Sample(90, 2, 1, func(x []float64) []float64 { return []float64{front(x)[0] + deviation*random.NormFloat64()} })
	posterior := fit(t, Model{Noisy: true}, data, nil)
	if got := math.Sqrt(posterior.Noise()[0]); math.Abs(got/deviation-1) > 0.3 {
		t.Errorf("the noise is %.3g", got)
	}
	if rmse, coverage := grade(t, posterior, front, 0); rmse > 0.6*deviation || coverage < 0.85 {
		t.Errorf("error %.3g, coverage %.2f", rmse, coverage)
	}
	for _, draw := range fit(t, Model{Nugget: 0.01}, modeltest.Sample(15, 2, 1, front), nil).Draws() {
		if draw.Nugget != 0.01 {
			t.Errorf("a member has the nugget %g in place of the fixed one", draw.Nugget)
		}
	}
}

func TestGradientIsThatOfTheMean(t *testing.T) {
	const h = 1e-4
	posterior := fit(t, Model{}, modeltest.Sample(20, 2, 1, front), nil)
	for _, x := range modeltest.Points(5, 2, 2) {
		gradient, err := posterior.MeanGradient(t.Context(), [][]float64{x})
		if err != nil {
			t.Fatal(err)
		}
		around, err := posterior.Predict(t.Context(), [][]float64{{x[0] + h, x[1]}, {x[0] - h, x[1]}, {x[0], x[1] + h}, {x[0], x[1] - h}})
		if err != nil {
			t.Fatal(err)
		}
		m := slices.Concat(around.Mean...)
		if want := []float64{(m[0] - m[1]) / (2 * h), (m[2] - m[3]) / (2 * h)}; !floats.EqualApprox(gradient[0][0], want, 1e-3) {
			t.Errorf("at %v the gradient is %v, want %v", x, gradient[0][0], want)
		}
	}
}

func TestInflationFindsTheScaleOfTheResiduals(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	residuals := make([]residual, 4000)
	for i := range residuals {
		chiSquared := 0.0
		for range inflationDF {
			chiSquared += math.Pow(random.NormFloat64(), 2)
		}
		deviation := 0.1 + random.Float64()
		studentT := random.NormFloat64() / math.Sqrt(chiSquared/inflationDF)
		residuals[i] = residual{Error: 3 * deviation * studentT, Deviation: deviation}
	}
	if got := inflation(residuals, 1); math.Abs(got-9) > 0.6 {
		t.Errorf("the inflation is %.3g, want 9", got)
	}
}

func TestProbesKeepChoicesWhole(t *testing.T) {
	team := team{Runs: sift.Runs{Inputs: linalg.FromSlice(3, 4, []float64{0.1, 1, 0, 0, 0.2, 0, 1, 0, 0.3, 0, 0, 1})}}
	highest := 0.0
	for _, probe := range team.probes(rand.New(rand.NewPCG(1, 1))) {
		if highest = max(highest, probe[0]); floats.Sum(probe[1:]) != 1 || slices.Max(probe[1:]) != 1 {
			t.Fatalf("a probe is %v", probe)
		}
	}
	if highest < 0.99 {
		t.Errorf("probes reach only %g", highest)
	}
}

func TestReferencePointsSetTheWeights(t *testing.T) {
	data := modeltest.Sample(30, 2, 1, front)
	weights := func(reference [][]float64) (map[string]float64, error) {
		posterior, err := Model{}.Fit(t.Context(), data, surrogates.FitOptions{Reference: reference})
		if err != nil {
			return nil, err
		}
		return Weights(posterior)[0], nil
	}
	inside, insideErr := weights([][]float64{{0.5, 0.5}})
	outside, outsideErr := weights([][]float64{{2, -1}})
	if err := errors.Join(insideErr, outsideErr); err != nil || maps.Equal(inside, outside) {
		t.Errorf("the weights are %v and %v: %v", inside, outside, err)
	}
	if _, err := weights([][]float64{{0.5}}); err == nil {
		t.Error("a reference point with too few coordinates is accepted")
	}
}

func TestRaceFindsTheMemberThatSuits(t *testing.T) {
	data := modeltest.Sample(steppedRuns+20, 2, 1, front)
	got, coverage := grade(t, fit(t, Model{}, data, nil), front, 0)
	if plain, _ := grade(t, fit(t, gp.Model{}, data, nil), front, 0); !(got < plain/4) || coverage < 0.88 {
		t.Errorf("error %.3g against gp's %.3g, coverage %.2f", got, plain, coverage)
	}
}
