package darcy

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// denseEigenpairs decomposes a covariance operator by the midpoint rule on n
// equal cells, and returns the eigenpairs from the largest down.
func denseEigenpairs(t *testing.T, n int, covariance func(a, b int) float64) (values []float64, vectors [][]float64) {
	t.Helper()
	operator := mat.NewSymDense(n, nil)
	for a := range n {
		for b := a; b < n; b++ {
			operator.SetSym(a, b, covariance(a, b)/float64(n))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(operator, true) {
		t.Fatal("the eigendecomposition failed")
	}
	var columns mat.Dense
	eigen.VectorsTo(&columns)
	values = eigen.Values(nil)
	slices.Reverse(values)
	for k := range n {
		vectors = append(vectors, mat.Col(nil, n-1-k, &columns))
	}
	return values, vectors
}

func TestWavesAgreeWithADenseEigendecomposition(t *testing.T) {
	const n = 200
	x := centres(n)
	for _, length := range []float64{0.1, 2} {
		values, vectors := denseEigenpairs(t, n, func(a, b int) float64 { return math.Exp(-math.Abs(x[a]-x[b]) / length) })
		var valueError, shapeError float64
		for k := range 12 {
			w := newWave(k+1, length)
			floats.Scale(math.Copysign(math.Sqrt(n), vectors[k][0]), vectors[k])
			valueError = max(valueError, math.Abs(w.eigenvalue/values[k]-1))
			shapeError = max(shapeError, floats.Distance(w.at(x), vectors[k], math.Inf(1)))
		}
		t.Logf("length %v: eigenvalues differ by %.1e of themselves, and eigenfunctions by %.1e", length, valueError, shapeError)
		if !(valueError < 5e-3 && shapeError < 1e-3) {
			t.Errorf("length %v: the waves are not the eigenpairs", length)
		}
	}
}

// Mirror images share an eigenvalue, so eigenvectors are not unique. The
// covariance of the truncated expansion is, if no such pair is split.
func TestExpansionAgreesWithADenseEigendecomposition(t *testing.T) {
	const n, terms, length = 20, 6, 0.4
	x := centres(n)
	values, vectors := denseEigenpairs(t, n*n, func(a, b int) float64 {
		return math.Exp(-(math.Abs(x[a/n]-x[b/n]) + math.Abs(x[a%n]-x[b%n])) / length)
	})
	modes := leadingModes(terms, length)
	got, want := mat.NewSymDense(n*n, nil), mat.NewSymDense(n*n, nil)
	for k := range terms {
		scores := make([]float64, terms)
		scores[k] = 1
		term := permeability(modes, scores, n).values
		for cell := range term {
			term[cell] = math.Log(term[cell])
		}
		got.SymRankOne(got, 1, mat.NewVecDense(n*n, term))
		want.SymRankOne(want, values[k]*n*n, mat.NewVecDense(n*n, vectors[k]))
	}
	var difference mat.Dense
	difference.Sub(got, want)
	relative := mat.Norm(&difference, 2) / mat.Norm(want, 2)
	t.Logf("the covariances differ by %.2f%%", 100*relative)
	if !(relative < 0.01) {
		t.Error("the expansion is not the leading part of the covariance")
	}
}

// The figures are those of the README.
func TestShareOfTheVariance(t *testing.T) {
	for _, c := range []struct {
		terms         int
		length, share float64
	}{{3, 0.1, 0.09}, {50, 0.1, 0.54}, {50, 1, 0.96}} {
		var share float64
		for _, m := range leadingModes(c.terms, c.length) {
			share += m.eigenvalue()
		}
		if !(math.Abs(share-c.share) < 0.005) {
			t.Errorf("%+v: the terms hold %v", c, share)
		}
	}
}
