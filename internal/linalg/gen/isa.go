package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that instructions read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that instructions read as assembly
	"github.com/mmcloughlin/avo/reg"
)

// isa hides the differences between AVX2 and AVX-512.
//
// Vector registers are assigned by hand, since avo's allocator may give AVX2
// code the upper sixteen, which only AVX-512 can encode.
type isa struct {
	*tables
	name  string
	lanes int // float64 values in a vector, and the most rows in a tile
	regs  []reg.VecPhysical
}

func instructionSets(t *tables) []isa {
	return []isa{
		{t, "AVX2", 4, vectorRegisters(reg.S256, 16)},
		{t, "AVX512", 8, vectorRegisters(reg.S512, 32)},
	}
}

func vectorRegisters(spec reg.Spec, count int) []reg.VecPhysical {
	regs := make([]reg.VecPhysical, count)
	for i := range regs {
		regs[i] = reg.Vector.Lookup(reg.Index(i), spec).(reg.VecPhysical)
	}
	return regs
}

// wide reports whether this is AVX-512, which has mask registers.
func (s isa) wide() bool { return s.lanes == 8 }

// bytes is the size of a vector.
func (s isa) bytes() int { return 8 * s.lanes }

// function starts a routine.
func (s isa) function(name, signature string) {
	TEXT(name+s.name, NOSPLIT, signature)
	Pragma("noescape")
}

func leave() {
	VZEROUPPER()
	RET()
}

// integer loads an integer or pointer argument.
func integer(name string) reg.Register { return Load(Param(name), GP64()) }

// byteStep loads an argument that counts float64 values, in bytes.
func byteStep(name string) reg.Register {
	step := integer(name)
	SHLQ(U8(3), step)
	return step
}

// argument is the address of an argument.
func argument(name string) Mem {
	resolved, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return resolved.Addr
}

func (s isa) zero(v reg.VecPhysical) {
	if s.wide() {
		VPXORQ(v, v, v)
	} else {
		VXORPD(v, v, v)
	}
}

// setMask makes partial loads and stores cover the first count lanes. Under
// AVX2 the mask occupies the last vector register.
func (s isa) setMask(count reg.Register) {
	table := GP64()
	if s.wide() {
		LEAQ(s.bitMasks, table)
		KMOVW(Mem{Base: table, Index: count, Scale: 2}, reg.K1)
		return
	}
	back := GP64()
	MOVQ(count, back)
	NEGQ(back)
	LEAQ(s.laneMasks, table)
	VMOVUPD(Mem{Base: table, Index: back, Scale: 8, Disp: s.bytes()}, reg.Y15)
}

// load reads a vector. Lanes outside a partial load are zero, and never fault.
func (s isa) load(from Mem, to reg.VecPhysical, partial bool) {
	switch {
	case !partial:
		VMOVUPD(from, to)
	case s.wide():
		VMOVUPD_Z(from, reg.K1, to)
	default:
		VMASKMOVPD(from, reg.Y15, to)
	}
}

func (s isa) store(from reg.VecPhysical, to Mem, partial bool) {
	switch {
	case !partial:
		VMOVUPD(from, to)
	case s.wide():
		VMOVUPD(from, reg.K1, to)
	default:
		VMASKMOVPD(from, reg.Y15, to)
	}
}

// storeFrom is store, but leaves the lanes before first as they are in memory.
func (s isa) storeFrom(first int, from reg.VecPhysical, to Mem, partial bool, spare reg.VecPhysical) {
	if !s.wide() {
		s.load(to, spare, partial)
		VBLENDPD(U8(1<<first-1), spare, from, spare)
		s.store(spare, to, partial)
		return
	}
	KMOVW(s.bitMasks.Offset(2*first), reg.K2)
	if partial {
		KANDNW(reg.K1, reg.K2, reg.K2)
	} else {
		KNOTW(reg.K2, reg.K2)
	}
	VMOVUPD(from, reg.K2, to)
}

// broadcastLane fills to with one lane of from. They must differ.
func (s isa) broadcastLane(lane int, from, to reg.VecPhysical) {
	if s.wide() {
		VPBROADCASTQ(s.laneNumbers.Offset(8*lane), to)
		VPERMPD(from, to, to)
	} else {
		VPERMPD(U8(lane*0b01010101), from, to)
	}
}

// reciprocal fills to with 1/x.
func (s isa) reciprocal(x Mem, to reg.VecPhysical) {
	VMOVSD(s.constant(1), to.AsX())
	VDIVSD(x, to.AsX(), to.AsX())
	VBROADCASTSD(to.AsX(), to)
}

// sweep runs body over n elements, advancing the pointers: unroll vectors at a
// time, then one at a time, then a partial one.
func (s isa) sweep(n reg.Register, pointers []reg.Register, unrolls []int, body func(vectors int, partial bool)) {
	for _, unroll := range append(unrolls, 1) {
		loop, done := fmt.Sprintf("by%d", unroll), fmt.Sprintf("by%dDone", unroll)
		CMPQ(n, U8(unroll*s.lanes))
		JLT(LabelRef(done))
		Label(loop)
		body(unroll, false)
		for _, pointer := range pointers {
			ADDQ(U32(unroll*s.bytes()), pointer)
		}
		SUBQ(U8(unroll*s.lanes), n)
		CMPQ(n, U8(unroll*s.lanes))
		JGE(LabelRef(loop))
		Label(done)
	}
	TESTQ(n, n)
	JZ(LabelRef("done"))
	s.setMask(n)
	body(1, true)
	Label("done")
}

// vectorAt is the address of the i-th vector after a pointer.
func (s isa) vectorAt(pointer reg.Register, i int) Mem {
	return Mem{Base: pointer, Disp: i * s.bytes()}
}
