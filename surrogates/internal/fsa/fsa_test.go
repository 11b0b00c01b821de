package fsa

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/exact"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// swelling is a covariance whose variance grows along the first coordinate.
type swelling struct{}

func (swelling) MatrixTo(dst, a, b linalg.Matrix) {
	exact.Stationary(linalg.Matern32).MatrixTo(dst, a, b)
	for i := range a.Rows {
		for j := range b.Rows {
			dst.Row(i)[j] *= (1 + a.At(i, 0)) * (1 + b.At(j, 0))
		}
	}
}

func (swelling) Variance(point []float64) float64 { return (1 + point[0]) * (1 + point[0]) }

// sample returns points in [0, 4]^width, and two outputs there.
func sample(count, width int, seed uint64) (points, outputs linalg.Matrix) {
	random := rand.New(rand.NewPCG(seed, 0))
	points, outputs = linalg.New(count, width), linalg.New(count, 2)
	for i := range count {
		x := points.Row(i)
		for k := range x {
			x[k] = 4 * random.Float64()
		}
		copy(outputs.Row(i), []float64{math.Sin(x[0]) * x[width-1], 3 + math.Cos(x[0]+x[width-1])})
	}
	return points, outputs
}

func condition(t testing.TB, prior Prior, layout Layout, points, outputs linalg.Matrix) *GP {
	t.Helper()
	g, err := Condition(t.Context(), prior, layout, points, outputs)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func near(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance*(1+math.Abs(b)) }) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestEqualsDenseFormulas(t *testing.T) {
	points, outputs := sample(170, 2, 1)
	fresh, _ := sample(30, 2, 2)
	// Its last block has new points, but no data.
	stripes := Layout{Knots: Centres(points, 9), Label: func(points linalg.Matrix) (labels []int) {
		for i := range points.Rows {
			labels = append(labels, int(points.At(i, 0)/3.5)+2*int(points.At(i, 1)/4))
		}
		return labels
	}}
	fresh.Set(0, 1, 4.5)
	layouts := map[string]Layout{"k-means": NewLayout(points, 70, 25), "no knots": NewLayout(points, 0, 25), "stripes": stripes}
	for name, layout := range layouts {
		for _, trend := range []exact.Trend{exact.Constant, exact.Linear} {
			t.Run(fmt.Sprint(name, " trend ", trend), func(t *testing.T) {
				prior := Prior{Covariance: swelling{}, Nugget: 1e-2, Trend: trend}
				g, d := condition(t, prior, layout, points, outputs), newTextbook(t, prior, layout, points, outputs)
				squares := product(d.residuals.T(), d.inverse, d.residuals)
				near(t, "the log-determinant", []float64{g.LogDet()}, []float64{d.logDet}, 1e-7)
				means, covariance := d.predict(t, fresh)
				view := g.View(fresh)
				for j := range outputs.Cols {
					near(t, "a row of squares", g.Squares().Row(j), squares.RawRowView(j), 1e-7)
					near(t, "the mean", view.Mean(j), mat.Col(nil, j, means), 1e-7)
				}
				got := mat.NewDense(fresh.Rows, 11, nil)
				view.CovarianceTo(got, g.View(rowRange(fresh, 0, 11)))
				for i := range fresh.Rows {
					near(t, "the variance", view.Variance()[i:i+1], covariance.RawRowView(i)[i:i+1], 1e-7)
					near(t, "a row of covariances", got.RawRowView(i), covariance.RawRowView(i)[:11], 1e-7)
				}
			})
		}
	}
}

func TestAverageEqualsTheMeanOfAView(t *testing.T) {
	points, outputs := sample(90, 2, 1)
	fresh, _ := sample(averageBatch+50, 2, 2)
	for _, layout := range []Layout{{}, NewLayout(points, 12, 25)} {
		for _, trend := range []exact.Trend{exact.Zero, exact.Linear} {
			g := condition(t, Prior{Covariance: swelling{}, Nugget: 1e-2, Trend: trend}, layout, points, outputs)
			within, err := g.WithinBlocks(t.Context(), fresh)
			if err != nil {
				t.Fatal(err)
			}
			means, variance := g.Average(fresh, within)
			view, covariance := g.View(fresh), mat.NewDense(fresh.Rows, fresh.Rows, nil)
			view.CovarianceTo(covariance, view)
			near(t, "the average", means, []float64{stat.Mean(view.Mean(0), nil), stat.Mean(view.Mean(1), nil)}, 1e-10)
			near(t, "its variance", []float64{variance}, []float64{stat.Mean(covariance.RawMatrix().Data, nil)}, 1e-10)
		}
	}
}

func TestOneBlockIsExact(t *testing.T) {
	points, outputs := sample(150, 3, 3)
	fresh, _ := sample(20, 3, 4)
	for _, trend := range []exact.Trend{exact.Zero, exact.Constant, exact.Linear} {
		want, err := exact.Condition(exact.Prior{Kernel: kernel.Matern52, LengthScales: []float64{1}, Nugget: 1e-5, Trend: trend}, points, outputs)
		if err != nil {
			t.Fatal(err)
		}
		for _, layout := range []Layout{{}, NewLayout(points, 20, points.Rows)} {
			prior := Prior{Covariance: exact.Stationary(linalg.Matern52), Nugget: 1e-5, Trend: trend}
			g := condition(t, prior, layout, points, outputs)
			near(t, "the likelihood", []float64{g.LogLikelihood(1)}, []float64{want.LogLikelihood(1)}, 1e-9)
			near(t, "the mean", g.View(fresh).Mean(1), want.View(fresh).Mean(1), 1e-9)
			near(t, "the variance", g.View(fresh).Variance(), want.View(fresh).Variance(), 1e-9)
		}
	}
}

func TestLeaveOneOutEqualsConditioningOnTheRest(t *testing.T) {
	points, outputs := sample(60, 2, 5)
	prior, layout := Prior{Covariance: swelling{}, Nugget: 1e-3, Trend: exact.Constant}, NewLayout(points, 8, 15)
	means, variances, err := condition(t, prior, layout, points, outputs).LeaveOneOut()
	if err != nil {
		t.Fatal(err)
	}
	for left := range points.Rows {
		rest := slices.Delete(allRows(points), left, left+1)
		without := condition(t, prior, layout, array.PickRows(points, rest), array.PickRows(outputs, rest))
		view := without.View(rowRange(points, left, left+1))
		near(t, "the mean", means[1][left:left+1], view.Mean(1), 1e-8)
		near(t, "the variance", variances[left:left+1], view.Variance(), 1e-8)
	}
}

func TestLeaveGroupsOutEqualsConditioningOnTheRest(t *testing.T) {
	const groups = 4
	points, outputs := sample(60, 2, 5)
	prior := Prior{Covariance: swelling{}, Nugget: 1e-3, Trend: exact.Constant}
	for _, layout := range []Layout{{}, NewLayout(points, 8, 15)} {
		means, variances, err := condition(t, prior, layout, points, outputs).LeaveGroupsOut(t.Context(), groups, func(row int) int { return row % groups })
		if err != nil {
			t.Fatal(err)
		}
		for left := range points.Rows {
			rest := slices.DeleteFunc(allRows(points), func(row int) bool { return row%groups == left%groups })
			without := condition(t, prior, layout, array.PickRows(points, rest), array.PickRows(outputs, rest))
			view := without.View(rowRange(points, left, left+1))
			near(t, "the mean", means[1][left:left+1], view.Mean(1), 1e-8)
			near(t, "the variance", variances[left:left+1], view.Variance(), 1e-8)
		}
	}
}

func TestResultsDoNotDependOnCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	points, outputs := sample(900, 2, 6)
	results := func(cores int) []float64 {
		runtime.GOMAXPROCS(cores)
		g := condition(t, Prior{Covariance: swelling{}, Nugget: 1e-6, Trend: exact.Constant}, NewLayout(points, 150, 60), points, outputs)
		view := g.View(points)
		return slices.Concat(view.Mean(0), view.Variance(), []float64{g.LogLikelihood(0)})
	}
	if !slices.Equal(results(1), results(5)) {
		t.Error("one core and five give different bits")
	}
}

func TestCoincidingPoints(t *testing.T) {
	points, outputs := linalg.New(100, 2), linalg.New(100, 1)
	for i := range points.Rows {
		points.Set(i, 0, float64(i%2))
		outputs.Set(i, 0, float64(3*(i%2)))
	}
	prior := Prior{Covariance: exact.Stationary(linalg.Gaussian), Trend: exact.Constant}
	layout := NewLayout(points, 10, 16)
	_, err := conditionOnce(t.Context(), prior, Layout{}, points, outputs)
	if !errors.Is(err, linalg.ErrNotPositiveDefinite) {
		t.Errorf("without a nugget the error is %v", err)
	}
	g, err := Condition(t.Context(), prior, layout, points, outputs)
	if err != nil {
		t.Fatal(err)
	}
	if layout.Knots.Rows != 2 || len(g.blocks) != 8 {
		t.Errorf("%d knots and %d blocks, want 2 and 8", layout.Knots.Rows, len(g.blocks))
	}
	near(t, "the mean", g.View(rowRange(points, 0, 2)).Mean(0), []float64{0, 3}, 1e-6)
}

func TestCancellation(t *testing.T) {
	points, outputs := sample(50, 2, 7)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Condition(ctx, Prior{Covariance: swelling{}, Nugget: 1}, NewLayout(points, 5, 10), points, outputs); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestClustersAreBoundedAndCompact(t *testing.T) {
	const count, limit = 20000, 100
	points, _ := sample(count, 2, 8)
	blocks := Cluster(points, limit).Members(points)
	if len(blocks) > 2*count/limit {
		t.Errorf("%d blocks are on average less than half full", len(blocks))
	}
	for _, rows := range blocks {
		squared := linalg.New(len(rows), len(rows))
		linalg.SquaredDistances(squared, array.PickRows(points, rows), array.PickRows(points, rows))
		// A square that holds the limit has a diagonal of 0.4.
		if diameter := math.Sqrt(mat.Max(squared.Dense())); len(rows) > limit || diameter > 0.8 {
			t.Fatalf("a block has %d points and a diameter of %.2f", len(rows), diameter)
		}
	}
}

// BenchmarkLikelihood has the sizes of the paper's Darcy flow: 5 coordinates, 200
// knots and about 100 blocks for 24,576 points. It includes the clustering.
func BenchmarkLikelihood(b *testing.B) {
	for _, count := range []int{24576, 245760} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			points, outputs := sample(count, 5, 9)
			prior := Prior{Covariance: exact.Stationary(linalg.Matern52), Nugget: 1e-6, Trend: exact.Constant}
			b.ReportAllocs()
			for b.Loop() {
				g := condition(b, prior, NewLayout(points, 200, 320), points, outputs)
				if likelihood := g.LogLikelihood(0); math.IsNaN(likelihood) {
					b.Fatal("the likelihood is not a number")
				}
				b.ReportMetric(float64(len(g.blocks)), "blocks")
			}
		})
	}
}
