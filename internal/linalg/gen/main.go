// Command gen writes the amd64 assembly of package linalg. Each routine is
// described once, and emitted for every instruction set. Its contract is on its
// plain Go twin in that package.
package main

import "github.com/mmcloughlin/avo/build"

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
}
