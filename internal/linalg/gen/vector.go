package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that instructions read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that instructions read as assembly
	"github.com/mmcloughlin/avo/reg"
)

// vectorUnroll is enough independent sums to keep up with two loads a cycle.
const vectorUnroll = 4

func (s isa) dot() {
	s.function("dot", "func(x, y *float64, n int) float64")
	x, y, n := integer("x"), integer("y"), integer("n")
	sums, left, right := s.regs[:vectorUnroll], s.regs[vectorUnroll], s.regs[vectorUnroll+1]
	for _, sum := range sums {
		s.zero(sum)
	}
	s.sweep(n, []reg.Register{x, y}, []int{vectorUnroll}, func(vectors int, partial bool) {
		for v := range vectors {
			s.load(s.vectorAt(x, v), left, partial)
			s.load(s.vectorAt(y, v), right, partial)
			VFMADD231PD(left, right, sums[v])
		}
	})
	total := addFour(sums)
	if s.wide() {
		VEXTRACTF64X4(U8(1), total, left.AsY())
		VADDPD(left.AsY(), total.AsY(), total.AsY())
	}
	VEXTRACTF128(U8(1), total.AsY(), left.AsX())
	VADDPD(left.AsX(), total.AsX(), total.AsX())
	VUNPCKHPD(total.AsX(), total.AsX(), left.AsX())
	VADDSD(left.AsX(), total.AsX(), total.AsX())
	VZEROUPPER()
	Store(total.AsX(), ReturnIndex(0))
	RET()
}

// addFour sums four vectors into the first.
func addFour(v []reg.VecPhysical) reg.VecPhysical {
	VADDPD(v[1], v[0], v[0])
	VADDPD(v[3], v[2], v[2])
	VADDPD(v[2], v[0], v[0])
	return v[0]
}

func (s isa) axpy() {
	s.function("axpy", "func(y, x *float64, n int, alpha float64)")
	y, x, n := integer("y"), integer("x"), integer("n")
	alpha, term, sum := s.regs[0], s.regs[1], s.regs[2]
	VBROADCASTSD(argument("alpha"), alpha)
	s.sweep(n, []reg.Register{x, y}, []int{vectorUnroll}, func(vectors int, partial bool) {
		for v := range vectors {
			s.load(s.vectorAt(x, v), term, partial)
			s.load(s.vectorAt(y, v), sum, partial)
			VFMADD231PD(alpha, term, sum)
			s.store(sum, s.vectorAt(y, v), partial)
		}
	})
	leave()
}

func (s isa) addProducts() {
	s.function("addProducts", "func(dst, x, y *float64, n int)")
	dst, x, y, n := integer("dst"), integer("x"), integer("y"), integer("n")
	left, right, sum := s.regs[0], s.regs[1], s.regs[2]
	s.sweep(n, []reg.Register{dst, x, y}, []int{vectorUnroll}, func(vectors int, partial bool) {
		for v := range vectors {
			s.load(s.vectorAt(x, v), left, partial)
			s.load(s.vectorAt(y, v), right, partial)
			s.load(s.vectorAt(dst, v), sum, partial)
			VFMADD231PD(left, right, sum)
			s.store(sum, s.vectorAt(dst, v), partial)
		}
	})
	leave()
}

// substitute solves for one vector of unknowns. Rows of the triangle are scaled
// apart from the unknowns, so each unknown waits only for a permutation and a
// multiply-add.
func (s isa) substitute() {
	s.function("substitute", "func(z, u *float64, uStep, known, count int)")
	z, u, uStep, known, count := integer("z"), integer("u"), byteStep("uStep"), integer("known"), integer("count")
	sums := s.regs[:vectorUnroll]
	row, unknown, inverse, offset := s.regs[4], s.regs[5], s.regs[6], s.regs[7]
	s.setMask(count)
	for _, sum := range sums {
		s.zero(sum)
	}
	TESTQ(known, known)
	JZ(LabelRef("triangle"))
	Label("loop")
	for k, sum := range sums {
		s.load(Mem{Base: u}, row, true)
		VBROADCASTSD(Mem{Base: z, Disp: 8 * k}, unknown)
		VFMADD231PD(row, unknown, sum)
		ADDQ(uStep, u)
	}
	ADDQ(U8(8*vectorUnroll), z)
	SUBQ(U8(vectorUnroll), known)
	JNZ(LabelRef("loop"))

	Label("triangle")
	residual := addFour(sums)
	s.load(Mem{Base: z}, row, true)
	VSUBPD(residual, row, residual)
	VBROADCASTSD(s.constant(flushOffset), offset)
	for r := range s.lanes {
		s.reciprocal(Mem{Base: u, Disp: 8 * r}, inverse)
		s.broadcastLane(r, residual, unknown)
		s.load(Mem{Base: u}, row, true)
		VMULPD(inverse, row, row)
		VFNMADD231PD(row, unknown, residual)
		VFMADD213SD(offset.AsX(), inverse.AsX(), unknown.AsX())
		VSUBSD(offset.AsX(), unknown.AsX(), unknown.AsX())
		VMOVSD(unknown.AsX(), Mem{Base: z, Disp: 8 * r})
		ADDQ(uStep, u)
		DECQ(count)
		JZ(LabelRef("done"))
	}
	Label("done")
	leave()
}
