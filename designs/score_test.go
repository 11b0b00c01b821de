package designs

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// published has the fields of the files in testdata. They were computed by
// R deepgp 1.2.3 (one-layer) and by brute force on scikit-learn 1.2 (criteria).
type published struct {
	X, New, Candidates [][]float64
	Y                  []float64
	Nugget             float64
	LengthScales       []float64 `json:"length_scales"`
	Cases              []struct {
		Kernel              string
		Theta, Nugget, Tau2 float64
		ALC, IMSE           []float64
	}
}

func load(t *testing.T, name string) (p published) {
	t.Helper()
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join("testdata", name))), &p); err != nil {
		t.Fatal(err)
	}
	return p
}

func scorerFor(t testing.TB, request Request) *termSum {
	if request.Space == nil {
		request.Space = unitCube(request.Posterior.Inputs())
	}
	return must(request.Criterion.NewScorer(t.Context(), must(newDecision(request)))).(*termSum)
}

// absolute returns the criterion in its own units.
func absolute(t *testing.T, s *termSum, candidates [][]float64) []float64 {
	total := must(s.sum(t.Context(), candidates))
	floats.Scale(math.Exp(total.logFactor), total.values)
	return total.values
}

func TestALCAgreesWithDeepgp(t *testing.T) {
	p := load(t, "one-layer.json")
	c := p.Cases[0]
	lengthScale := math.Sqrt(c.Theta / 2)
	process := dense{kernel: kernel.Gaussian, lengthScales: []float64{lengthScale, lengthScale}, nugget: c.Nugget, x: p.X}
	s := scorerFor(t, Request{Posterior: posteriorOf(p.X, process.draw(1, c.Tau2)), Table: p.New})
	agree(t, absolute(t, s, p.New), c.ALC, 1e-7)
}

func TestIMSEAgreesWithBruteForce(t *testing.T) {
	p := load(t, "criteria.json")
	for _, c := range p.Cases {
		process := dense{kernel: must(kernel.Parse(c.Kernel)), lengthScales: p.LengthScales, nugget: p.Nugget, x: p.X}
		s := scorerFor(t, Request{Posterior: posteriorOf(p.X, process.draw(1, 1)), Criterion: IMSE})
		rule := s.criterion.(imse).reference
		before := floats.Dot(rule.weights, process.varianceAfter(rule.points))
		remaining := absolute(t, s, p.Candidates)
		floats.Scale(-1, remaining)
		floats.AddConst(before, remaining)
		agree(t, remaining, c.IMSE, 1e-5)
	}
}

func TestClosedFormIMSEMatchesQuadrature(t *testing.T) {
	space := unitCube(2)
	posterior := fitTo(t, gp.Model{Kernel: kernel.Gaussian}, space, Sobol(space, 16, 1), ripple)
	candidates := Sobol(space, 200, 2)
	for _, pending := range [][][]float64{nil, {{0.2, 0.9}, {1.1, 0.4}}} {
		draw := posterior.Draws()[0]
		closed, ok := draw.Process.(surrogates.Integrator).VarianceDrop(pending, candidates)
		if !ok {
			t.Fatal("the closed form was declined")
		}
		floats.Scale(draw.Scales[0], closed)
		s := scorerFor(t, Request{Posterior: posterior, Criterion: IMSE, Pending: pending})
		agree(t, absolute(t, s, candidates), closed, 1e-14)
		s.criterion = s.criterion.(imse).alc
		agree(t, absolute(t, s, candidates), closed, 1e-6)
	}
}

func twoProcesses() (x [][]float64, a, b dense) {
	x = Sobol(unitCube(2), 9, 1)
	a = dense{lengthScales: []float64{0.3, 0.5}, nugget: 1e-3, x: x, y: sobol(1, 9, newRandom(1))[0]}
	b = dense{kernel: kernel.Gaussian, lengthScales: []float64{0.2, 0.2}, nugget: 0.05, x: x, y: sobol(1, 9, newRandom(2))[0]}
	return x, a, b
}

// The naive criterion adds the pending points and the candidate to the runs, and
// solves everything again.
func TestCriteriaMatchRefitting(t *testing.T) {
	x, a, b := twoProcesses()
	posterior := posteriorOf(x, a.draw(0.25, 1, 2, 3), b.draw(0.75, 4, 0, 1))
	table := Sobol(unitCube(2), candidateBlock+6, 2)
	pending := [][]float64{{0.5, 0.5}, {0.5, 0.5}, x[0], {-0.1, 0.8}}

	naive := func(d dense, criterion Criterion, candidate []float64, exponent float64) (drop float64) {
		if criterion == ALM {
			return math.Pow(d.varianceAfter([][]float64{candidate}, pending...)[0], exponent)
		}
		after := d.varianceAfter(table, append(slices.Clone(pending), candidate)...)
		for i, before := range d.varianceAfter(table, pending...) {
			drop += (math.Pow(before, exponent) - math.Pow(after[i], exponent)) / float64(len(table))
		}
		return drop
	}
	for _, criterion := range []Criterion{ALC, IMSE, ALM} {
		var mean, determinant []float64
		for _, candidate := range table {
			mean = append(mean, 0.25*6*naive(a, criterion, candidate, 1)+0.75*5*naive(b, criterion, candidate, 1))
			determinant = append(determinant, 0.25*naive(a, criterion, candidate, 3)+0.75*naive(b, criterion, candidate, 3))
		}
		for combination, want := range map[Combination][]float64{MeanOverDraws: mean, Determinant: determinant} {
			s := scorerFor(t, Request{Posterior: posterior, Criterion: criterion, Combination: combination, Table: table, Pending: pending})
			agree(t, absolute(t, s, table), want, 1e-8)
			s.runs = viewBudget // which cuts the reference points into blocks
			agree(t, absolute(t, s, table), want, 1e-8)
		}
	}
}

func TestWholeMixtureMatchesDenseCovariance(t *testing.T) {
	x, a, b := twoProcesses()
	table := Sobol(unitCube(2), 12, 2)
	size := len(table)

	// Two components with means m and n add weight₁·weight₂·(m − n)(m − n)ᵀ.
	a.points, b.points = table, table
	covariance, part := mat.NewDense(size, size, nil), mat.NewDense(size, size, nil)
	a.CovarianceTo(covariance, a)
	b.CovarianceTo(part, b)
	gaps := floats.SubTo(make([]float64, size), a.Mean(0), b.Mean(0))
	covariance.Apply(func(i, j int, c float64) float64 {
		return 0.25*2*c + 0.75*0.5*part.At(i, j) + 0.25*0.75*gaps[i]*gaps[j]
	}, covariance)
	noise := 0.25*2*a.nugget + 0.75*0.5*b.nugget
	run := func(c *mat.Dense, i int) *mat.Dense {
		var after mat.Dense
		after.RankOne(c, -1/(c.At(i, i)+noise), c.ColView(i), c.ColView(i))
		return &after
	}
	covariance = run(covariance, 3)
	want := make([]float64, size)
	for i := range want {
		want[i] = (covariance.Trace() - run(covariance, i).Trace()) / float64(size)
	}

	a.points, b.points = nil, nil
	posterior := posteriorOf(x, a.draw(0.25, 2), b.draw(0.75, 0.5))
	s := scorerFor(t, Request{Posterior: posterior, Combination: WholeMixture, Table: table, Pending: table[3:4]})
	agree(t, absolute(t, s, table), want, 1e-9)
}

func TestDeterminantOfManyOutputsDoesNotUnderflow(t *testing.T) {
	x, a, _ := twoProcesses()
	a.lengthScales = []float64{3, 3}
	table := Sobol(unitCube(2), 20, 2)
	variances := a.varianceAfter(table)
	if math.Pow(slices.Max(variances), 400) != 0 {
		t.Fatal("the variances are too large to underflow")
	}
	posterior := posteriorOf(x, a.draw(1, slices.Repeat([]float64{1}, 400)...))
	scorer := scorerFor(t, Request{Posterior: posterior, Combination: Determinant, Table: table})
	scores := must(scorer.Score(t.Context(), table))
	if !informative(scores) || scores[floats.MaxIdx(variances)] < 0.999*slices.Max(scores) {
		t.Errorf("scores %.3g for variances %.3g", scores, variances)
	}
}

func TestReferenceRulesAgreeOnAMean(t *testing.T) {
	for _, inputs := range [][]Input{
		{{Min: 1, Max: 20, Integer: true, Log: true}, {Choices: 3}},
		{{Max: 1}, {Min: 1, Max: 9, Log: true}, {Max: 5}},
	} {
		space := must(NewSpace(inputs...))
		mean := func(rule reference) float64 {
			values := make([]float64, len(rule.points))
			for i, point := range rule.points {
				values[i] = math.Exp(point[0] * (1 + point[1]))
			}
			if rule.weights == nil {
				return stat.Mean(values, nil)
			}
			return floats.Dot(values, rule.weights)
		}
		sampled := reference{points: space.encode(space.Sample(8192, 1))}
		agree(t, mean(space.rule(imsePoints, true, newRandom(0))), mean(sampled), 1e-3)
	}
}

// manyDraws returns a posterior that repeats the draws of a fitted GP.
func manyDraws(t testing.TB, runs, inputs, draws int) *surrogates.Posterior {
	space := unitCube(inputs)
	x := Sobol(space, runs, 1)
	matern, gaussian := fitTo(t, gp.Model{}, space, x, ripple), fitTo(t, gp.Model{Kernel: kernel.Gaussian}, space, x, ripple)
	return posteriorOf(x, slices.Repeat(append(matern.Draws(), gaussian.Draws()...), draws/2)...)
}

func TestScoresIgnoreTheNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	posterior, candidates := manyDraws(t, 20, 3, termBatch+4), Sobol(unitCube(3), 150, 2)
	for _, combination := range []Combination{MeanOverDraws, WholeMixture} {
		var results [][]float64
		for _, cores := range []int{1, 7} {
			runtime.GOMAXPROCS(cores)
			s := scorerFor(t, Request{Posterior: posterior, Combination: combination, Pending: candidates[:2]})
			results = append(results, absolute(t, s, candidates))
		}
		agree(t, results[1], results[0], 0)
	}
}

func BenchmarkALCOver100Draws(b *testing.B) {
	space := unitCube(3)
	request := Request{Space: space, Posterior: manyDraws(b, 150, 3, 100), Table: Sobol(space, 500, 2)}
	for _, request.Combination = range []Combination{MeanOverDraws, WholeMixture} {
		b.Run(fmt.Sprint("combination=", request.Combination), func(b *testing.B) {
			for b.Loop() {
				must(Next(b.Context(), request))
			}
		})
	}
}
