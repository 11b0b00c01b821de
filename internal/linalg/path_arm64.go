package linalg

// This file sends each innermost routine to the active path, as path_amd64.go does.
// Every arm64 processor has NEON.

func bestPath() path { return neon }

func (t *tile) product(c []float64, cStep int, alpha, beta float64) {
	if active == neon {
		productNEON(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols, &c[0], cStep, alpha, beta)
	} else {
		t.productGo(c, cStep, alpha, beta)
	}
}

func (t *tile) distance(c []float64, cStep int) {
	if active == neon {
		distanceNEON(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols, &c[0], cStep)
	} else {
		t.distanceGo(c, cStep)
	}
}

func (t *tile) solve() {
	if active == neon {
		solveNEON(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols)
	} else {
		t.solveGo()
	}
}

// factor leaves the triangle to Go, since only the tiles on the diagonal have one.
func (t *tile) factor() {
	if active != neon {
		t.factorGo()
		return
	}
	var known sums
	productNEON(&t.a[t.aAt], t.aRow, t.aStep, &t.b[t.bAt], t.bStep, t.depth, t.rows, t.cols, &known[0][0], panelWidth, 1, 0)
	t.factorTriangle(&known)
}

func substitute(z, u []float64, uStep, known, count int) {
	if active != neon {
		substituteGo(z, u, uStep, known, count)
		return
	}
	for j := 0; j < count; j += tileCols(count - j) {
		productNEON(&z[0], 0, 1, &u[j], uStep, known, 1, tileCols(count-j), &z[known+j], 0, -1, 1)
	}
	substituteGo(z[known:], u[known*uStep:], uStep, 0, count)
}

func decay(dst, squared []float64, rate, p0 float64) {
	if active == neon {
		decayNEON(&dst[0], &squared[0], len(dst), rate, p0)
	} else {
		decayGo(dst, squared, rate, p0)
	}
}

func rootDecay(dst, squared []float64, rate, p0, p1, p2 float64) {
	if active == neon {
		rootDecayNEON(&dst[0], &squared[0], len(dst), rate, p0, p1, p2)
	} else {
		rootDecayGo(dst, squared, rate, p0, p1, p2)
	}
}

func dot(x, y []float64) float64 {
	if active == neon {
		return dotNEON(&x[0], &y[0], len(x))
	}
	return dotGo(x, y)
}

func axpy(y []float64, alpha float64, x []float64) {
	if active == neon {
		axpyNEON(&y[0], &x[0], len(y), alpha)
	} else {
		axpyGo(y, alpha, x)
	}
}

func addProducts(dst, x, y []float64) {
	if active == neon {
		addProductsNEON(&dst[0], &x[0], &y[0], len(dst))
	} else {
		addProductsGo(dst, x, y)
	}
}
