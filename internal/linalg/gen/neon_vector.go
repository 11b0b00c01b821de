package main

import (
	"fmt"
	"math"
)

// sweep runs body over the elements that R0 counts, advancing the pointers from R1 on: unroll
// vectors at a time, then one, then a single value.
func (n *neon) sweep(pointers, unroll int, body func(vectors int, single bool)) {
	for _, vectors := range []int{unroll, 1} {
		loop, done := fmt.Sprint("by", vectors), fmt.Sprint("by", vectors, "Done")
		n.label(loop)
		n.emit("CMP $%d, R0", 2*vectors)
		n.emit("BLT %s", done)
		body(vectors, false)
		for r := range pointers {
			n.emit("ADD $%d, R%d", 16*vectors, r+1)
		}
		n.emit("SUB $%d, R0", 2*vectors)
		n.emit("B %s", loop)
		n.label(done)
	}
	n.emit("CBZ R0, done")
	body(1, true)
	n.label("done")
}

func (n *neon) dot() {
	const sums = 8 // two loads and a latency of four keep so many busy
	n.function("dot", "x, y *float64, n int", " float64")
	n.integers("n", "x", "y")
	for v := range vector(sums) {
		n.zero(v)
	}
	n.sweep(2, sums, func(vectors int, single bool) {
		for v := range vectors {
			n.load(spareOne, "R1", v, single)
			n.load(spareOther, "R2", v, single)
			n.op("fmla", vector(v), spareOne, spareOther)
		}
	})
	for half := vector(sums / 2); half > 0; half /= 2 {
		for v := range half {
			n.op("fadd", v, v, v+half)
		}
	}
	n.op("faddp", 0, 0)
	n.emit("FMOVD F0, %s", n.argument("ret"))
	n.emit("RET")
}

func (n *neon) axpy() {
	const alpha, term, sum vector = 0, 1, 2
	n.function("axpy", "y, x *float64, n int, alpha float64", "")
	n.integers("n", "y", "x")
	n.spread("alpha", alpha)
	n.sweep(2, vectorUnroll, func(vectors int, single bool) {
		for v := range vectors {
			n.load(sum, "R1", v, single)
			n.load(term, "R2", v, single)
			n.op("fmla", sum, term, alpha)
			n.store(sum, "R1", v, single)
		}
	})
	n.emit("RET")
}

func (n *neon) addProducts() {
	const left, right, sum vector = 0, 1, 2
	n.function("addProducts", "dst, x, y *float64, n int", "")
	n.integers("n", "dst", "x", "y")
	n.sweep(3, vectorUnroll, func(vectors int, single bool) {
		for v := range vectors {
			n.load(sum, "R1", v, single)
			n.load(left, "R2", v, single)
			n.load(right, "R3", v, single)
			n.op("fmla", sum, left, right)
			n.store(sum, "R1", v, single)
		}
	})
	n.emit("RET")
}

// decay takes the steps of [isa.decay]. Its constants stay in registers, which leaves room for two vectors.
func (n *neon) decay(name string, root bool) {
	const (
		rate, limit, log2E, round, high, low, p0, p1, p2 vector = 8, 9, 10, 11, 12, 13, 14, 15, 16
		firstCoefficient                                 vector = 17
	)
	arguments := "dst, squared *float64, n int, rate, p0 float64"
	if root {
		arguments = "dst, squared *float64, n int, rate, p0, p1, p2 float64"
	}
	n.function(name, arguments, "")
	n.integers("n", "dst", "squared")
	n.spread("rate", rate)
	n.spread("p0", p0)
	if root {
		n.spread("p1", p1)
		n.spread("p2", p2)
	}
	for i, value := range []float64{decayLimit, math.Log2E, rounder, ln2High, ln2Low} {
		n.constant(value, limit+vector(i))
	}
	for j, value := range expCoefficients() {
		n.constant(value, firstCoefficient+vector(j))
	}
	n.sweep(2, 2, func(vectors int, single bool) {
		step := func(body func(i int, x, power, a, b vector)) {
			for i := range vectors {
				body(i, vector(4*i), vector(4*i+1), vector(4*i+2), vector(4*i+3))
			}
		}
		step(func(i int, x, power, capped, _ vector) { // s, and 2ᵏ before its shift
			n.load(x, "R2", i, single)
			n.op("fmul", x, x, rate)
			if root {
				n.op("fsqrt", x, x)
			}
			n.op("fmin", x, x, limit)
			n.op("fcmge", capped, x, limit)
			n.copy(power, round)
			n.op("fmls", power, x, log2E)
		})
		step(func(_ int, x, power, a, k vector) { // 2ᵏ times the polynomial in s, and r
			n.op("fsub", k, power, round)
			n.emit("VSHL $52, V%d.D2, V%d.D2", power, power)
			n.op("bic", power, power, a)
			factor := p0
			if root {
				n.copy(spareOne, p1)
				n.op("fmla", spareOne, x, p2)
				n.copy(a, p0)
				n.op("fmla", a, x, spareOne)
				factor = a
			}
			n.op("fmul", power, power, factor)
			n.op("fneg", x, x)
			n.op("fmls", x, k, high)
			n.op("fmls", x, k, low)
			n.copy(a, firstCoefficient+degree)
		})
		for j := degree - 1; j >= 0; j-- { // Horner's rule, between two registers in turn
			step(func(_ int, r, _, from, to vector) {
				if (degree-j)%2 == 0 {
					from, to = to, from
				}
				n.copy(to, firstCoefficient+vector(j))
				n.op("fmla", to, from, r)
			})
		}
		step(func(i int, _, power, a, b vector) {
			n.op("fmul", power, power, []vector{a, b}[degree%2])
			n.store(power, "R1", i, single)
		})
	})
	n.emit("RET")
}
