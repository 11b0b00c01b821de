// Command gen writes the assembly of package linalg. Each routine is described
// once for the instruction sets of amd64, and once for NEON. Its contract is on its
// plain Go twin in that package.
package main

import (
	"log"

	"github.com/mmcloughlin/avo/build"
)

func main() {
	tables := newTables()
	for _, set := range instructionSets(tables) {
		set.productTile()
		set.distanceTile()
		set.solveTile()
		set.factorTile()
		set.substitute()
		set.decay("decay", false)
		set.decay("rootDecay", true)
		set.dot()
		set.axpy()
		set.addProducts()
	}
	build.Generate()
	if err := writeNEON(".."); err != nil {
		log.Fatal(err)
	}
}
