package linalg

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

// TestMain fixes the seed of the property tests; -rapid.seed overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// trial is one case of a property, on one path.
type trial struct {
	*rapid.T
	rng     *rand.Rand
	buffers []buffer
	results []Matrix
}

// buffer is storage whose elements outside a matrix must keep their fence.
type buffer struct {
	data   []float64
	fenced []bool
}

// fence is a NaN that arithmetic cannot give, since it would come out quiet.
var fence = math.Float64frombits(0x7ff0_0000_dead_beef)

// property draws three sizes up to limit, and runs body with the same random
// numbers on every path of this processor. Besides the checks that body makes,
// every path must match plain Go and leave the fences standing.
func property(t *testing.T, limit int, body func(t *trial, m, n, k int)) {
	best := active
	defer func() { active = best }()
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.OneOf(rapid.IntRange(1, 35), rapid.IntRange(1, limit))
		m, n, k, seed := size.Draw(t, "m"), size.Draw(t, "n"), size.Draw(t, "k"), rapid.Uint64().Draw(t, "seed")
		var twins []Matrix
		for _, active = range pathsUpTo(best) {
			run := &trial{T: t, rng: rand.New(rand.NewPCG(seed, 0))}
			body(run, m, n, k)
			run.checkFences()
			if active == plainGo {
				twins = run.results
			}
			for i, result := range run.results {
				run.compare("the twin", result, twins[i].Dense())
			}
		}
	})
}

// matrix returns normal values, with an odd alignment and stride, inside a fence.
func (t *trial) matrix(rows, cols int) Matrix { return t.shaped(rows, cols, false) }

// upper returns the upper triangle of a, with a fence below it too.
func (t *trial) upper(a mat.Matrix) Matrix {
	n, _ := a.Dims()
	m := t.shaped(n, n, true)
	for i := range n {
		for j := i; j < n; j++ {
			m.Set(i, j, a.At(i, j))
		}
	}
	return m
}

func (t *trial) vector(n int) []float64 { return t.matrix(1, n).Row(0) }

func (t *trial) shaped(rows, cols int, triangular bool) Matrix {
	start, stride := 32+t.rng.IntN(8), cols+t.rng.IntN(10)
	end := start + (rows-1)*stride + cols
	b := buffer{make([]float64, end+32), make([]bool, end+32)}
	for at := range b.data {
		i, j := (at-start)/stride, (at-start)%stride
		b.fenced[at] = at < start || at >= end || j >= cols || triangular && j < i
		b.data[at] = fence
		if !b.fenced[at] {
			b.data[at] = t.rng.NormFloat64()
		}
	}
	t.buffers = append(t.buffers, b)
	return Matrix{Rows: rows, Cols: cols, Stride: stride, Data: b.data[start:end:end]}
}

func (t *trial) checkFences() {
	for i, b := range t.buffers {
		for at, value := range b.data {
			if b.fenced[at] && math.Float64bits(value) != math.Float64bits(fence) {
				t.Fatalf("%s wrote outside buffer %d, at %d", active, i, at)
			}
		}
	}
}

// positiveDefinite returns a well-conditioned matrix and gonum's factor of it.
func (t *trial) positiveDefinite(n int) (*mat.SymDense, *mat.TriDense) {
	a := mat.NewSymDense(n, nil)
	a.SymOuterK(1/float64(n), t.matrix(n, n).Dense())
	for i := range n {
		a.SetSym(i, i, a.At(i, i)+1)
	}
	return a, t.factorise(a)
}

func (t *trial) factorise(a mat.Symmetric) *mat.TriDense {
	var cholesky mat.Cholesky
	if !cholesky.Factorize(a) {
		t.Fatal("gonum cannot factorise the matrix")
	}
	u := new(mat.TriDense)
	cholesky.UTo(u)
	return u
}

func (t *trial) expect(what string, got Matrix, want mat.Matrix) {
	t.compare(what, got, want)
	t.results = append(t.results, got.Clone())
}

func (t *trial) expectUpper(what string, got Matrix, want mat.Matrix) {
	left, right := New(got.Rows, got.Cols), New(got.Rows, got.Cols)
	copyUpper(left, got)
	copyUpper(right, View(mat.DenseCopyOf(want)))
	t.expect(what, left, right.Dense())
}

func (t *trial) expectVector(what string, got []float64, want mat.Matrix) {
	t.expect(what, FromSlice(len(got), 1, got), want)
}

func (t *trial) expectValue(what string, got, want float64) {
	t.expectVector(what, []float64{got}, column([]float64{want}))
}

func (t *trial) compare(what string, got Matrix, want mat.Matrix) {
	for i := range got.Rows {
		for j, value := range got.Row(i) {
			if !(math.Abs(value-want.At(i, j)) <= 1e-12*(1+math.Abs(want.At(i, j)))) {
				t.Fatalf("%s, %s: element (%d, %d) is %v, want %v", active, what, i, j, value, want.At(i, j))
			}
		}
	}
}

// column copies x.
func column(x []float64) *mat.Dense { return FromSlice(len(x), 1, x).Clone().Dense() }

func times(a, b mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Mul(a, b)
	return &product
}

func (t *trial) solved(a, b mat.Matrix) *mat.Dense {
	var x mat.Dense
	if err := x.Solve(mat.DenseCopyOf(a), b); err != nil {
		t.Fatal(err)
	}
	return &x
}

// onEveryPath runs a subtest for each path of this processor.
func onEveryPath(t *testing.T, body func(t *testing.T)) {
	best := active
	defer func() { active = best }()
	for _, active = range pathsUpTo(best) {
		t.Run(active.String(), body)
	}
}

// pathsUpTo lists the paths of a processor, with plain Go first.
func pathsUpTo(best path) []path {
	if best == neon {
		return []path{plainGo, neon}
	}
	return []path{plainGo, avx2, avx512}[:best+1]
}
