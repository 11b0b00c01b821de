//go:build !amd64 && !arm64

package linalg

func bestPath() path { return plainGo }

func (t *tile) product(c []float64, cStep int, alpha, beta float64) {
	t.productGo(c, cStep, alpha, beta)
}

func (t *tile) distance(c []float64, cStep int) { t.distanceGo(c, cStep) }

func (t *tile) solve() { t.solveGo() }

func (t *tile) factor() { t.factorGo() }

func substitute(z, u []float64, uStep, known, count int) { substituteGo(z, u, uStep, known, count) }

func decay(dst, squared []float64, rate, p0 float64) { decayGo(dst, squared, rate, p0) }

func rootDecay(dst, squared []float64, rate, p0, p1, p2 float64) {
	rootDecayGo(dst, squared, rate, p0, p1, p2)
}

func dot(x, y []float64) float64 { return dotGo(x, y) }

func axpy(y []float64, alpha float64, x []float64) { axpyGo(y, alpha, x) }

func addProducts(dst, x, y []float64) { addProductsGo(dst, x, y) }
