package deepicm

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/linalg"
	"github.com/codriver-sim/codriver/surrogates/internal/deep"
	"github.com/codriver-sim/codriver/surrogates/internal/modeltest"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

func randomLayer(rows, points int, seed uint64) *layer {
	draw := func(rows int, offset uint64) linalg.Matrix {
		return array.Columns(modeltest.Points(points, rows, 3*seed+offset))
	}
	return newLayer(linalg.Matern52, 0.3, draw(2, 0), draw(rows, 1), draw(rows, 2))
}

// By Bayes's rule, p(values) = p(values | P)·p(P)/p(P | values) at any precision
// P = B⁻¹, and gonum has all three densities. The layer's may differ by a constant.
func TestDensityMatchesTheKroneckerForm(t *testing.T) {
	const rows, points = 3, 53
	precision := mat.NewSymDense(rows, []float64{2, 0.5, -0.3, 0.5, 1, 0.2, -0.3, 0.2, 3})
	identity := plusDiagonal(mat.NewDense(rows, rows, nil), 1)
	logWishart := func(scatter mat.Matrix, df float64) float64 {
		wishart, _ := distmat.NewWishart(symmetric(solve(t, scatter, identity)), df, nil)
		return wishart.LogProbSym(precision)
	}
	var constant float64
	for i, c := range []struct{ theta, nugget float64 }{{0.1, 0.01}, {2, 0.3}, {0.01, 1e-6}, {0.5, 1}} {
		l := randomLayer(rows, points, uint64(i))
		at := l.points.Dense().T()
		covariance := plusDiagonal(naiveKernel(kernel.Matern52, c.theta, at, at), c.nugget)
		var residuals mat.Dense
		residuals.Sub(l.values.Dense().T(), l.mean.Dense().T())
		normal, _ := distmv.NewNormal(make([]float64, rows*points), symmetric(kronecker(solve(t, precision, identity), covariance)), nil)
		want := normal.LogProb(vec(&residuals).RawVector().Data) +
			logWishart(plusDiagonal(mat.NewDense(rows, rows, nil), l.priorScale), rows+1) -
			logWishart(plusDiagonal(product(residuals.T(), solve(t, covariance, &residuals)), l.priorScale), rows+1+points)
		got := l.evaluate(1/c.theta, c.nugget, math.Inf(-1))
		if i == 0 {
			constant = want - got
		}
		if !(math.Abs(got+constant-want) < 1e-7) {
			t.Errorf("%+v: log density %v, want %v", c, got+constant, want)
		}
	}
}

func TestStoppingEarlyChangesNoDecision(t *testing.T) {
	for _, nugget := range []float64{deep.Jitter, 1e-3, 1} {
		for _, scale := range []float64{1e-3, 1, 100} {
			l := randomLayer(3, 100, 1)
			full := l.evaluate(scale, nugget, math.Inf(-1))
			if got := l.evaluate(scale, nugget, full-1e-6); got != full || !array.Finite(full) {
				t.Errorf("scale %g, nugget %g: %v just above the threshold, but %v without one", scale, nugget, got, full)
			}
			if got := l.evaluate(scale, nugget, full+1e4); !math.IsInf(got, -1) {
				t.Errorf("scale %g, nugget %g: went on to %v far below the threshold", scale, nugget, got)
			}
		}
	}
}

func TestWishartDrawsHaveTheirMoments(t *testing.T) {
	const df, count = 12, 40000
	scatter := mat.NewDense(3, 3, []float64{2, 0.5, -0.6, 0.5, 1, 0.2, -0.6, 0.2, 3})
	factor, root := linalg.View(scatter).Clone(), linalg.New(3, 3)
	if err := linalg.Cholesky(factor); err != nil {
		t.Fatal(err)
	}
	random, mean, spread := rand.New(rand.NewPCG(1, 2)), linalg.New(3, 3), mat.NewSymDense(3, nil)
	for range count {
		drawPrecisionRoot(root, factor, df, random)
		linalg.MulTransB(mean, 1.0/(count*df), root, root, 1)
		spread.SymRankOne(spread, (df-3-1.0)/count, mat.NewVecDense(3, drawDeviate(factor, df, random)))
	}
	if !mat.EqualApprox(spread, scatter, 0.04) {
		t.Errorf("E[z·zᵀ]·(freedom − d − 1) is not S:\n%.3f", mat.Formatted(spread))
	}
	if got := product(mean.Dense(), scatter); !mat.EqualApprox(got, plusDiagonal(mat.NewDense(3, 3, nil), 1), 0.02) {
		t.Errorf("E[P]·S/freedom is not the identity:\n%.3f", mat.Formatted(got))
	}
}
