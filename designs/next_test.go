package designs

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/codriver-sim/codriver/internal/testfunc"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/gp"
)

var criteria = []Criterion{ALC, IMSE, ALM, SpaceFilling}

// ripple is a response to encoded inputs.
func ripple(x []float64) (sum float64) {
	for k, value := range x {
		sum += math.Sin(7*value+3*x[0]) / float64(k+1)
	}
	return sum
}

func dataAt(space *Space, points [][]float64, f func([]float64) float64) surrogates.Data {
	data := surrogates.Data{Inputs: must(space.Encode(points))}
	for _, x := range data.Inputs {
		data.Outputs = append(data.Outputs, []float64{f(x)})
	}
	return data
}

func fitTo(t interface{ Context() context.Context }, model gp.Model, space *Space, points [][]float64, f func([]float64) float64) *surrogates.Posterior {
	return must(model.Fit(t.Context(), dataAt(space, points, f), surrogates.FitOptions{}))
}

func TestCriterionNames(t *testing.T) {
	for i, name := range []string{"alc", "imse", "alm", "space-filling"} {
		if got := criteria[i].String(); got != name {
			t.Errorf("%s is named %s", name, got)
		}
	}
}

func TestNextIsNewInsideAndRepeatable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		space := drawSpace(t, discreteInputs, continuousInputs)
		points := Sobol(space, rapid.IntRange(1, 12).Draw(t, "points"), 1)
		taken := points[:rapid.IntRange(1, len(points)).Draw(t, "taken")]
		request := Request{
			Space:      space,
			Posterior:  fitTo(t, gp.Model{}, space, taken, ripple),
			Criterion:  rapid.SampledFrom(criteria).Draw(t, "criterion"),
			Seed:       rapid.Uint64Range(0, 3).Draw(t, "seed"),
			Taken:      taken,
			Pending:    points[len(taken):],
			Candidates: rapid.IntRange(1, 40).Draw(t, "candidates"),
		}
		next, err := Next(t.Context(), request)
		if count, countable := space.Count(); countable && count <= len(points) {
			if !errors.Is(err, ErrExhausted) {
				t.Fatalf("all points are used, but got %v, %v", next, err)
			}
			return
		}
		if err != nil || !space.Contains(next) || newPointSet(points).has(next) {
			t.Fatalf("got %v, %v after %v", next, err, points)
		}
		if again := must(Next(t.Context(), request)); !slices.Equal(again, next) {
			t.Fatalf("got %v and then %v", next, again)
		}
	})
}

func TestFindsTheLastFreePoint(t *testing.T) {
	space := must(NewSpace(Input{Min: -10, Max: 19, Integer: true}, Input{Choices: 7}, Input{Min: 1, Max: 50, Integer: true, Log: true}))
	posterior := fitTo(t, gp.Model{}, space, Sobol(space, 10, 1), ripple)
	all := space.all()
	for i, criterion := range criteria {
		free := i * (len(all) - 1) / 3
		request := Request{Space: space, Posterior: posterior, Criterion: criterion, Taken: slices.Concat(all[:free], all[free+1:])}
		agree(t, must(Next(t.Context(), request)), all[free], 0)

		request.Pending = all[free : free+1]
		if _, err := Next(t.Context(), request); !errors.Is(err, ErrExhausted) {
			t.Errorf("%v with nothing free: got %v", criterion, err)
		}
		request.Repeats = true
		if next := must(Next(t.Context(), request)); !space.Contains(next) {
			t.Errorf("%v with repeats: got %v", criterion, next)
		}
	}
}

func TestTheLastFreePointsAreRoundedToo(t *testing.T) {
	request := Request{
		Space: must(NewSpace(Input{Max: 1000, Integer: true})), Criterion: SpaceFilling, Candidates: 64,
		Round: func(point []float64) []float64 { return []float64{100 * math.Round(point[0]/100)} },
	}
	for range 11 {
		next := must(Next(t.Context(), request))
		if request.Taken = append(request.Taken, next); math.Mod(next[0], 100) != 0 {
			t.Fatalf("%v is not rounded", next)
		}
	}
	if next, err := Next(t.Context(), request); !errors.Is(err, ErrExhausted) {
		t.Errorf("with every hundred taken, got %v, %v", next, err)
	}
}

func TestOneSeedNeverRunsDry(t *testing.T) {
	request := Request{Space: unitCube(2), Criterion: SpaceFilling, Candidates: 2}
	for range 20 {
		request.Taken = append(request.Taken, must(Next(t.Context(), request)))
	}
	if distinct := len(newPointSet(request.Taken)); distinct != 20 {
		t.Errorf("%d of 20 points are distinct", distinct)
	}
}

func TestTableIsUsedUp(t *testing.T) {
	space := must(NewSpace(Input{Max: 10}))
	taken := [][]float64{{math.Copysign(0, -1)}, {4}, {12}}
	for _, criterion := range criteria {
		request := Request{
			Space: space, Posterior: fitTo(t, gp.Model{}, space, taken, ripple), Criterion: criterion,
			Taken: taken, Table: [][]float64{{0}, {2}, {4}, {2}, {11}, {10}, {7}},
		}
		for range 3 {
			request.Pending = append(request.Pending, must(Next(t.Context(), request)))
		}
		agree(t, slices.Sorted(slices.Values(slices.Concat(request.Pending...))), []float64{2, 7, 10}, 0)
		if _, err := Next(t.Context(), request); !errors.Is(err, ErrExhausted) {
			t.Errorf("%v: got %v", criterion, err)
		}
	}
}

func TestPendingPointsSpreadABatch(t *testing.T) {
	space := unitCube(2)
	taken := LatinHypercube(space, 12, 1)
	for _, criterion := range criteria {
		request := Request{Space: space, Posterior: fitTo(t, gp.Model{}, space, taken, ripple), Criterion: criterion, Taken: taken}
		for request.Seed = range 6 {
			request.Pending = append(request.Pending, must(Next(t.Context(), request)))
		}
		if closest, _ := pairCosts(request.Pending); closest < 0.1 {
			t.Errorf("%v put two of a batch %.3g apart", criterion, closest)
		}
	}
}

func TestSpaceFillingFindsTheGap(t *testing.T) {
	request := Request{Space: must(NewSpace(Input{Min: 1, Max: 1e10, Log: true})), Criterion: SpaceFilling}
	request.Taken, request.Pending = [][]float64{{10}, {1e9}}, [][]float64{{1e3}}
	agree(t, math.Log10(must(Next(t.Context(), request))[0]), 6.0, 0.01)
}

// broken is a process whose variance is NaN.
type broken struct{ dense }

func (b broken) At(points [][]float64) (surrogates.View, error) {
	b.points, b.lengthScales = points, []float64{0.3, 0.3}
	return brokenView(b), nil
}

type brokenView struct{ dense }

func (v brokenView) Variance() []float64 { return slices.Repeat([]float64{math.NaN()}, len(v.points)) }

func (brokenView) CovarianceTo(dst *mat.Dense, _ surrogates.View) {
	dst.Apply(func(int, int, float64) float64 { return math.NaN() }, dst)
}

func TestUselessCriterionFillsSpace(t *testing.T) {
	space := unitCube(2)
	taken := Sobol(space, 8, 1)
	white := dense{lengthScales: []float64{1e-9, 1e-9}, x: taken}
	notFinite := white.draw(1, 1)
	notFinite.Process = broken{white}
	for name, posterior := range map[string]*surrogates.Posterior{
		"constant output": fitTo(t, gp.Model{}, space, taken, func([]float64) float64 { return 0 }),
		"white noise":     posteriorOf(taken, white.draw(1, 1)),
		"not finite":      posteriorOf(taken, notFinite),
	} {
		t.Run(name, func(t *testing.T) {
			for _, pending := range [][][]float64{nil, {{0.5, 0.5}}} {
				request := Request{Space: space, Posterior: posterior, Criterion: SpaceFilling, Taken: taken, Pending: pending, Candidates: 30}
				want := must(Next(t.Context(), request))
				for _, request.Criterion = range []Criterion{ALC, IMSE, ALM} {
					agree(t, must(Next(t.Context(), request)), want, 0)
				}
			}
		})
	}
}

func TestPolishingBeatsTheCandidates(t *testing.T) {
	space := must(NewSpace(Input{Max: 1}, Input{Max: 1}, Input{Max: 1}, Input{Max: 40, Integer: true}, Input{Choices: 3}))
	taken := LatinHypercube(space, 40, 1)
	request := Request{Space: space, Posterior: fitTo(t, gp.Model{}, space, taken, ripple), Taken: taken}
	c := must(newDecision(request))
	points := append(c.candidates(), must(Next(t.Context(), request)))
	scores := must(must(ALC.NewScorer(t.Context(), c)).Score(t.Context(), space.encode(points)))
	if best := floats.MaxIdx(scores); best != len(points)-1 {
		t.Errorf("candidate %d scores %g, and the choice %g", best, scores[best], scores[len(points)-1])
	}
}

func TestInvalidRequests(t *testing.T) {
	space := unitCube(2)
	data := dataAt(space, Sobol(space, 5, 1), ripple)
	data.Outputs = data.Inputs
	posterior := must(gp.Model{}.Fit(t.Context(), data, surrogates.FitOptions{}))
	for name, spoil := range map[string]func(*Request){
		"no space":            func(r *Request) { r.Space = nil },
		"another space":       func(r *Request) { r.Space = unitCube(3) },
		"no posterior":        func(r *Request) { r.Posterior = nil },
		"unknown criterion":   func(r *Request) { r.Criterion = 99 },
		"unknown combination": func(r *Request) { r.Combination = -1 },
		"independent outputs": func(r *Request) { r.Combination = Determinant },
		"negative count":      func(r *Request) { r.Candidates = -1 },
		"short taken point":   func(r *Request) { r.Taken = [][]float64{{0}} },
		"NaN pending point":   func(r *Request) { r.Pending = [][]float64{{0, math.NaN()}} },
		"table outside":       func(r *Request) { r.Table = [][]float64{{0, 2}} },
	} {
		request := Request{Space: space, Posterior: posterior}
		spoil(&request)
		if _, err := Next(t.Context(), request); err == nil || errors.Is(err, ErrExhausted) {
			t.Errorf("%s: got %v", name, err)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, criterion := range criteria {
		if _, err := Next(ctx, Request{Space: space, Posterior: posterior, Criterion: criterion}); !errors.Is(err, context.Canceled) {
			t.Errorf("%v after the context ended: got %v", criterion, err)
		}
	}
}

func TestCampaignBeatsAHypercube(t *testing.T) {
	const first, budget, seeds = 20, 50, 3
	borehole, _ := testfunc.Lookup("borehole")
	f := func(x []float64) float64 { return (borehole.Eval(borehole.FromUnit(x))[0] - 78) / 46 }
	space := unitCube(len(borehole.Inputs))
	fresh := dataAt(space, Sobol(space, 1024, 99), f)
	errorAfter := func(points [][]float64) float64 {
		prediction := must(fitTo(t, gp.Model{}, space, points, f).Predict(t.Context(), fresh.Inputs))
		truth := slices.Concat(fresh.Outputs...)
		return floats.Distance(slices.Concat(prediction.Mean...), truth, 2) / 32 / stat.StdDev(truth, nil)
	}
	var sequential, oneShot float64
	for seed := range uint64(seeds) {
		taken := LatinHypercube(space, first, seed)
		for len(taken) < budget {
			posterior := fitTo(t, gp.Model{}, space, taken, f)
			request := Request{Space: space, Posterior: posterior, Taken: taken, Seed: seed*budget + uint64(len(taken))}
			taken = append(taken, must(Next(t.Context(), request)))
		}
		sequential += errorAfter(taken) / seeds
		oneShot += errorAfter(LatinHypercube(space, budget, seed)) / seeds
	}
	if sequential > oneShot || sequential > 0.02 {
		t.Errorf("error %.4f in sequence and %.4f on a hypercube", sequential, oneShot)
	}
}

// BenchmarkDecision is a gp fit and a choice, at 100 runs and 5 inputs.
func BenchmarkDecision(b *testing.B) {
	space := unitCube(5)
	taken := LatinHypercube(space, 100, 1)
	data, warm := dataAt(space, taken, ripple), fitTo(b, gp.Model{}, space, taken[:99], ripple).State()
	for _, c := range []struct {
		name      string
		warm      []byte
		criterion Criterion
	}{{"cold/alc", nil, ALC}, {"warm/alc", warm, ALC}, {"warm/imse", warm, IMSE}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				posterior := must(gp.Model{}.Fit(b.Context(), data, surrogates.FitOptions{Warm: c.warm}))
				must(Next(b.Context(), Request{Space: space, Posterior: posterior, Criterion: c.criterion, Taken: taken}))
			}
		})
	}
}

func BenchmarkSpaceFillingAmong10000(b *testing.B) {
	space := unitCube(5)
	request := Request{Space: space, Criterion: SpaceFilling, Taken: Sobol(space, 10_000, 1)}
	for b.Loop() {
		must(Next(b.Context(), request))
	}
}
