package linalg

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestCholesky(t *testing.T) {
	property(t, 130, func(t *trial, _, n, _ int) {
		a, want := t.positiveDefinite(n)
		u := t.upper(a)
		aligned := u.Clone()
		if err := errors.Join(Cholesky(u), Cholesky(aligned)); err != nil {
			t.Fatal(err)
		}
		t.expectUpper("Cholesky", u, want)
		logDet, _ := mat.LogDet(a)
		t.expectValue("LogDet", LogDet(u), logDet)
		if got := LogDet(aligned); got != LogDet(u) {
			t.Fatalf("%s: the layout changed the result from %v to %v", active, LogDet(u), got)
		}
	})
}

func TestCholeskyRefusesOtherMatrices(t *testing.T) {
	property(t, 80, func(t *trial, _, n, _ int) {
		a, factor := t.positiveDefinite(n)
		j := t.rng.IntN(n)
		i := t.rng.IntN(j + 1)
		for name, spoil := range map[string]func(a Matrix){
			"a slightly negative pivot": func(a Matrix) { a.Row(j)[j] -= 1.001 * factor.At(j, j) * factor.At(j, j) },
			"NaN":                       func(a Matrix) { a.Set(i, j, math.NaN()) },
			"infinity":                  func(a Matrix) { a.Set(i, j, math.Inf(1)) },
			"a zero pivot": func(a Matrix) {
				for k := range j + 1 {
					a.Set(k, j, 0)
				}
			},
		} {
			spoilt := t.upper(a)
			spoil(spoilt)
			if err := Cholesky(spoilt); !errors.Is(err, ErrNotPositiveDefinite) {
				t.Fatalf("%s: %s at (%d, %d) gave %v", active, name, i, j, err)
			}
		}
	})
}

// Kernel matrices are nearly singular, but UᵀU must still reproduce them, and
// with a short length scale no element may come near the denormal range.
func TestCholeskyOfKernelMatrices(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		const n = 150
		for _, scale := range []float64{0.01, 10, 5000} {
			a := kernelMatrix(rand.New(rand.NewPCG(1, 2)), n, scale)
			u := a.Clone()
			if err := Cholesky(u); err != nil {
				t.Fatal(err)
			}
			restored := times(u.Dense().T(), u.Dense())
			for i := range n {
				for j := i; j < n; j++ {
					if miss := math.Abs(restored.At(i, j) - a.At(i, j)); !(miss < 1e-14) {
						t.Fatalf("scale %v: element (%d, %d) is off by %v", scale, i, j, miss)
					}
					if value := u.At(i, j); value != 0 && value*value < 0x1p-1022 {
						t.Fatalf("scale %v: the square of %v underflows", scale, value)
					}
				}
			}
		}
	})
}

func TestLogDetBeyondTheRangeOfAProduct(t *testing.T) {
	for _, root := range []float64{1e-100, 1e100} {
		u := New(9, 9)
		AddDiagonal(u, root)
		if got, want := LogDet(u), 18*math.Log(root); math.Abs(got-want) > 1e-9 {
			t.Errorf("LogDet = %v, want %v", got, want)
		}
	}
}

func TestSolves(t *testing.T) {
	property(t, 100, func(t *trial, m, n, _ int) {
		a, factor := t.positiveDefinite(n)
		u := t.upper(factor)
		for _, test := range []struct {
			name   string
			system mat.Matrix
			many   func(u, b Matrix)
			one    func(u Matrix, b []float64)
		}{
			{"Forward", factor.T(), Forward, ForwardVec},
			{"Backward", factor, Backward, BackwardVec},
			{"Solve", a, Solve, SolveVec},
		} {
			b, x := t.matrix(n, m), t.vector(n)
			wantMany, wantOne := t.solved(test.system, b.Dense()), t.solved(test.system, column(x))
			test.many(u, b)
			t.expect(test.name, b, wantMany)
			test.one(u, x)
			t.expectVector(test.name+"Vec", x, wantOne)
		}

		identity, inverse := New(n, n), t.matrix(n, n)
		AddDiagonal(identity, 1)
		Inverse(inverse, u)
		t.expect("Inverse", inverse, t.solved(a, identity.Dense()))

		dst, z := t.vector(n), t.vector(n)
		MulFactorVec(dst, u, z)
		t.expectVector("MulFactorVec", dst, times(factor.T(), column(z)))
	})
}

func TestFactor(t *testing.T) {
	property(t, 100, func(t *trial, _, n, k int) {
		points := t.matrix(n, 1+k%9)
		c := Covariance{Kernel: Kernel(k % 3), Scale: 0.8, Nugget: 0.5, Points: t.transposed(points)}
		a := distancesOf(points, points)
		a.Apply(func(_, _ int, squared float64) float64 { return formula(c.Kernel, c.Scale*squared) }, a)
		AddDiagonal(View(a), c.Nugget)
		u := t.factorise(mat.NewSymDense(n, a.RawMatrix().Data))

		f, x := NewFactor(n), t.vector(n)
		want := t.solved(u.T(), column(x))
		whole := append([]float64(nil), x...)
		for panel := range f.Panels() {
			known := f.Size()
			if err := f.Extend(&c); err != nil {
				t.Fatal(err)
			}
			if from, to := f.Span(panel); from != known || to != f.Size() || f.LogDetThrough(panel) != f.LogDet() {
				t.Fatalf("panel %d spans %d to %d, but the factor grew from %d to %d", panel, from, to, known, f.Size())
			}
			f.ForwardPanel(x, panel)
			f.ForwardVec(whole, known)
			logDet, _ := mat.LogDet(a.Slice(0, f.Size(), 0, f.Size()))
			t.expectValue("LogDet so far", f.LogDet(), logDet)
			t.expectVector("ForwardPanel", x[:f.Size()], want)
		}

		t.expectVector("ForwardVec", whole, want)

		dst := t.vector(n)
		f.MulVec(dst, x)
		t.expectVector("MulVec", dst, times(u.T(), column(x)))

		c.Points.Set(0, t.rng.IntN(n), math.NaN())
		if err := f.Compute(&c); !errors.Is(err, ErrNotPositiveDefinite) {
			t.Fatalf("a NaN coordinate gave %v", err)
		}
	})
}

func TestNoAllocations(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		const n = 37
		points := uniformMatrix(rand.New(rand.NewPCG(1, 3)), n, n)
		a, b, x, y, f := New(n, n), New(n, n), NewVector(n), NewVector(n), NewFactor(n)
		allocations := testing.AllocsPerRun(3, func() {
			SquaredDistancesUpper(a, points)
			Matern52.Upper(a, a, 1)
			if Cholesky(a) != nil || f.Compute(&Covariance{Scale: 1, Points: points}) != nil {
				t.Fatal("not positive definite")
			}
			Inverse(b, a)
			SolveVec(a, x)
			MulTransB(b, 1, points, points, 0)
			Gram(b, 1, points, 0)
			MulTransVec(y, b, x)
			f.MulVec(y, x)
		})
		if allocations != 0 {
			t.Errorf("%v allocations", allocations)
		}
	})
}

// Compute factorises the whole of c.
func (f *Factor) Compute(c *Covariance) error {
	for f.Reset(); f.done() < len(f.panels); {
		if err := f.Extend(c); err != nil {
			return err
		}
	}
	return nil
}

func TestLargeMatricesAreHalved(t *testing.T) {
	defer func(order int) { largeOrder = order }(largeOrder)
	largeOrder = 20
	t.Run("Cholesky", TestCholesky)
	t.Run("refusals", TestCholeskyRefusesOtherMatrices)
	t.Run("solves", TestSolves)
}
