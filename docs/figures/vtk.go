package main

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"
)

// A blade is a mesh of bricks with 20 nodes, and the solution on it.
type blade struct {
	nodes                []r3.Vec
	elements             [][]int
	displacement, stress []float64 // magnitudes, at the nodes
}

// readBlade reads the file that the fem example writes. It is no general VTK reader.
func readBlade(path string) (*blade, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	words := strings.Fields(string(text))
	// rows returns the numbers that follow a heading of so many words.
	rows := func(heading string, length, width int) [][]float64 {
		var numbers []float64
		if start := slices.Index(words, heading); start >= 0 {
			for _, word := range words[min(start+length, len(words)):] {
				number, notNumber := strconv.ParseFloat(word, 64)
				if notNumber != nil {
					break
				}
				numbers = append(numbers, number)
			}
		}
		if len(numbers) == 0 || len(numbers)%width != 0 {
			err = fmt.Errorf("%s has no rows of %d numbers under %s", path, width, heading)
			return nil
		}
		return slices.Collect(slices.Chunk(numbers, width))
	}

	b := &blade{stress: slices.Concat(rows("stress", 5, 1)...)}
	for _, row := range rows("POINTS", 3, 3) {
		b.nodes = append(b.nodes, r3.Vec{X: row[0], Y: row[1], Z: row[2]})
	}
	for _, row := range rows("displacement", 2, 3) {
		b.displacement = append(b.displacement, r3.Norm(r3.Vec{X: row[0], Y: row[1], Z: row[2]}))
	}
	for _, row := range rows("CELLS", 3, 21) {
		var element []int
		for _, node := range row[1:] {
			element = append(element, int(node))
		}
		b.elements = append(b.elements, element)
	}
	return b, err
}
