package exact

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// reference has the fields of the files in testdata. They were computed by
// R deepgp 1.2.3 (one-layer), R DiceKriging 1.6.0 (linear-trend) and
// scikit-learn 1.2 (criteria).
type reference struct {
	X, New           [][]float64
	Y, Trend         []float64
	Mean, SD         []float64
	Nugget, Variance float64
	LengthScales     []float64 `json:"length_scales"`
	LeftOutMean      []float64 `json:"loo_mean"`
	LeftOutSD        []float64 `json:"loo_sd"`
	Cases            []struct {
		Kernel              string
		Theta, Nugget, Tau2 float64
		LogLikelihood       float64 `json:"log_likelihood"`
		Mean, Variance      []float64
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func load(t *testing.T, name string) (r reference) {
	t.Helper()
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join("testdata", name))), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

func condition(prior Prior, x [][]float64, y []float64) *GP {
	return must(Condition(prior, must(Matrix(x, len(x[0]))), linalg.FromSlice(len(y), 1, y)))
}

func agree(t *testing.T, what string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-7, 0)); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func each(values []float64, f func(float64) float64) []float64 {
	results := make([]float64, len(values))
	for i, value := range values {
		results[i] = f(value)
	}
	return results
}

func TestAgreesWithDeepgp(t *testing.T) {
	r := load(t, "one-layer.json")
	for _, c := range r.Cases {
		prior := Prior{Kernel: must(kernel.Parse(c.Kernel)), LengthScales: []float64{math.Sqrt(c.Theta)}, Nugget: c.Nugget}
		if prior.Kernel == kernel.Gaussian {
			prior.LengthScales[0] /= math.Sqrt2
		}
		g := condition(prior, r.X, r.Y)
		view := must(g.At(r.New))
		scale := g.Squares(0, 0) / float64(g.DegreesOfFreedom())
		agree(t, c.Kernel+" scale", scale, c.Tau2)
		agree(t, c.Kernel+" likelihood", g.LogLikelihood(0), c.LogLikelihood)
		agree(t, c.Kernel+" mean", view.Mean(0), c.Mean)
		agree(t, c.Kernel+" variance", each(view.Variance(), func(v float64) float64 { return scale * (v + c.Nugget) }), c.Variance)
	}
}

func TestAgreesWithDiceKriging(t *testing.T) {
	r := load(t, "linear-trend.json")
	g := condition(Prior{Kernel: kernel.Gaussian, LengthScales: r.LengthScales, Trend: Linear}, r.X, r.Y)
	sd := func(v float64) float64 { return math.Sqrt(r.Variance * v) }
	for term, want := range r.Trend {
		agree(t, "trend", g.coefficients.At(term, 0), want)
	}
	view := must(g.At(r.New))
	agree(t, "mean", view.Mean(0), r.Mean)
	agree(t, "sd", each(view.Variance(), sd), r.SD)
	means, variances, err := g.LeaveOneOut()
	if err != nil {
		t.Fatal(err)
	}
	agree(t, "leave-one-out mean", means[0], r.LeftOutMean)
	agree(t, "leave-one-out sd", each(variances, sd), r.LeftOutSD)
}

func TestAgreesWithScikitLearn(t *testing.T) {
	r := load(t, "criteria.json")
	for _, c := range r.Cases {
		g := condition(Prior{Kernel: must(kernel.Parse(c.Kernel)), LengthScales: r.LengthScales, Nugget: r.Nugget}, r.X, r.Y)
		view, e := must(g.At(r.New)), g.residuals.Row(0)
		agree(t, c.Kernel+" likelihood", -(linalg.Dot(e, e)+g.LogDet()+float64(len(e))*math.Log(2*math.Pi))/2, c.LogLikelihood)
		agree(t, c.Kernel+" mean", view.Mean(0), c.Mean)
		agree(t, c.Kernel+" variance", view.Variance(), c.Variance)
	}
}

// drawProblem returns a well-conditioned problem of any kernel and trend.
func drawProblem(t *rapid.T) (prior Prior, x [][]float64, y []float64) {
	inputs := rapid.IntRange(1, 4).Draw(t, "inputs")
	prior = Prior{
		Kernel:       rapid.SampledFrom([]kernel.Kernel{kernel.Matern52, kernel.Matern32, kernel.Gaussian}).Draw(t, "kernel"),
		LengthScales: rapid.SliceOfN(rapid.Float64Range(0.1, 2), inputs, inputs).Draw(t, "length scales"),
		Nugget:       rapid.Float64Range(1e-3, 0.5).Draw(t, "nugget"),
		Trend:        rapid.SampledFrom([]Trend{Zero, Constant, Linear}).Draw(t, "trend"),
	}
	runs, seed := rapid.IntRange(inputs+5, 30).Draw(t, "runs"), rapid.Uint64().Draw(t, "seed")
	return prior, modeltest.Points(runs, inputs, seed), modeltest.Points(1, runs, seed+1)[0]
}

func near(t *rapid.T, what string, got, want, tolerance float64) {
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Fatalf("%s is %.10g, want %.10g", what, got, want)
	}
}

func TestGradientMatchesDifferences(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		prior, x, y := drawProblem(t)
		_, lengthScales, nugget := condition(prior, x, y).LogLikelihoodGradient(0)
		for k, derivative := range append(lengthScales, nugget) {
			at := func(step float64) float64 {
				values := append(slices.Clone(prior.LengthScales), prior.Nugget)
				values[k] *= math.Exp(step)
				moved := prior
				moved.LengthScales, moved.Nugget = values[:len(values)-1], values[len(values)-1]
				return condition(moved, x, y).LogLikelihood(0)
			}
			near(t, "derivative", derivative, (at(1e-4)-at(-1e-4))/2e-4, 1e-5)
		}
	})
}

func TestLeaveOneOutMatchesRefits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		prior, x, y := drawProblem(t)
		means, variances, err := condition(prior, x, y).LeaveOneOut()
		if err != nil {
			t.Fatal(err)
		}
		for i := range x {
			without := condition(prior, slices.Delete(slices.Clone(x), i, i+1), slices.Delete(slices.Clone(y), i, i+1))
			view := must(without.At(x[i : i+1]))
			near(t, "mean", means[0][i], view.Mean(0)[0], 1e-8)
			near(t, "variance", variances[i], view.Variance()[0], 1e-8)
		}
	})
}

func TestOutputsDoNotInteract(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		prior, x, _ := drawProblem(t)
		y, points := modeltest.Points(len(x), 3, 1), modeltest.Points(4, len(x[0]), 2)
		joint := must(must(Condition(prior, must(Matrix(x, len(x[0]))), must(Matrix(y, 3)))).At(points))
		for j := range 3 {
			var column []float64
			for _, row := range y {
				column = append(column, row[j])
			}
			for i, want := range must(condition(prior, x, column).At(points)).Mean(0) {
				near(t, "mean", joint.Mean(j)[i], want, 1e-9)
			}
		}
	})
}

func TestNuggetRisesOnlyAsFarAsNeeded(t *testing.T) {
	inputs, outputs := must(Matrix([][]float64{{0.3}, {0.3}}, 1)), linalg.New(2, 1)
	prior := Prior{LengthScales: []float64{1}}
	f := NewFactor(Zero, inputs)
	UpperTo(f.Upper, Stationary(linalg.Matern52), inputs)
	if err := f.Factorise(0); !errors.Is(err, linalg.ErrNotPositiveDefinite) {
		t.Errorf("duplicates without a nugget: got %v", err)
	}
	if nugget := must(Condition(prior, inputs, outputs)).Prior().Nugget; nugget <= 0 || nugget > 1e-13 {
		t.Errorf("the nugget rose to %g", nugget)
	}
	prior.LengthScales[0] = math.NaN()
	if _, err := Condition(prior, inputs, outputs); err == nil {
		t.Error("a length scale of NaN gave no error")
	}
}

func TestClosedFormDeclinesWhenRoundingDominates(t *testing.T) {
	x, candidates := modeltest.Points(40, 2, 1), modeltest.Points(10, 2, 2)
	for lengthScale, want := range map[float64]bool{0.1: true, 1.5: false} {
		prior := Prior{Kernel: kernel.Gaussian, LengthScales: []float64{lengthScale}, Nugget: 1e-12, Trend: Constant}
		if _, ok := condition(prior, x, make([]float64, len(x))).VarianceDrop(nil, candidates); ok != want {
			t.Errorf("length scale %g: closed form used = %v", lengthScale, ok)
		}
	}
}
