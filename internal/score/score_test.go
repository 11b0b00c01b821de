package score

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestRMSE(t *testing.T) {
	near(t, "RMSE", RMSE([]float64{1, 2}, []float64{2, -5}), 5, 1e-15)
	near(t, "RMSE whose squares overflow", RMSE([]float64{1e200, 7e200}, []float64{0, 0}), 5e200, 1e-15)
}

func TestCRPSMatchesItsIntegral(t *testing.T) {
	var observed, means, variances []float64
	total := 0.0
	for _, c := range []struct{ value, mean, deviation float64 }{{0, 0, 1}, {1, 3, 0.5}, {-2, -9, 30}, {4, 1, 0.4}} {
		normal := distuv.Normal{Mu: c.mean, Sigma: c.deviation}
		reach := 20 * c.deviation
		want := quad.Fixed(func(x float64) float64 { return math.Pow(normal.CDF(x), 2) }, c.mean-reach, c.value, 400, nil, 0) +
			quad.Fixed(func(x float64) float64 { return math.Pow(normal.Survival(x), 2) }, c.value, c.mean+reach, 400, nil, 0)
		variance := c.deviation * c.deviation
		near(t, "CRPS", CRPS([]float64{c.value}, []float64{c.mean}, []float64{variance}), want, 1e-10)
		observed, means, variances = append(observed, c.value), append(means, c.mean), append(variances, variance)
		total += want
	}
	near(t, "mean CRPS", CRPS(observed, means, variances), total/4, 1e-10)
}

func TestCRPSWithoutVarianceIsTheAbsoluteError(t *testing.T) {
	for _, variance := range []float64{0, math.SmallestNonzeroFloat64, 1e-40} {
		near(t, "CRPS", CRPS([]float64{1, 5}, []float64{4, 5}, []float64{variance, variance}), 1.5, 1e-15)
	}
}

func TestCoverageEndsAtTheQuantile(t *testing.T) {
	for _, probability := range []float64{0.5, 0.9, 0.95, 0.999} {
		normal := distuv.Normal{Mu: 1, Sigma: 3}
		low, high := normal.Quantile((1-probability)/2), normal.Quantile((1+probability)/2)
		means, variances := []float64{1, 1}, []float64{9, 9}
		near(t, "coverage inside", Coverage([]float64{low + 1e-9, high - 1e-9}, means, variances, probability), 1, 0)
		near(t, "coverage outside", Coverage([]float64{low - 1e-9, high + 1e-9}, means, variances, probability), 0, 0)
	}
	near(t, "coverage without variance", Coverage([]float64{2, 3}, []float64{2, 2}, []float64{0, 0}, 0.95), 0.5, 0)
}

func TestUndefinedScoresAreNaN(t *testing.T) {
	one, unknown := []float64{1}, []float64{math.NaN()}
	for i, got := range []float64{
		RMSE(nil, nil), CRPS(nil, nil, nil), Coverage(nil, nil, nil, 0.9),
		RMSE(one, unknown), CRPS(one, one, unknown), Coverage(one, unknown, one, 0.9), Coverage(one, one, []float64{-1}, 0.9),
	} {
		if !math.IsNaN(got) {
			t.Errorf("case %d gives %v", i, got)
		}
	}
}

func TestLogIsMinusTheLogDensity(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	normals := func(count int) []float64 {
		values := make([]float64, count)
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return values
	}
	for outputs := 1; outputs <= 6; outputs++ {
		var covariance mat.SymDense
		covariance.SymOuterK(1, mat.NewDense(outputs, 8, normals(8*outputs)))
		observed, mean := normals(outputs), normals(outputs)
		normal, _ := distmv.NewNormal(mean, &covariance, nil)
		got, err := Log(observed, mean, &covariance)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "log score", got, -normal.LogProb(observed), 1e-12)
	}
}

func TestLogTakesOutputsInAnyUnits(t *testing.T) {
	got, err := Log([]float64{1e20, 1e-20}, []float64{0, 0}, mat.NewSymDense(2, []float64{1e40, 0, 0, 1e-40}))
	if err != nil {
		t.Fatal(err)
	}
	near(t, "log score", got, math.Log(2*math.Pi)+1, 1e-12)
}

func TestLogRefusesASingularCovariance(t *testing.T) {
	for _, entries := range [][]float64{{1, 1, 1, 1}, {1, 0, 0, 0}, {1, 0, 0, math.NaN()}} {
		if _, err := Log([]float64{0, 0}, []float64{0, 0}, mat.NewSymDense(2, entries)); !errors.Is(err, ErrSingular) {
			t.Errorf("%v gives %v", entries, err)
		}
	}
}
