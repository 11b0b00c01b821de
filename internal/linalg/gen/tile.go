package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that instructions read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that instructions read as assembly
	"github.com/mmcloughlin/avo/reg"
)

// maxVectors is the width of a tile. With as many rows as lanes, the sums fill
// three quarters of the registers.
const maxVectors = 3

// tile emits the code for one shape of tile.
type tile struct {
	isa
	rows, vectors int
	masked        bool // whether the last vector may be partial

	// aLower is row 4 of A, and aRow3 is three times aRow.
	a, aLower, aRow, aRow3, aStep reg.Register
	b, bStep, depth               reg.Register
}

// tiles emits a routine that branches to a copy of body for each shape. Rows
// are a power of two. Masks are free in AVX-512 and so always used. In AVX2
// they cost a register and slow stores, so only the narrowest shape has one.
func (s isa) tiles(name, arguments string, body func(t tile)) {
	s.function(name, "func("+arguments+")")
	t := tile{isa: s, aLower: GP64(), aRow3: GP64()}
	t.b, t.bStep, t.depth = integer("b"), byteStep("bStep"), integer("depth")
	t.a, t.aRow, t.aStep = integer("a"), byteStep("aRow"), byteStep("aStep")
	LEAQ(Mem{Base: t.aRow, Index: t.aRow, Scale: 2}, t.aRow3)
	LEAQ(Mem{Base: t.a, Index: t.aRow, Scale: 4}, t.aLower)
	rows, cols := integer("rows"), integer("cols")

	for t.rows = s.lanes; t.rows >= 1; t.rows /= 2 {
		fewerRows := fmt.Sprintf("under%dRows", t.rows)
		if t.rows > 1 {
			CMPQ(rows, U8(t.rows))
			JLT(LabelRef(fewerRows))
		}
		shapes := s.shapes(t)
		for i, shape := range shapes {
			last := i == len(shapes)-1
			if !last {
				CMPQ(cols, U8(shape.minCols()))
				JLT(LabelRef(shape.label("Skip")))
			}
			if shape.masked {
				SUBQ(U8((shape.vectors-1)*s.lanes), cols)
				s.setMask(cols)
			}
			body(shape)
			leave()
			if !last {
				Label(shape.label("Skip"))
			}
		}
		if t.rows > 1 {
			Label(fewerRows)
		}
	}
}

// shapes lists the shapes with the rows of t, from the widest down.
func (s isa) shapes(t tile) []tile {
	var shapes []tile
	t.masked = s.wide()
	for t.vectors = maxVectors; t.vectors >= 1; t.vectors-- {
		shapes = append(shapes, t)
	}
	if !s.wide() {
		t.vectors, t.masked = 1, true
		shapes = append(shapes, t)
	}
	return shapes
}

func (t tile) minCols() int {
	if t.masked {
		return (t.vectors-1)*t.lanes + 1
	}
	return t.vectors * t.lanes
}

func (t tile) label(suffix string) string {
	return fmt.Sprintf("rows%dCols%d%s", t.rows, t.minCols(), suffix)
}

func (t tile) partial(v int) bool { return t.masked && v == t.vectors-1 }

// row returns the registers that hold row r.
func (t tile) row(r int) []reg.VecPhysical { return t.regs[r*t.vectors:][:t.vectors] }

// spare returns one of the four registers that hold no part of the tile.
func (t tile) spare(i int) reg.VecPhysical { return t.regs[t.rows*t.vectors+i] }

// coefficient is the address of row r in the current column of A.
func (t tile) coefficient(r int) Mem {
	base := t.a
	if r >= 4 {
		base = t.aLower
	}
	switch r % 4 {
	case 0:
		return Mem{Base: base}
	case 3:
		return Mem{Base: base, Index: t.aRow3, Scale: 1}
	default:
		return Mem{Base: base, Index: t.aRow, Scale: uint8(r % 4)}
	}
}

// advance moves to the next column of A and the next row of B.
func (t tile) advance() {
	ADDQ(t.aStep, t.a)
	if t.rows > 4 {
		ADDQ(t.aStep, t.aLower)
	}
	ADDQ(t.bStep, t.b)
}

// sum clears the tile and runs body depth times.
func (t tile) sum(body func()) {
	for _, v := range t.regs[:t.rows*t.vectors] {
		t.zero(v)
	}
	TESTQ(t.depth, t.depth)
	JZ(LabelRef(t.label("Summed")))
	Label(t.label("Loop"))
	body()
	t.advance()
	DECQ(t.depth)
	JNZ(LabelRef(t.label("Loop")))
	Label(t.label("Summed"))
}

// multiply leaves A·B in the registers.
func (t tile) multiply() {
	t.sum(func() {
		for v := range t.vectors {
			t.load(t.vectorAt(t.b, v), t.spare(1+v), t.partial(v))
		}
		for r := range t.rows {
			VBROADCASTSD(t.coefficient(r), t.spare(0))
			for v, sum := range t.row(r) {
				VFMADD231PD(t.spare(1+v), t.spare(0), sum)
			}
		}
	})
}

// each visits the tile's registers with their addresses in a matrix.
func (t tile) each(start, step reg.Register, visit func(v reg.VecPhysical, address Mem, partial bool)) {
	pointer := GP64()
	MOVQ(start, pointer)
	for r := range t.rows {
		if r > 0 {
			ADDQ(step, pointer)
		}
		for v, sum := range t.row(r) {
			visit(sum, t.vectorAt(pointer, v), t.partial(v))
		}
	}
}

// residual leaves the next rows of B, less A·B, in the registers.
func (t tile) residual() {
	t.multiply()
	t.each(t.b, t.bStep, func(sum reg.VecPhysical, address Mem, partial bool) {
		t.load(address, t.spare(0), partial)
		VSUBPD(sum, t.spare(0), sum)
	})
}

// eliminate subtracts multiples of row r from the rows below it.
func (t tile) eliminate(r int, multiple func(below int) Mem) {
	for below := r + 1; below < t.rows; below++ {
		VBROADCASTSD(multiple(below), t.spare(0))
		for v, target := range t.row(below) {
			VFNMADD231PD(t.row(r)[v], t.spare(0), target)
		}
	}
}

const operands = "a *float64, aRow, aStep int, b *float64, bStep, depth, rows, cols int"

func (s isa) productTile() {
	s.tiles("product", operands+", c *float64, cStep int, alpha, beta float64", func(t tile) {
		t.multiply()
		c, cStep := integer("c"), byteStep("cStep")
		alpha, beta, old := t.spare(0), t.spare(1), t.spare(2)
		VBROADCASTSD(argument("alpha"), alpha)
		Comment("Doubling the bits of beta drops the sign of a zero")
		bits := GP64()
		MOVQ(argument("beta"), bits)
		ADDQ(bits, bits)
		JNZ(LabelRef(t.label("Add")))
		t.each(c, cStep, func(sum reg.VecPhysical, address Mem, partial bool) {
			VMULPD(alpha, sum, sum)
			t.store(sum, address, partial)
		})
		leave()

		Label(t.label("Add"))
		VBROADCASTSD(argument("beta"), beta)
		t.each(c, cStep, func(sum reg.VecPhysical, address Mem, partial bool) {
			t.load(address, old, partial)
			VMULPD(beta, old, old)
			VFMADD213PD(old, alpha, sum)
		})
		t.each(c, cStep, t.store)
	})
}

func (s isa) distanceTile() {
	s.tiles("distance", operands+", c *float64, cStep int", func(t tile) {
		t.sum(func() {
			// The widest AVX2 tile has no room for the whole row of B.
			coordinate, difference := t.spare(0), t.spare(1)
			others := make([]Op, t.vectors)
			for v := range others {
				others[v] = t.vectorAt(t.b, v)
				if t.wide() || v < 2 {
					t.load(t.vectorAt(t.b, v), t.spare(2+v), t.partial(v))
					others[v] = t.spare(2 + v)
				}
			}
			for r := range t.rows {
				VBROADCASTSD(t.coefficient(r), coordinate)
				for v, sum := range t.row(r) {
					VSUBPD(others[v], coordinate, difference)
					VFMADD231PD(difference, difference, sum)
				}
			}
		})
		t.each(integer("c"), byteStep("cStep"), t.store)
	})
}

func (s isa) solveTile() {
	s.tiles("solve", operands, func(t tile) {
		t.residual()
		inverse, offset := t.spare(1), t.spare(2)
		VBROADCASTSD(t.constant(flushOffset), offset)
		for r := range t.rows {
			t.reciprocal(t.coefficient(r), inverse)
			for v, x := range t.row(r) {
				VFMADD213PD(offset, inverse, x)
				VSUBPD(offset, x, x)
				t.store(x, t.vectorAt(t.b, v), t.partial(v))
			}
			t.eliminate(r, t.coefficient)
			t.advance()
		}
	})
}

// factorTile eliminates as LDLᵀ does, and multiplies each row by the root of
// its pivot afterwards, so the next pivot waits for a division but not for a
// square root.
func (s isa) factorTile() {
	var scratch *Mem
	s.tiles("factor", operands, func(t tile) {
		if scratch == nil {
			local := AllocLocal(2 * s.bytes())
			scratch = &local
		}
		t.residual()
		Comment("A store forwards to later loads only from within a cache line")
		pivotRow := Mem{Base: GP64()}
		LEAQ(scratch.Offset(s.bytes()), pivotRow.Base)
		ANDQ(I32(-s.bytes()), pivotRow.Base)
		inverse, root, offset := t.spare(1), t.spare(2), t.spare(3)
		VBROADCASTSD(t.constant(flushOffset), offset)
		for r := range t.rows {
			VMOVUPD(t.row(r)[0], pivotRow)
			t.broadcastLane(r, t.row(r)[0], root)
			VBROADCASTSD(t.constant(1), inverse)
			VDIVPD(root, inverse, inverse)
			for _, x := range t.row(r) {
				VMULPD(inverse, x, x)
			}
			t.eliminate(r, func(below int) Mem { return pivotRow.Offset(8 * below) })
			VSQRTSD(root.AsX(), root.AsX(), root.AsX())
			VBROADCASTSD(root.AsX(), root)
			for v, x := range t.row(r) {
				VFMADD213PD(offset, root, x)
				VSUBPD(offset, x, x)
				if v == 0 && r > 0 {
					t.storeFrom(r, x, t.vectorAt(t.b, v), t.partial(v), t.spare(0))
				} else {
					t.store(x, t.vectorAt(t.b, v), t.partial(v))
				}
			}
			ADDQ(t.bStep, t.b)
		}
	})
}
