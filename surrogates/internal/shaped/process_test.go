package shaped

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/internal/sift"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

func conditioned(t *testing.T, s *shape, r sift.Runs, parameters []float64) *process {
	t.Helper()
	p, err := s.condition(r, parameters)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func viewAt(t *testing.T, p surrogates.Process, points [][]float64) surrogates.View {
	t.Helper()
	v, err := p.At(points)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func checkClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if gap := floats.Distance(got, want, math.Inf(1)); !(gap <= tolerance*floats.Norm(want, math.Inf(1))) {
		t.Errorf("%s is %.6g, want %.6g", what, got, want)
	}
}

// byFormula is the prior covariance of the model "product", one pair at a time.
func byFormula(s *shape, parameters, x, y []float64) float64 {
	part := s.parts[0]
	place := func(x []float64) (w []float64, logAmplitude float64) {
		coefficients, envelope := s.front.of(parameters), part.envelope.of(parameters)
		level := coefficients[0]
		for k, rate := range s.warps[0].of(parameters) {
			u := 2*x[k] - 1
			w = append(w, math.Exp(rate*(x[k]-0.5))/rate)
			level += coefficients[1+k] * u
			logAmplitude += envelope[2*k]*u + envelope[2*k+1]*(u*u-1.0/3)
		}
		level *= math.Exp(parameters[s.steepness.from]) / floats.Norm(coefficients, 2)
		return append(w, math.Sin(math.Atan(level))/2), logAmplitude
	}
	a, logA := place(x)
	b, logB := place(y)
	product := math.Exp(logA + logB)
	for k := range a {
		r := math.Sqrt(5) * math.Abs(a[k]-b[k]) / math.Exp(part.lengthScales.of(parameters)[k])
		share := math.Exp(part.shares.of(parameters)[k])
		product *= (1 + share*(1+r+r*r/3)*math.Exp(-r)) / (1 + share)
	}
	return product
}

// The reference solves the bordered system of ordinary kriging.
func TestViewMatchesOrdinaryKriging(t *testing.T) {
	data, points := modeltest.Sample(15, 3, 1, wavy), modeltest.Points(11, 3, 2)
	s, all, parameters := somewhere(t, everyOption["product"], data)
	rate, count := math.Tanh(parameters[s.outputWarp.from]), len(all.Output)

	bordered := func(columns [][]float64, extra int) *mat.Dense {
		m := mat.NewDense(count+1, len(columns)+extra, nil)
		for j, y := range columns {
			for i, x := range data.Inputs {
				m.Set(i, j, byFormula(s, parameters, x, y))
			}
			m.Set(count, j, 1)
		}
		return m
	}
	system, right := bordered(data.Inputs, 1), bordered(points, 0)
	system.SetCol(count, append(slices.Repeat([]float64{1}, count), 0))
	var weights mat.Dense
	if err := weights.Solve(system, right); err != nil {
		t.Fatal(err)
	}
	means, slopes := make([]float64, len(points)), make([]float64, len(points))
	for j := range points {
		logShifted := 0.0
		for i, y := range all.Output {
			logShifted += weights.At(i, j) * math.Log(1+rate*(y-s.middle)/s.reach)
		}
		slopes[j] = math.Exp(logShifted)
		means[j] = s.middle + s.reach*(slopes[j]-1)/rate
	}
	var covariances, variances []float64
	for i, x := range points {
		for j, y := range points {
			covariances = append(covariances, slopes[i]*slopes[j]*(byFormula(s, parameters, x, y)-mat.Dot(weights.ColView(i), right.ColView(j))))
		}
		variances = append(variances, covariances[i*len(points)+i])
	}

	view, got := viewAt(t, conditioned(t, s, all, parameters), points), mat.NewDense(len(points), len(points), nil)
	view.CovarianceTo(got, view)
	checkClose(t, "the mean", view.Mean(0), means, 1e-8)
	checkClose(t, "the variance", view.Variance(), variances, 1e-7)
	checkClose(t, "the covariance", got.RawMatrix().Data, covariances, 1e-7)
}

func TestLeaveOneOutMatchesLeavingOut(t *testing.T) {
	data := modeltest.Sample(12, 3, 1, wavy)
	for name, model := range everyOption {
		s, all, parameters := somewhere(t, model, data)
		means, variances, err := conditioned(t, s, all, parameters).LeaveOneOut()
		if err != nil {
			t.Fatal(err)
		}
		for left := range all.Output {
			var others []int
			for i := range all.Output {
				if i != left {
					others = append(others, i)
				}
			}
			view := viewAt(t, conditioned(t, s, all.Pick(others), parameters), data.Inputs[left:left+1])
			checkClose(t, name, []float64{means[0][left], variances[left]}, []float64{view.Mean(0)[0], view.Variance()[0]}, 1e-7)
		}
	}
}

// Without options, a shape is a stationary process, which package exact
// differentiates analytically.
func TestPlainShapeMatchesPackageExact(t *testing.T) {
	data, points, others := modeltest.Sample(14, 3, 1, wavy), modeltest.Points(4, 3, 2), modeltest.Points(5, 3, 3)
	s, all, parameters := somewhere(t, Model{Parts: []Part{{Kernel: kernel.Gaussian}}}, data)
	inputs, err := exact.Matrix(data.Inputs, 3)
	if err != nil {
		t.Fatal(err)
	}
	lengthScales := []float64{math.Exp(parameters[0]), math.Exp(parameters[1]), math.Exp(parameters[2])}
	reference, err := exact.Condition(exact.Prior{Kernel: kernel.Gaussian, LengthScales: lengthScales, Nugget: jitter, Trend: exact.Constant},
		inputs, linalg.FromSlice(len(all.Output), 1, all.Output))
	if err != nil {
		t.Fatal(err)
	}

	value, _ := s.newObjective(all).evaluate(parameters)
	penalty, _ := s.penalty(parameters)
	rescaled := float64(len(all.Output)-1) * math.Log(s.reach)
	checkClose(t, "the log likelihood", []float64{penalty - value - rescaled}, []float64{reference.LogLikelihood(0)}, 1e-9)

	var moments [2][3][]float64
	for i, p := range []surrogates.Process{conditioned(t, s, all, parameters), reference} {
		view, err := p.(surrogates.Differentiator).GradientAt(points)
		if err != nil {
			t.Fatal(err)
		}
		cross := mat.NewDense(3*len(points), len(others), nil)
		view.CovarianceTo(cross, viewAt(t, p, others))
		moments[i] = [3][]float64{view.Mean(0), slices.Concat(view.Covariance(0), view.Covariance(3)), cross.RawMatrix().Data}
	}
	for k, what := range []string{"the mean gradient", "its covariance", "its covariance with the response"} {
		checkClose(t, what, moments[0][k], moments[1][k], 1e-4)
	}
}
