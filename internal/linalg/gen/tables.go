package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // so that instructions read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // so that instructions read as assembly
)

// These two must equal their namesakes in package linalg, which explains them.
const (
	flushOffset = 0x1p-450
	decayLimit  = 345
)

// tables are the read-only data that the routines share.
type tables struct {
	bitMasks    Mem // 16-bit words; the i-th has its i lowest bits set
	laneMasks   Mem // four full lanes, then four empty ones
	laneNumbers Mem // 0 to 7
	constants   map[float64]Mem
}

func newTables() *tables {
	t := &tables{constants: map[float64]Mem{}}
	t.bitMasks = GLOBL("bitMasks", RODATA|NOPTR)
	for i := range 9 {
		DATA(2*i, U16(1<<i-1))
	}
	t.laneMasks = GLOBL("laneMasks", RODATA|NOPTR)
	for i := range 8 {
		mask := U64(0)
		if i < 4 {
			mask = math.MaxUint64
		}
		DATA(8*i, mask)
	}
	t.laneNumbers = GLOBL("laneNumbers", RODATA|NOPTR)
	for i := range 8 {
		DATA(8*i, U64(i))
	}
	return t
}

// constant returns the address of a value.
func (t *tables) constant(value float64) Mem {
	if _, known := t.constants[value]; !known {
		t.constants[value] = ConstData(fmt.Sprintf("constant%d", len(t.constants)), U64(math.Float64bits(value)))
	}
	return t.constants[value]
}
