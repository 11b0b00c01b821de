package exact

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

func TestGradientAgreesWithScikitLearn(t *testing.T) {
	r := load(t, "criteria.json")
	var gradients struct {
		Cases []struct {
			Mean       [][]float64   `json:"gradient_mean"`
			Covariance [][][]float64 `json:"gradient_covariance"`
		}
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/criteria.json")), &gradients); err != nil {
		t.Fatal(err)
	}
	for index, want := range gradients.Cases {
		prior := Prior{Kernel: must(kernel.Parse(r.Cases[index].Kernel)), LengthScales: r.LengthScales, Nugget: r.Nugget}
		view := must(condition(prior, r.X, r.Y).GradientAt(r.New))
		for i := range r.New {
			for what, pair := range map[string][2][]float64{
				"mean":       {view.Mean(0)[2*i : 2*i+2], want.Mean[i]},
				"covariance": {view.Covariance(i), slices.Concat(want.Covariance[i]...)},
			} {
				if !(floats.Distance(pair[0], pair[1], 2) <= 1e-3*floats.Norm(pair[1], 2)) {
					t.Errorf("%v, point %d: the %s is %g, not %g", prior.Kernel, i, what, pair[0], pair[1])
				}
			}
		}
	}
}

func TestGradientViewMatchesDifferences(t *testing.T) {
	rapid.Check(t, func(check *rapid.T) {
		inputs, seed := rapid.IntRange(1, 5).Draw(check, "inputs"), rapid.Uint64().Draw(check, "seed")
		prior := Prior{
			Kernel:       kernel.Kernel(rapid.IntRange(0, 2).Draw(check, "kernel")),
			Trend:        Trend(rapid.IntRange(0, 2).Draw(check, "trend")),
			LengthScales: rapid.SliceOfN(rapid.Float64Range(0.4, 2), inputs, inputs).Draw(check, "length scales"),
			Nugget:       0.05,
		}
		x := modeltest.Points(rapid.IntRange(8, 30).Draw(check, "runs"), inputs, seed)
		y := make([]float64, len(x))
		for i, point := range x {
			y[i] = math.Sin(5 * floats.Sum(point))
		}
		modeltest.Gradient(check, condition(prior, x, y), 1, append(modeltest.Points(3, inputs, seed+1), x[0]))
	})
}
