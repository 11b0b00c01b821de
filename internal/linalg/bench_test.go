package linalg

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// benchmarkSizes runs the operation that prepare returns at each size, on the
// active path, and reports its speed given its operations per n³.
func benchmarkSizes(b *testing.B, cubicCost float64, prepare func(rng *rand.Rand, n int) func() error) {
	for _, n := range []int{40, 150, 400, 1000} {
		b.Run(fmt.Sprintf("%s/n=%d", active, n), func(b *testing.B) {
			operation := prepare(rand.New(rand.NewPCG(1, 1)), n)
			for b.Loop() {
				if err := operation(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(cubicCost*float64(n*n*n)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
		})
	}
}

func uniformMatrix(rng *rand.Rand, rows, cols int) Matrix {
	m := New(rows, cols)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, rng.Float64())
		}
	}
	return m
}

func kernelMatrix(rng *rand.Rand, n int, scale float64) Matrix {
	a := New(n, n)
	SquaredDistancesUpper(a, uniformMatrix(rng, n, 3))
	Gaussian.Upper(a, a, scale)
	AddDiagonal(a, 1e-6)
	return a
}

// The time includes restoring the triangle that each factorisation overwrites.
func benchmarkCholesky(b *testing.B, scale float64) {
	benchmarkSizes(b, 1.0/3, func(rng *rand.Rand, n int) func() error {
		a, u := kernelMatrix(rng, n, scale), New(n, n)
		return func() error {
			copyUpper(u, a)
			return Cholesky(u)
		}
	})
}

func BenchmarkCholesky(b *testing.B) { benchmarkCholesky(b, 10) }

// With so short a length scale, the exact factor is full of denormals.
func BenchmarkUnderflow(b *testing.B) { benchmarkCholesky(b, 5000) }

func BenchmarkFactor(b *testing.B) {
	benchmarkSizes(b, 1.0/3, func(rng *rand.Rand, n int) func() error {
		c, f := Covariance{Kernel: Gaussian, Scale: 10, Nugget: 1e-6, Points: uniformMatrix(rng, 3, n)}, NewFactor(n)
		return func() error { return f.Compute(&c) }
	})
}

func benchmarkProduct(b *testing.B, product func(c Matrix, alpha float64, a, b Matrix, beta float64)) {
	benchmarkSizes(b, 2, func(rng *rand.Rand, n int) func() error {
		c, left, right := New(n, n), uniformMatrix(rng, n, n), uniformMatrix(rng, n, n)
		return func() error {
			product(c, 1, left, right, 0)
			return nil
		}
	})
}

func BenchmarkMul(b *testing.B)       { benchmarkProduct(b, Mul) }
func BenchmarkMulTransA(b *testing.B) { benchmarkProduct(b, MulTransA) }
func BenchmarkMulTransB(b *testing.B) { benchmarkProduct(b, MulTransB) }

func BenchmarkInverse(b *testing.B) {
	benchmarkSizes(b, 2.0/3, func(rng *rand.Rand, n int) func() error {
		u, inverse := kernelMatrix(rng, n, 10), New(n, n)
		err := Cholesky(u)
		return func() error {
			Inverse(inverse, u)
			return err
		}
	})
}

func BenchmarkKernel(b *testing.B) {
	squared, dst := uniformMatrix(rand.New(rand.NewPCG(1, 1)), 1, 1024).Row(0), NewVector(1024)
	for k, name := range []string{"gaussian", "matern32", "matern52"} {
		b.Run(active.String()+"/"+name, func(b *testing.B) {
			for b.Loop() {
				Kernel(k).Values(dst, squared, 10)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(dst)), "ns/value")
		})
	}
}
