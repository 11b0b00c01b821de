package gp

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func TestManyRuns(t *testing.T) {
	data := modeltest.Sample(exactRuns+1, 3, 1, wave)
	posterior := fitted(t, Model{}, data)
	if _, isExact := posterior.Draws()[0].Process.(*exact.GP); isExact {
		t.Fatal("the process is exact")
	}
	if rmse, coverage := assess(t, posterior, wave); rmse > 1e-5 || coverage < 0.9 {
		t.Errorf("the error is %.2g, and the coverage %.2f", rmse, coverage)
	}
	left := must(posterior.LeaveOneOut(t.Context(), nil))
	for i, mean := range left.Mean {
		if miss := math.Abs(mean[0] - data.Outputs[i][0]); miss > 1e-3 {
			t.Fatalf("run %d is missed by %.2g when left out", i, miss)
		}
	}
	points := modeltest.Points(20, 3, 2)
	want := must(posterior.Predict(t.Context(), points))
	got := must(must(Model{}.Restore(t.Context(), data, posterior.State())).Predict(t.Context(), points))
	if !slices.EqualFunc(slices.Concat(got.Mean, got.Variance), slices.Concat(want.Mean, want.Variance), slices.Equal) {
		t.Error("the restored posterior differs")
	}
}

// BenchmarkThreshold fits one run more than is conditioned on exactly, both ways.
// It reports the error on fresh points, over the function's standard deviation.
func BenchmarkThreshold(b *testing.B) {
	for _, name := range []string{"ridge", "ishigami", "borehole"} {
		f, _ := testfunc.Lookup(name)
		raw := func(x []float64) []float64 { return f.Eval(f.FromUnit(x)) }
		mean, deviation := stat.MeanStdDev(slices.Concat(modeltest.Sample(exactRuns, len(f.Inputs), 2, raw).Outputs...), nil)
		standardised := func(x []float64) []float64 { return []float64{(raw(x)[0] - mean) / deviation} }
		data := modeltest.Sample(exactRuns+1, len(f.Inputs), 1, standardised)
		for _, method := range []string{"exact", "fsa"} {
			b.Run(name+"/"+method, func(b *testing.B) {
				model := Model{}.kriging()
				if method == "exact" {
					model.ExactRuns = 0
				}
				var posterior *surrogates.Posterior
				b.ReportAllocs()
				for b.Loop() {
					posterior = must(model.Fit(b.Context(), data, surrogates.FitOptions{Seed: 1}))
				}
				rmse, coverage := assess(b, posterior, standardised)
				b.ReportMetric(1e6*rmse, "error/1e-6")
				b.ReportMetric(coverage, "coverage")
			})
		}
	}
}

// exactRuns is the documented limit of an exact process.
const exactRuns = 6000
