package main

import "fmt"

// neonTile emits the code for one shape of tile. The sums take up to 24 registers, a row of B
// the next six, and the last two are spare. R0 and R8 to R10 point to the rows of A, and R3 to B.
type neonTile struct {
	*neon
	rows, cols int
}

const (
	firstOfB             vector = 24
	spareOne, spareOther vector = 30, 31
)

// tiles emits a routine that branches to a copy of body for each shape.
func (n *neon) tiles(name, arguments string, body func(t neonTile)) {
	n.function(name, arguments, "")
	n.integers("a", "aRow", "aStep", "b", "bStep", "depth", "rows", "cols")
	for r := 1; r < 4; r++ {
		n.emit("ADD R1, %s, %s", rowOfA(r-1), rowOfA(r))
	}
	n.emit("ADD R6<<4, R7") // one number for the shape
	var shapes []neonTile
	for _, rows := range []int{4, 2, 1} {
		for _, cols := range []int{12, 8, 4, 2, 1} {
			shapes = append(shapes, neonTile{n, rows, cols})
			n.emit("CMP $%d, R7", rows<<4+cols)
			n.emit("BEQ %s", shapes[len(shapes)-1].name(""))
		}
	}
	n.emit("UNDEF")
	for _, t := range shapes {
		n.label(t.name(""))
		body(t)
		n.emit("RET")
	}
}

func rowOfA(r int) string { return []string{"R0", "R8", "R9", "R10"}[r] }

func (t neonTile) name(suffix string) string {
	return fmt.Sprintf("rows%dCols%d%s", t.rows, t.cols, suffix)
}

func (t neonTile) vectors() int { return (t.cols + 1) / 2 }

func (t neonTile) single() bool { return t.cols == 1 }

func (t neonTile) at(r, v int) vector { return vector(r*t.vectors() + v) }

// coefficient fills a vector with the next element in a row of A.
func (t neonTile) coefficient(r int, v vector) { t.emit("VLD1R.P (%s)(R2), [V%d.D2]", rowOfA(r), v) }

// sum clears the tile, and adds a term to each sum depth times.
func (t neonTile) sum(alternate bool, term func(sum, a, b vector)) {
	for v := range t.rows * t.vectors() {
		t.zero(vector(v))
	}
	t.emit("CBZ R5, %s", t.name("Summed"))
	t.label(t.name("Loop"))
	for v := range t.vectors() {
		t.load(firstOfB+vector(v), "R3", v, t.single())
	}
	t.emit("ADD R4, R3")
	for r := range t.rows {
		a := spareOne
		if alternate && r%2 == 1 {
			a = spareOther
		}
		t.coefficient(r, a)
		for v := range t.vectors() {
			term(t.at(r, v), a, firstOfB+vector(v))
		}
	}
	t.emit("SUB $1, R5")
	t.emit("CBNZ R5, %s", t.name("Loop"))
	t.label(t.name("Summed"))
}

func (t neonTile) multiply() { t.sum(true, func(sum, a, b vector) { t.op("fmla", sum, a, b) }) }

// each visits the tile's registers, with R11 at their row of a matrix whose step is in R12.
func (t neonTile) each(visit func(sum vector, v int)) {
	for r := range t.rows {
		for v := range t.vectors() {
			visit(t.at(r, v), v)
		}
		t.emit("ADD R12, R11")
	}
}

func (t neonTile) pointToC() {
	t.emit("MOVD %s, R11", t.argument("c"))
	t.emit("MOVD %s, R12", t.argument("cStep"))
	t.emit("LSL $3, R12")
}

func (n *neon) productTile() {
	n.tiles("product", operands+", c *float64, cStep int, alpha, beta float64", func(t neonTile) {
		t.multiply()
		t.pointToC()
		alpha, beta, old := spareOne, spareOther, firstOfB
		t.spread("alpha", alpha)
		t.spread("beta", beta)
		t.emit("FCMPD $(0.0), F%d", beta)
		t.emit("BNE %s", t.name("Add"))
		t.each(func(sum vector, v int) {
			t.op("fmul", sum, sum, alpha)
			t.store(sum, "R11", v, t.single())
		})
		t.emit("RET")
		t.label(t.name("Add"))
		t.each(func(sum vector, v int) {
			t.load(old, "R11", v, t.single())
			t.op("fmul", old, old, beta)
			t.op("fmla", old, sum, alpha)
			t.store(old, "R11", v, t.single())
		})
	})
}

func (n *neon) distanceTile() {
	n.tiles("distance", operands+", c *float64, cStep int", func(t neonTile) {
		t.sum(false, func(sum, a, b vector) {
			t.op("fsub", spareOther, a, b)
			t.op("fmla", sum, spareOther, spareOther)
		})
		t.pointToC()
		t.each(func(sum vector, v int) { t.store(sum, "R11", v, t.single()) })
	})
}

func (n *neon) solveTile() {
	n.tiles("solve", operands, func(t neonTile) {
		t.multiply()
		one, offset, inverse, scaled := firstOfB, firstOfB+1, firstOfB+2, firstOfB+3
		t.emit("MOVD R3, R11")
		t.emit("MOVD R4, R12")
		t.each(func(sum vector, v int) {
			t.load(spareOne, "R11", v, t.single())
			t.op("fsub", sum, spareOne, sum)
		})
		t.constant(1, one)
		t.constant(flushOffset, offset)
		for r := range t.rows {
			t.coefficient(r, inverse)
			t.op("fdiv", inverse, one, inverse)
			for v := range t.vectors() {
				t.copy(scaled, offset)
				t.op("fmla", scaled, t.at(r, v), inverse)
				t.op("fsub", t.at(r, v), scaled, offset)
				t.store(t.at(r, v), "R3", v, t.single())
			}
			t.emit("ADD R4, R3")
			for below := r + 1; below < t.rows; below++ {
				t.coefficient(below, spareOne)
				for v := range t.vectors() {
					t.op("fmls", t.at(below, v), t.at(r, v), spareOne)
				}
			}
		}
	})
}
