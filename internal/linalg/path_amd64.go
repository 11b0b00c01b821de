package linalg

import "golang.org/x/sys/cpu"

// This file sends each innermost routine to the active path. Calls through a
// table of functions would move every argument to the heap. Slices that are
// passed here are not empty.

func bestPath() path {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return plainGo
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL:
		return avx512
	default:
		return avx2
	}
}

func (t *tile) product(c []float64, cStep int, alpha, beta float64) {
	switch active {
	case avx512:
		productAVX512(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols, &c[0], cStep, alpha, beta)
	case avx2:
		productAVX2(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols, &c[0], cStep, alpha, beta)
	default:
		t.productGo(c, cStep, alpha, beta)
	}
}

func (t *tile) distance(c []float64, cStep int) {
	switch active {
	case avx512:
		distanceAVX512(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols, &c[0], cStep)
	case avx2:
		distanceAVX2(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols, &c[0], cStep)
	default:
		t.distanceGo(c, cStep)
	}
}

func (t *tile) solve() {
	switch active {
	case avx512:
		solveAVX512(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols)
	case avx2:
		solveAVX2(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols)
	default:
		t.solveGo()
	}
}

func (t *tile) factor() {
	switch active {
	case avx512:
		factorAVX512(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols)
	case avx2:
		factorAVX2(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols)
	default:
		t.factorGo()
	}
}

func substitute(z, u []float64, uStep, known, count int) {
	switch active {
	case avx512:
		substituteAVX512(&z[0], &u[0], uStep, known, count)
	case avx2:
		substituteAVX2(&z[0], &u[0], uStep, known, count)
	default:
		substituteGo(z, u, uStep, known, count)
	}
}

func decay(dst, squared []float64, rate, p0 float64) {
	switch active {
	case avx512:
		decayAVX512(&dst[0], &squared[0], len(dst), rate, p0)
	case avx2:
		decayAVX2(&dst[0], &squared[0], len(dst), rate, p0)
	default:
		decayGo(dst, squared, rate, p0)
	}
}

func rootDecay(dst, squared []float64, rate, p0, p1, p2 float64) {
	switch active {
	case avx512:
		rootDecayAVX512(&dst[0], &squared[0], len(dst), rate, p0, p1, p2)
	case avx2:
		rootDecayAVX2(&dst[0], &squared[0], len(dst), rate, p0, p1, p2)
	default:
		rootDecayGo(dst, squared, rate, p0, p1, p2)
	}
}

func dot(x, y []float64) float64 {
	switch active {
	case avx512:
		return dotAVX512(&x[0], &y[0], len(x))
	case avx2:
		return dotAVX2(&x[0], &y[0], len(x))
	default:
		return dotGo(x, y)
	}
}

func axpy(y []float64, alpha float64, x []float64) {
	switch active {
	case avx512:
		axpyAVX512(&y[0], &x[0], len(y), alpha)
	case avx2:
		axpyAVX2(&y[0], &x[0], len(y), alpha)
	default:
		axpyGo(y, alpha, x)
	}
}

func addProducts(dst, x, y []float64) {
	switch active {
	case avx512:
		addProductsAVX512(&dst[0], &x[0], &y[0], len(dst))
	case avx2:
		addProductsAVX2(&dst[0], &x[0], &y[0], len(dst))
	default:
		addProductsGo(dst, x, y)
	}
}
