package gp

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/kriging"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fitted(t testing.TB, model Model, data surrogates.Data) *surrogates.Posterior {
	t.Helper()
	posterior, err := model.Fit(t.Context(), data, surrogates.FitOptions{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return posterior
}

func priorOf(posterior *surrogates.Posterior) exact.Prior {
	return posterior.Draws()[0].Process.(*exact.GP).Prior()
}

// assess returns the first output's error on fresh points, and the share of them
// that its 95% intervals cover.
func assess(t testing.TB, posterior *surrogates.Posterior, f func([]float64) []float64) (rmse, coverage float64) {
	t.Helper()
	fresh := modeltest.Sample(500, posterior.Inputs(), 99, f)
	prediction := must(posterior.Predict(t.Context(), fresh.Inputs))
	for i, truth := range fresh.Outputs {
		miss := prediction.Mean[i][0] - truth[0]
		rmse += miss * miss / 500
		if math.Abs(miss) <= 1.96*math.Sqrt(prediction.Variance[i][0]) {
			coverage += 1.0 / 500
		}
	}
	return math.Sqrt(rmse), coverage
}

func wave(x []float64) []float64 { return []float64{1.4 * math.Sin(7*x[0]+2*x[1])} }

func TestConsistency(t *testing.T) {
	for _, model := range []Model{{}, {Kernel: kernel.Matern32}, {Kernel: kernel.Gaussian}, {Noisy: true}, {Nugget: 1e-8}} {
		t.Run(fmt.Sprint(model), func(t *testing.T) { modeltest.Run(t, model) })
	}
}

func TestGradientsMatchDifferences(t *testing.T) { modeltest.Gradients(t, Model{}) }

func TestIrrelevantInputsGetLongScales(t *testing.T) {
	scales := priorOf(fitted(t, Model{}, modeltest.Sample(50, 6, 1, wave))).LengthScales
	if slices.Min(scales[2:]) < 50*slices.Max(scales[:2]) {
		t.Errorf("only two inputs matter, but the length scales are %.3g", scales)
	}
}

func TestNugget(t *testing.T) {
	const sd = 0.2
	clean, noisy := modeltest.Sample(150, 2, 1, wave), modeltest.Sample(150, 2, 1, wave)
	random := rand.New(rand.NewPCG(1, 2))
	for _, row := range noisy.Outputs {
		row[0] += sd * random.NormFloat64()
	}

	posterior := fitted(t, Model{Noisy: true}, noisy)
	if got := math.Sqrt(posterior.Noise()[0]); math.Abs(got/sd-1) > 0.2 {
		t.Errorf("noise of %g is estimated as %.3g", sd, got)
	}
	if rmse, coverage := assess(t, posterior, wave); rmse > sd/2 || coverage < 0.85 {
		t.Errorf("with noise: error %.3g, coverage %.3g", rmse, coverage)
	}
	if got := priorOf(fitted(t, Model{Noisy: true, Nugget: 0.03}, noisy)).Nugget; got != 0.03 {
		t.Errorf("a fixed nugget became %g", got)
	}
	if got := priorOf(fitted(t, Model{}, clean)).Nugget; got > 1e-11 {
		t.Errorf("without noise the nugget is %g", got)
	}
}

func TestContradictoryRunsDoNotSpoilTheFit(t *testing.T) {
	for _, shift := range []float64{0, 1e-9, 1e-4} {
		data := modeltest.Sample(50, 2, 1, wave)
		data.Inputs = append(data.Inputs, []float64{data.Inputs[0][0] + shift, data.Inputs[0][1]})
		data.Outputs = append(data.Outputs, []float64{data.Outputs[0][0] + 0.2})
		if rmse, coverage := assess(t, fitted(t, Model{}, data), wave); rmse > 0.1 || coverage < 0.85 {
			t.Errorf("runs %g apart: error %.3g, coverage %.3g", shift, rmse, coverage)
		}
	}
}

func TestRepeatedRunsChangeNothing(t *testing.T) {
	once := modeltest.Sample(25, 2, 1, wave)
	thrice := surrogates.Data{Inputs: slices.Repeat(once.Inputs, 3), Outputs: slices.Repeat(once.Outputs, 3)}
	fresh := modeltest.Points(20, 2, 2)
	want, got := must(fitted(t, Model{}, once).Predict(t.Context(), fresh)), must(fitted(t, Model{}, thrice).Predict(t.Context(), fresh))
	for i := range fresh {
		if math.Abs(got.Mean[i][0]-want.Mean[i][0]) > 1e-4 || math.Abs(got.Variance[i][0]/want.Variance[i][0]-1) > 0.01 {
			t.Fatalf("mean %g and variance %g became %g and %g", want.Mean[i], want.Variance[i], got.Mean[i], got.Variance[i])
		}
	}
}

func TestConstantOutputIsCertain(t *testing.T) {
	zero := func([]float64) []float64 { return []float64{0} }
	got := must(fitted(t, Model{}, modeltest.Sample(8, 2, 1, zero)).Predict(t.Context(), [][]float64{{0.1, 0.9}}))
	if got.Mean[0][0] != 0 || got.Variance[0][0] != 0 {
		t.Errorf("got %v", got)
	}
}

func TestIntervalsAreHonest(t *testing.T) {
	var medians []float64
	for _, function := range testfunc.All() {
		inputs := len(function.Inputs)
		raw := func(unit []float64) []float64 { return function.Eval(function.FromUnit(unit))[:1] }
		mean, sd := stat.MeanStdDev(slices.Concat(modeltest.Sample(200, inputs, 0, raw).Outputs...), nil)
		f := func(unit []float64) []float64 { return []float64{(raw(unit)[0] - mean) / sd} }
		var coverages []float64
		for seed := range uint64(5) {
			_, coverage := assess(t, fitted(t, Model{}, modeltest.Sample(20+6*inputs, inputs, seed, f)), f)
			coverages = append(coverages, coverage)
		}
		slices.Sort(coverages)
		if coverages[2] < 0.75 {
			t.Errorf("%s: 95%% intervals cover %.2f", function.Name, coverages)
		}
		medians = append(medians, coverages[2])
	}
	if mean := stat.Mean(medians, nil); mean < 0.9 || mean > 0.99 {
		t.Errorf("95%% intervals cover %.3f on average", mean)
	}
}

func TestMoreRunsThanTheSearchSees(t *testing.T) {
	posterior := fitted(t, Model{}, modeltest.Sample(kriging.RefineRuns+30, 4, 1, wave))
	if rmse, _ := assess(t, posterior, wave); rmse > 1e-3 {
		t.Errorf("error %.3g", rmse)
	}

	spike := modeltest.Sample(2*kriging.ExploreRuns, 4, 1, func([]float64) []float64 { return []float64{0} })
	spike.Outputs[100][0] = 20
	got := must(fitted(t, Model{}, spike).Predict(t.Context(), spike.Inputs[100:101]))
	if math.Abs(got.Mean[0][0]-20) > 0.01 {
		t.Errorf("the only run that is not 0 is predicted as %g", got.Mean[0][0])
	}
}

func TestSettings(t *testing.T) {
	data := modeltest.Sample(10, 2, 1, wave)
	for _, model := range []Model{{Kernel: 9}, {Nugget: -1}, {Nugget: math.NaN()}} {
		if _, err := model.Fit(t.Context(), data, surrogates.FitOptions{}); err == nil {
			t.Errorf("%+v gave no error", model)
		}
	}
	state := fitted(t, Model{}, data).State()
	for _, model := range []Model{{Kernel: kernel.Gaussian}, {Noisy: true}, {Nugget: 1e-6}} {
		if _, err := model.Restore(t.Context(), data, state); !errors.Is(err, surrogates.ErrState) {
			t.Errorf("%+v restoring the default's state: got %v", model, err)
		}
	}
}

func bumpy(x []float64) []float64 {
	sum := 0.0
	for i, value := range x {
		sum += math.Sin(4*value+x[0]) / float64(i+1)
	}
	return []float64{sum}
}

func BenchmarkFit(b *testing.B) {
	for _, size := range [][2]int{{100, 5}, {200, 50}, {2000, 10}} {
		data := modeltest.Sample(size[0], size[1], 1, bumpy)
		b.Run(fmt.Sprintf("runs=%d/inputs=%d", size[0], size[1]), func(b *testing.B) {
			for b.Loop() {
				fitted(b, Model{}, data)
			}
		})
	}
}

func BenchmarkPredict100000(b *testing.B) {
	posterior, points := fitted(b, Model{}, modeltest.Sample(200, 5, 1, bumpy)), modeltest.Points(100_000, 5, 2)
	for b.Loop() {
		must(posterior.Predict(b.Context(), points))
	}
}
