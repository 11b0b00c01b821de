package nonseparable

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// travelling is a wave whose speed and size depend on two inputs.
func travelling(x []float64, place, time float64) float64 {
	return (1 + 0.5*x[1]) * math.Sin(2*place-(1+x[0])*time+x[1])
}

// waves returns runs of travelling, with the time axis before the space axis.
func waves(inputs [][]float64, times, places []float64) fields.Data {
	data := fields.Data{
		Inputs:  inputs,
		Axes:    []fields.Axis{{Values: places}, {Values: times, Role: fields.Time}},
		Outputs: []fields.Output{{Axes: []int{1, 0}}},
	}
	for _, x := range inputs {
		var values []float64
		for _, time := range times {
			for _, place := range places {
				values = append(values, travelling(x, place, time))
			}
		}
		data.Outputs[0].Values = append(data.Outputs[0].Values, values)
	}
	return data
}

// spaced returns even steps from 0.
func spaced(count int, to float64) []float64 {
	return floats.Span(make([]float64, count), 0, to)
}

func product(factors ...mat.Matrix) *mat.Dense {
	var result mat.Dense
	result.Product(factors...)
	return &result
}

// krige is ordinary kriging by the dense formulas, given the correlations among
// the data, from new points to the data, and among the new points.
func krige(within, between, prior *mat.Dense, nugget float64, values []float64) (means []float64, covariance *mat.Dense) {
	count := len(values)
	linalg.AddDiagonal(linalg.View(within), nugget)
	var inverse mat.Dense
	must(0, inverse.Inverse(within))
	ones, y := mat.NewDense(count, 1, slices.Repeat([]float64{1}, count)), mat.NewDense(count, 1, slices.Clone(values))
	level := product(ones.T(), &inverse, y).At(0, 0) / mat.Sum(&inverse)
	floats.AddConst(-level, y.RawMatrix().Data)
	means = product(between, &inverse, y).RawMatrix().Data
	floats.AddConst(level, means)

	gaps := product(between, &inverse, ones)
	floats.AddConst(-1, gaps.RawMatrix().Data)
	covariance = product(gaps, gaps.T())
	covariance.Scale(1/mat.Sum(&inverse), covariance)
	covariance.Add(covariance, prior)
	covariance.Sub(covariance, product(between, &inverse, between.T()))
	covariance.Scale(product(y.T(), &inverse, y).At(0, 0)/float64(count-3), covariance)
	return means, covariance
}

func TestNoInteractionIsAKroneckerProduct(t *testing.T) {
	inputs, times, places := modeltest.Points(7, 2, 1), []float64{1, 1.5, 3}, []float64{2, 1.2, 0.5, 0}
	fitted := parameters{LengthScales: []float64{0.7, 1.3, 0.9, 0.6}, Smoothness: []float64{0.8, 0.6, 0.5}, Nugget: 1e-4}
	data := waves(inputs, times, places)
	p := must(Model{Noisy: true}.condition(t.Context(), must(newGroups(data, false))[0], fitted, exactPoints))

	factor := func(rows, cols int, f func(i, j int) float64) *mat.Dense {
		m := mat.NewDense(rows, cols, nil)
		m.Apply(func(i, j int, _ float64) float64 { return f(i, j) }, m)
		return m
	}
	kronecker := func(a [][]float64, aTimes, aPlaces []float64, b [][]float64, bTimes, bPlaces []float64) *mat.Dense {
		var grid, whole mat.Dense
		grid.Kronecker(
			factor(len(aTimes), len(bTimes), func(i, j int) float64 { return 1 / (1 + math.Pow(math.Abs(aTimes[i]-bTimes[j])/2/0.6, 1.6)) }),
			factor(len(aPlaces), len(bPlaces), func(i, j int) float64 { return math.Exp(-math.Abs(aPlaces[i]-bPlaces[j]) / 2 / 0.9) }))
		whole.Kronecker(factor(len(a), len(b), func(i, j int) float64 {
			u := math.Hypot((a[i][0]-b[j][0])/0.7, (a[i][1]-b[j][1])/1.3)
			return math.Exp(-u*u) / (1 + math.Pow(u, 1.2))
		}), &grid)
		return &whole
	}
	points, newTimes, newPlaces := modeltest.Points(3, 2, 2), []float64{2, 1.5}, []float64{0.1, 1.2, 1.7}
	means, covariance := krige(
		kronecker(inputs, times, places, inputs, times, places),
		kronecker(points, newTimes, newPlaces, inputs, times, places),
		kronecker(points, newTimes, newPlaces, points, newTimes, newPlaces),
		fitted.Nugget, slices.Concat(data.Outputs[0].Values...))
	got := must(p.PredictOn(t.Context(), points, [][]float64{newPlaces, newTimes}))[0]
	near(t, "the mean", slices.Concat(got.Mean...), means, 1e-9)
	for i, variance := range slices.Concat(got.Variance...) {
		near(t, "a variance", []float64{variance}, []float64{covariance.At(i, i)}, 1e-9)
	}
}

func TestAverageEqualsDenseFormulas(t *testing.T) {
	data := waves(modeltest.Points(8, 2, 1), []float64{0, 1, 2}, []float64{0, 1})
	g := must(newGroups(data, false))[0]
	fitted := randomParameters(g.shape, rand.New(rand.NewPCG(3, 0)))
	points := modeltest.Points(20, 2, 2)
	got := must(must(Model{}.condition(t.Context(), g, fitted, exactPoints)).Average(t.Context(), points))[0]
	correlations := func(a, b linalg.Matrix) *mat.Dense { return correlationMatrix(g.shape, fitted, a, b).Dense() }
	for node := range g.nodes.Rows {
		runs, fresh := cross(g.runs, g.nodes), cross(must(exact.Matrix(points, 2)), g.nodes.Slice(node, node+1, 0, 2))
		means, covariance := krige(correlations(runs, runs), correlations(fresh, runs), correlations(fresh, fresh), fitted.Nugget, g.values.Data)
		near(t, "the average and its variance", []float64{got.Mean[0][node], got.Variance[0][node]},
			[]float64{floats.Sum(means) / 20, mat.Sum(covariance) / 400}, 1e-9)
	}
}

// assess returns the root mean square error, and the share of values that 95%
// intervals cover.
func assess(prediction surrogates.Prediction, truth [][]float64) (rmse, coverage float64) {
	means, variances, values := slices.Concat(prediction.Mean...), slices.Concat(prediction.Variance...), slices.Concat(truth...)
	for i, value := range values {
		if math.Abs(means[i]-value) <= 1.96*math.Sqrt(variances[i]) {
			coverage += 1 / float64(len(values))
		}
	}
	return floats.Distance(means, values, 2) / math.Sqrt(float64(len(values))), coverage
}

func TestBlocksAreNearlyAsGoodAsTheExactProcess(t *testing.T) {
	times, places := spaced(9, 2), spaced(12, 1)
	data, fresh := waves(modeltest.Points(20, 2, 1), times, places), waves(modeltest.Points(10, 2, 2), times, places)
	g := must(newGroups(data, false))[0]
	fitted := must(newObjective(Model{}, g.shape, g.patches()[:1]).estimate(t.Context(), parameters{}))
	whole := must(Model{}.condition(t.Context(), g, fitted, g.values.Rows))
	blocked := must(Model{}.condition(t.Context(), g, fitted, exactPoints))
	want, _ := assess(must(whole.Predict(t.Context(), fresh.Inputs))[0], fresh.Outputs[0].Values)
	got, coverage := assess(must(blocked.Predict(t.Context(), fresh.Inputs))[0], fresh.Outputs[0].Values)
	if got == want || got > 1.5*want || want > 0.02 || coverage < 0.85 {
		t.Errorf("the error is %.3g with coverage %.2f, and %.3g without blocks", got, coverage, want)
	}

	left := must(blocked.LeaveOneOut(t.Context()))[0]
	if rmse, _ := assess(left, data.Outputs[0].Values); rmse < got/3 || rmse > 10*got {
		t.Errorf("leaving runs out gives an error of %.3g, and fresh runs %.3g", rmse, got)
	}
}

func TestPatchesAreBoundedAndDistinct(t *testing.T) {
	for _, size := range [][3]int{{3, 30, 30}, {110, 10, 1}, {700, 5, 2}, {3000, 1, 1}} {
		for _, inputs := range [][][]float64{modeltest.Points(size[0], 2, 1), slices.Repeat([][]float64{{0.5, 0.5}}, size[0])} {
			data := waves(inputs, spaced(size[1]+1, 1)[1:], spaced(size[2]+1, 1)[1:])
			g := must(newGroups(data, false))[0]
			patches, seen := g.patches(), map[[4]float64]int{}
			for i, p := range patches {
				if p.points.Rows > patchPoints || i >= patchCount {
					t.Fatalf("%v: patch %d has %d points", size, i, p.points.Rows)
				}
				for row := range p.points.Rows {
					point := [4]float64(p.points.Row(row))
					if earlier, ok := seen[point]; ok && earlier != i {
						t.Fatalf("%v: patches %d and %d share a point", size, earlier, i)
					}
					seen[point] = i
					place, time := g.placements[1][0], g.placements[0][0]
					want := travelling(point[:], place.origin+place.extent*point[2], time.origin+time.extent*point[3])
					near(t, "a value", p.values.Row(row), []float64{want}, 1e-12)
				}
			}
		}
	}
}
