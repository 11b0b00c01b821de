package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that instructions read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that instructions read as assembly
	"github.com/mmcloughlin/avo/reg"
)

const (
	// Adding rounder leaves the nearest integer, plus the exponent bias, in the
	// lowest bits of a float64.
	rounder = 0x1.8p52 + 1023
	// ln2High has few enough bits that its small multiples are exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
	// With this degree the polynomial is within 4e-18 of the exponential.
	degree = 11
	// notGreaterOrEqual is the predicate of VCMPPD that also holds for NaN.
	notGreaterOrEqual = 0x19
)

// decay emits the kernels' common form, a polynomial in s times exp(−s).
//
// With k = round(−s/ln 2) and r = −s − k·ln 2, exp(−s) = 2ᵏ·exp(r) and
// |r| ≤ ½·ln 2. Several vectors go through each step together, to hide the
// latency of Horner's rule.
func (s isa) decay(name string, root bool) {
	signature, unrolls := "func(dst, squared *float64, n int, rate, p0 float64)", []int{4}
	if root {
		signature = "func(dst, squared *float64, n int, rate, p0, p1, p2 float64)"
	}
	if s.wide() {
		unrolls = []int{8, 3}
	}
	s.function(name, signature)
	dst, squared, n := integer("dst"), integer("squared"), integer("n")
	coefficients := expCoefficients()

	s.sweep(n, []reg.Register{dst, squared}, unrolls, func(vectors int, partial bool) {
		first, second, spare := s.regs[0], s.regs[1], s.regs[2]
		// step loads up to two constants, and applies body to every vector.
		step := func(body func(i int, x, power, p reg.VecPhysical), constants ...Mem) {
			for i, constant := range constants {
				VBROADCASTSD(constant, s.regs[i])
			}
			for i := range vectors {
				body(i, s.regs[3+3*i], s.regs[4+3*i], s.regs[5+3*i])
			}
		}
		Comment("s, capped; the order of VMINPD's operands keeps NaN")
		step(func(i int, x, _, _ reg.VecPhysical) {
			s.load(s.vectorAt(squared, i), x, partial)
			VMULPD(first, x, x)
			if root {
				VSQRTPD(x, x)
			}
			VMINPD(x, second, x)
		}, argument("rate"), s.constant(decayLimit))

		Comment("k, and 2^k, which is zero at the cap")
		step(func(_ int, x, power, k reg.VecPhysical) {
			VMOVAPD(second, power)
			VFNMADD231PD(first, x, power)
			VSUBPD(second, power, k)
		}, s.constant(math.Log2E), s.constant(rounder))
		step(func(_ int, x, power, _ reg.VecPhysical) {
			if s.wide() {
				VCMPPD(U8(notGreaterOrEqual), first, x, reg.K2)
				VPSLLQ_Z(U8(52), power, reg.K2, power)
			} else {
				VCMPPD(U8(notGreaterOrEqual), first, x, spare)
				VPSLLQ(U8(52), power, power)
				VANDPD(spare, power, power)
			}
		}, s.constant(decayLimit))

		Comment("the polynomial in s")
		if root {
			step(func(_ int, x, power, _ reg.VecPhysical) {
				VBROADCASTSD(argument("p2"), spare)
				VFMADD213PD(second, x, spare)
				VFMADD213PD(first, x, spare)
				VMULPD(spare, power, power)
			}, argument("p0"), argument("p1"))
		} else {
			step(func(_ int, _, power, _ reg.VecPhysical) { VMULPD(first, power, power) }, argument("p0"))
		}

		Comment("r, and exp(r)")
		step(func(_ int, x, _, k reg.VecPhysical) {
			VFNMSUB231PD(first, k, x)
			VFNMADD231PD(second, k, x)
		}, s.constant(ln2High), s.constant(ln2Low))
		step(func(_ int, _, _, p reg.VecPhysical) { VMOVAPD(first, p) }, s.constant(coefficients[degree]))
		for j := degree - 1; j >= 0; j-- {
			step(func(_ int, r, _, p reg.VecPhysical) { VFMADD213PD(first, r, p) }, s.constant(coefficients[j]))
		}
		step(func(i int, _, power, p reg.VecPhysical) {
			VMULPD(power, p, p)
			s.store(p, s.vectorAt(dst, i), partial)
		})
	})
	leave()
}

// expCoefficients approximates exp(r) on |r| ≤ ½·ln 2 by Chebyshev economisation:
// from a longer Taylor series, each highest power is cancelled with the
// Chebyshev polynomial of its degree.
func expCoefficients() []float64 {
	const terms, bound = 18, math.Ln2 / 2
	// Monic Chebyshev polynomials on [−bound, bound]. The conversions forbid
	// fused operations, so that every platform generates the same file.
	var chebyshev [terms][terms]float64
	chebyshev[1][1] = 1
	chebyshev[2][2], chebyshev[2][0] = 1, -bound*bound/2
	for n := 3; n < terms; n++ {
		copy(chebyshev[n][1:], chebyshev[n-1][:])
		for j := range n {
			chebyshev[n][j] -= float64(bound * bound / 4 * chebyshev[n-2][j])
		}
	}
	series := make([]float64, terms)
	factorial := 1.0
	for n := range series {
		series[n] = 1 / factorial
		factorial *= float64(n + 1)
	}
	for n := terms - 1; n > degree; n-- {
		for j := range n {
			series[j] -= float64(series[n] * chebyshev[n][j])
		}
	}
	return series[:degree+1]
}
