package kronecker

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/fieldtest"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

// denseCorrelation is ρ between the rows of a and b.
func denseCorrelation(p parameters, a, b [][]float64) *mat.Dense {
	rho := mat.NewDense(len(a), len(b), nil)
	rho.Apply(func(i, j int, _ float64) float64 {
		sum := 0.0
		for k, length := range p.lengths() {
			sum += math.Pow(math.Abs(a[i][k]-b[j][k])/length, p.power())
		}
		return math.Exp(-sum / 2)
	}, rho)
	return rho
}

func TestMeshWeightsAreThoseOfDenseKriging(t *testing.T) {
	nodes, asked := append(modeltest.Points(30, 2, 1), []float64{0, 0}, []float64{1, 1}), modeltest.Points(4, 2, 2)
	p := parameters{math.Log(0.3), math.Log(1e-3), math.Log(0.4), math.Log(0.7)}
	a := newAxis(0, fields.Axis{Values: slices.Concat(nodes...), Dimensions: 2})
	weights, explained, err := a.interpolate(t.Context(), p, slices.Concat(append(asked, nodes[7])...))
	if err != nil {
		t.Fatal(err)
	}
	among, toAsked := denseCorrelation(p, nodes, nodes), denseCorrelation(p, nodes, asked)
	for i := range nodes {
		among.Set(i, i, 1+p.nugget())
	}
	var want mat.Dense
	if err := want.Solve(among, toAsked); err != nil {
		t.Fatal(err)
	}
	if !mat.EqualApprox(weights.Slice(0, len(nodes), 0, 4).Dense(), &want, 1e-9) || weights.At(7, 4) != 1 || weights.At(8, 4) != 0 {
		t.Errorf("got\n%.3g\nwant\n%.3g", mat.Formatted(weights.Dense()), mat.Formatted(&want))
	}
	for k := range asked {
		if want := mat.Dot(want.ColView(k), toAsked.ColView(k)); math.Abs(explained[k]-want) > 1e-9 {
			t.Errorf("point %d: %v is explained, not %v", k, explained[k], want)
		}
	}
}

func TestLargeMeshPredictsBetweenItsNodes(t *testing.T) {
	runs, others := modeltest.Points(5, 2, 1), modeltest.Points(10, 2, 3)
	posterior, err := Model{Settings: Settings{Sweeps: 20, Draws: 3}}.Fit(t.Context(), fieldtest.OnNodes(runs, modeltest.Points(exactMesh+500, 2, 2)), surrogates.FitOptions{})
	if err != nil {
		t.Fatal(err)
	}
	got, err := posterior.PredictOn(t.Context(), runs[:1], [][]float64{slices.Concat(others...), nil}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range fieldtest.OnNodes(runs[:1], others).Outputs[0].Values[0] {
		if math.Abs(got[0].Mean[0][i]-want) > 0.01 {
			t.Errorf("value %d is %v, not %v", i, got[0].Mean[0][i], want)
		}
	}
}

// Under one draw, two values have the covariance c(x, x′)·yᵀPy′/(runs − 3), with y the runs at their nodes.
func TestSamplesHaveTheDenseCovariance(t *testing.T) {
	runs, points := modeltest.Points(9, 2, 1), [][]float64{{0.1, 0.9}, {0.2, 0.8}}
	data := fieldtest.OnNodes(runs, modeltest.Points(3, 2, 2))
	p := []parameters{{math.Log(0.3), math.Log(1e-3), math.Log(0.4), math.Log(0.7)}, {-1, -5, 0, 0}, {-1, -5, 0}}
	g := Model{}.newGroups(data)[0]
	f, err := g.newFit(g.stages[0], p)
	if err != nil {
		t.Fatal(err)
	}
	d := &draw{group: g, fits: []*fit{f}, noisy: true}
	samples, err := d.Sample(t.Context(), points, modeltest.Samples, rand.New(rand.NewPCG(1, 1)))
	if err != nil {
		t.Fatal(err)
	}
	// Ordinary kriging borders the correlations with ones.
	bordered, to := mat.NewDense(10, 10, nil), mat.NewDense(10, 2, slices.Repeat([]float64{1}, 20))
	bordered.Copy(denseCorrelation(p[0], runs, runs))
	to.Copy(denseCorrelation(p[0], runs, points))
	for i := range runs {
		bordered.Set(i, i, 1+p[0].nugget())
		bordered.Set(i, 9, 1)
		bordered.Set(9, i, 1)
	}
	var inverse mat.Dense
	if err := inverse.Inverse(bordered); err != nil {
		t.Fatal(err)
	}
	y := func(node int) mat.Vector {
		return mat.NewVecDense(10, append(array.Column(data.Outputs[0].Values, node), 0))
	}
	c := denseCorrelation(p[0], points, points).At(0, 1) - mat.Inner(to.ColView(0), &inverse, to.ColView(1))
	all := mat.NewDense(modeltest.Samples, 18, samples[0])
	for node := range 9 {
		modeltest.CheckCovariance(t, "two points and nodes", mat.Col(nil, 0, all), mat.Col(nil, 9+node, all),
			mat.Inner(to.ColView(0), &inverse, y(0)), mat.Inner(to.ColView(1), &inverse, y(node)), c*mat.Inner(y(0), &inverse, y(node))/6)
	}
}
