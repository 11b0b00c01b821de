package deepcv

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func TestConsistency(t *testing.T) { modeltest.Run(t, Model{Sweeps: 120, Draws: 6}) }

func FuzzState(f *testing.F) {
	modeltest.Fuzz(f, Model{Sweeps: 4, Draws: 2}, modeltest.Sample(5, 2, 1, func(x []float64) []float64 { return []float64{x[0], x[0] * x[1]} }))
}

func fromPrior(nodes int, amplitude float64, random *rand.Rand) layer {
	l := newLayer(nodes)
	for i := range l {
		l[i] = amplitude * random.NormFloat64()
		if i < 2*nodes {
			l[i] = logWidthMean + logWidthDeviation*random.NormFloat64()
		}
	}
	return l
}

// The double integral of two smoothing kernels and a process's covariance is a product over the coordinates.
func TestCovarianceAgreesWithQuadrature(t *testing.T) {
	l := layer{-3, -1.5, -2.5, -1, 0.8, -0.4, 0.3, 1.1}
	bell := func(x, variance float64) float64 { return distuv.Normal{Sigma: math.Sqrt(variance)}.Prob(x) }
	integral := func(f func(float64) float64) float64 { return quad.Fixed(f, -4, 5, 200, nil, 0) }
	x, y := []float64{0.2, 0.7}, []float64{0.6, 0.4}
	for pair := range 4 {
		q, p, want := pair/2, pair%2, 0.0
		for r := range 2 {
			a, b, own := math.Exp(l[q]), math.Exp(l[p]), math.Exp(l[2+r])
			term := l[4+2*q+r] * math.Sqrt(2*math.Pi*(2*a+own)) * l[4+2*p+r] * math.Sqrt(2*math.Pi*(2*b+own))
			for k := range x {
				term *= integral(func(u float64) float64 {
					return bell(x[k]-u, a) * integral(func(v float64) float64 { return bell(y[k]-v, b) * bell(u-v, own) })
				})
			}
			want += term
		}
		got, left := linalg.New(1, 1), atNodes(linalg.FromSlice(1, 2, x), q, 1)
		l.MatrixTo(got, left, atNodes(linalg.FromSlice(1, 2, y), p, 1))
		if math.Abs(got.At(0, 0)-want) > 1e-9 {
			t.Errorf("nodes %d and %d have the covariance %v, and quadrature gives %v", q, p, got.At(0, 0), want)
		}
		if l.MatrixTo(got, left, left); math.Abs(got.At(0, 0)-l.Variance(left.Row(0))) > 1e-12 {
			t.Errorf("node %d has the variances %v and %v", q, got.At(0, 0), l.Variance(left.Row(0)))
		}
	}
}

// drawValues draws a layer's values at some points, a column each.
func drawValues(t *testing.T, dst []float64, l layer, nugget float64, points linalg.Matrix, random *rand.Rand) {
	rows, covariance := atNodes(array.Transposed(points), 0, l.nodes()), array.Packed(len(dst), len(dst))
	l.MatrixTo(covariance, rows, rows)
	linalg.AddDiagonal(covariance, nugget)
	normal, ok := distmv.NewNormal(make([]float64, len(dst)), mat.NewSymDense(len(dst), covariance.Data), random)
	if !ok {
		t.Fatal("the covariance is not positive definite")
	}
	normal.Rand(dst)
}

// Geweke (2004): a state from the prior stays so under sweeps, if the data are drawn anew between
// them. Each replicate starts from the prior, so the changes that it makes are independent.
func TestJointDistribution(t *testing.T) {
	const replicates, sweeps, runs, nodes = 1500, 4, 3, 2
	random, inputs := rand.New(rand.NewPCG(1, 1)), linalg.FromSlice(1, runs, []float64{0, 0.45, 1})
	statistics := func(s sample) []float64 {
		all := []float64{math.Log(s.Nugget), math.Atan(s.Values[0] * s.Values[1]), math.Atan(s.Values[2] * s.Values[5]), math.Abs(s.Values[4])}
		for _, l := range []layer{s.Latent, s.Outer} {
			all = append(all, l[0], l[1]*l[1], l[2], l[3]*l[3], math.Log(l.Variance([]float64{0})), math.Log(l.Variance([]float64{1})))
		}
		return all
	}
	var changes [][]float64
	for range replicates {
		prior := deep.Step(deep.NuggetReach).Prior
		s := sample{
			Latent: fromPrior(nodes, latentAmplitude, random), Outer: fromPrior(nodes, outerAmplitude, random),
			Nugget: distuv.Gamma{Alpha: prior.Shape, Beta: prior.Rate, Src: random}.Rand(), Values: make([]float64, nodes*runs),
		}
		drawValues(t, s.Values, s.Latent, deep.Jitter, inputs, random)
		before, y := statistics(s), make([]float64, nodes*runs)
		for range sweeps {
			drawValues(t, y, s.Outer, s.Nugget, s.latentPoints(), random)
			c, err := newChain(inputs, y, s, 0, random)
			if err == nil {
				err = c.sweep(t.Context())
			}
			if err != nil {
				t.Fatal(err)
			}
			s = c.sample
		}
		after := statistics(s)
		for k := range after {
			after[k] -= before[k]
		}
		changes = append(changes, after)
	}
	for k := range changes[0] {
		if mean, deviation := stat.MeanStdDev(array.Column(changes, k), nil); !(math.Abs(mean) < 4*deviation/math.Sqrt(replicates)) {
			t.Errorf("statistic %d drifts by %.3g, with a standard error of %.3g", k, mean, deviation/math.Sqrt(replicates))
		}
	}
}

func TestOutputsAreCorrelatedWithinTheirGroup(t *testing.T) {
	data := modeltest.Sample(8, 1, 1, func(x []float64) []float64 { return slices.Repeat([]float64{1.4 * math.Sin(9*x[0])}, 5) })
	posterior, err := Model{Sweeps: 200, Draws: 5}.Fit(t.Context(), data, surrogates.FitOptions{})
	if err != nil {
		t.Fatal(err)
	}
	joint, err := posterior.PredictJoint(t.Context(), [][]float64{{1.3}})
	if err != nil {
		t.Fatal(err)
	}
	if c := joint.Covariance[0]; c.At(0, 1) < 0.5*math.Sqrt(c.At(0, 0)*c.At(1, 1)) || c.At(1, 2) != 0 {
		t.Errorf("copies of one output have the covariance\n%.3g", mat.Formatted(c))
	}
}

func TestTooManyRunsAreRefused(t *testing.T) {
	data := modeltest.Sample(MostRows/2+1, 2, 1, slices.Clone)
	if _, err := (Model{}).Fit(t.Context(), data, surrogates.FitOptions{}); err == nil {
		t.Error("no error")
	}
}
