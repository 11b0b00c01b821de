package failure

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"
)

func uniform(random *rand.Rand, count, width int) [][]float64 {
	points := make([][]float64, count)
	for i := range points {
		for range width {
			points[i] = append(points[i], random.Float64())
		}
	}
	return points
}

// The oracle draws f from its prior at the runs and at a new point, and weighs
// each draw by the true likelihood.
func TestAgreesWithImportanceSampling(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	points, labels := uniform(random, 7, 2), []float64{1, -1, -1, 1, -1, -1}
	h := hyperparameters{math.Log(1.5), math.Log(0.4), math.Log(0.9)}
	c := &Classifier{hyper: h, scaled: h.scale(points[:6]), latent: newLatent(labels)}
	if err := c.latent.propagate(h.covariance(c.scaled, c.scaled)); err != nil {
		t.Fatal(err)
	}

	prior := mat.NewSymDense(7, nil)
	for i, a := range points {
		for j, b := range points {
			s := math.Sqrt(5) * math.Hypot((a[0]-b[0])/0.4, (a[1]-b[1])/0.9)
			prior.SetSym(i, j, constantVariance+1.5*1.5*(1+s+s*s/3)*math.Exp(-s))
		}
	}
	normal, _ := distmv.NewNormal(make([]float64, 7), prior, random)
	const draws = 300000
	evidence, chance, f := 0.0, 0.0, make([]float64, 7)
	for range draws {
		normal.Rand(f)
		weight := 1.0 / draws
		for i, label := range labels {
			weight *= distuv.UnitNormal.CDF(label * f[i])
		}
		evidence, chance = evidence+weight, chance+weight*distuv.UnitNormal.CDF(f[6])
	}
	if got := c.latent.logEvidence(); math.Abs(got-math.Log(evidence)) > 0.03 {
		t.Errorf("the log evidence is %v, against %v", got, math.Log(evidence))
	}
	if got := c.Chance(points[6:])[0]; math.Abs(got-chance/evidence) > 0.01 {
		t.Errorf("the chance is %v, against %v", got, chance/evidence)
	}
}

func TestGradientAgreesWithDifferences(t *testing.T) {
	inputs := uniform(rand.New(rand.NewPCG(2, 2)), 30, 3)
	labels := make([]float64, len(inputs))
	for i, x := range inputs {
		labels[i] = math.Copysign(1, x[0]+x[1]*x[1]-1)
	}
	at := []float64{1.5, -0.5, 0, 0.7}
	want := fd.Gradient(nil, func(x []float64) float64 {
		value, _ := objective{inputs, newLatent(labels)}.evaluate(x)
		return value
	}, at, &fd.Settings{Formula: fd.Central, Step: 0.01})
	// The formula is exact only once the sites have fully converged.
	_, gradient := objective{inputs, newLatent(labels)}.evaluate(at)
	if got := gradient(); !floats.EqualApprox(got, want, 20*converged) {
		t.Errorf("the gradient is %v, and should be %v", got, want)
	}
}

func fit(t *testing.T, points [][]float64, fails func([]float64) bool) *Classifier {
	t.Helper()
	var worked, failed [][]float64
	for _, x := range points {
		if fails(x) {
			failed = append(failed, x)
		} else {
			worked = append(worked, x)
		}
	}
	c, err := Fit(t.Context(), worked, failed)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestLearnsARegionAmongIrrelevantInputs(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	fails := func(x []float64) bool { return x[1]+x[4] > 1.3 }
	for _, runs := range []int{80, 1500} {
		points, wrong := uniform(random, 1000, 6), 0
		for i, chance := range fit(t, uniform(random, runs, 6), fails).Chance(points) {
			if chance > 0.5 != fails(points[i]) {
				wrong++
			}
		}
		if wrong > 80 {
			t.Errorf("%d runs: %d of 1000 points are on the wrong side", runs, wrong)
		}
	}
}

func TestRandomFailuresMakeNoRegion(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	chances := fit(t, uniform(random, 150, 2), func([]float64) bool { return random.Float64() < 0.1 }).Chance(uniform(random, 500, 2))
	if mean := stat.Mean(chances, nil); math.Abs(mean-0.1) > 0.06 || floats.Max(chances) > 0.35 {
		t.Errorf("the chances average %v and reach %v", mean, floats.Max(chances))
	}
}

func TestAwkwardRuns(t *testing.T) {
	same := [][]float64{{0.5}, {0.5}, {0.5}}
	for _, test := range []struct {
		worked, failed [][]float64
		low, high      float64
	}{{same, same, 0.45, 0.55}, {nil, same, 0.75, 1}, {same[:1], nil, 0, 0.4}} {
		c, err := Fit(t.Context(), test.worked, test.failed)
		if err != nil {
			t.Fatal(err)
		}
		if got := c.Chance(same)[0]; !(got >= test.low && got <= test.high) {
			t.Errorf("%+v gave %v", test, got)
		}
	}
	for _, bad := range [][][]float64{nil, {{math.Inf(1)}}, {{1}, {1, 2}}} {
		if _, err := Fit(t.Context(), bad, nil); err == nil {
			t.Errorf("%v passed", bad)
		}
	}
}
